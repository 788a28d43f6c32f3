package noerror

import (
	"context"
	"io"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"cases/with"
)

func TestCallerThatStopsWaitingMakesTheCallItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slow := &Slow{Gate: make(chan struct{})}
		d := with.Must(NewCachedSlow(slow, with.Manager(t)))
		go d.Get(t.Context(), 7)
		go d.GetAll(t.Context(), []int{7})
		synctest.Wait()

		ended, cancel := context.WithCancel(t.Context())
		cancel()
		assert.Equal(t, 7, d.Get(ended, 7))
		assert.Equal(t, []int{8, 7}, d.GetAll(ended, []int{8, 7}))
		close(slow.Gate)
		synctest.Wait()
	})
}

func TestAnotherMethodsNotFoundIsNoAnswer(t *testing.T) {
	d := with.Must(NewCachedSlow(&Slow{}, with.Manager(t)))
	_, err := d.Strict(7)
	assert.ErrorIs(t, err, io.EOF)
	assert.Equal(t, 7, d.Lenient(7))
}
