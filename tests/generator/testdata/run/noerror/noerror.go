package noerror

import (
	"context"
	"io"
)

// Slow holds up the calls whose context is live until Gate is closed.
type Slow struct{ Gate chan struct{} }

func (s *Slow) wait(ctx context.Context) {
	select {
	case <-s.Gate:
	case <-ctx.Done():
	}
}

//cache:cacheable one,two
func (s *Slow) Get(ctx context.Context, id int) int { s.wait(ctx); return id }

//cache:cacheable batch each=ids by=result
func (s *Slow) GetAll(ctx context.Context, ids []int) []int { s.wait(ctx); return ids }

//cache:cacheable shared space=s notFound=io.EOF
func (s *Slow) Strict(id int) (int, error) { return 0, io.EOF }

//cache:cacheable shared space=s
func (s *Slow) Lenient(id int) int { return id }
