package codec_test

import (
	"bytes"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func load(t *testing.T, name string) *time.Location {
	loc, err := time.LoadLocation(name)
	require.NoError(t, err)
	return loc
}

func TestTimesKeepInstantAndZone(t *testing.T) {
	type stamp time.Time
	for _, loc := range []*time.Location{
		time.UTC, time.Local, load(t, "Europe/Paris"), load(t, "CET"), load(t, "Etc/GMT+5"),
		time.FixedZone("", 3601), time.FixedZone("CET", 3600), time.FixedZone("UTC", 0),
	} {
		assert.Equal(t, loc.String(), roundTrip(t, loc).String())
		for _, year := range []int{-500, 1900, 2024, 12000} {
			v := time.Date(year, 1, 2, 3, 4, 5, 123456789, loc)
			back := time.Time(roundTrip(t, stamp(v)))
			assert.Equal(t, v.String(), back.String())
			assert.Equal(t, loc.String(), back.Location().String())
			assert.Equal(t, v.AddDate(0, 6, 0).String(), back.AddDate(0, 6, 0).String(), "the zone's rules")
		}
	}
	survive(t, time.Time{}, time.Now().Round(0), time.Now().UTC())
	survive[*time.Location](t, nil)
}

func TestZonesThatAnotherMachineLacks(t *testing.T) {
	c := codecFor[time.Time](t)
	v := time.Date(2024, 1, 2, 3, 4, 5, 0, load(t, "Asia/Dubai"))
	renamed := func(name string) []byte {
		return bytes.Replace(encode(t, v), []byte("\x4aAsia/Dubai"), append([]byte{0x40 + byte(len(name))}, name...), 1)
	}
	_, err := c.Decode(renamed("Mars/Olympus"))
	assert.ErrorContains(t, err, "Mars/Olympus")
	_, err = c.Decode(renamed("Asia/Tokyo"))
	assert.ErrorContains(t, err, "differs")
	back, err := c.Decode(renamed("Local"))
	require.NoError(t, err)
	assert.Equal(t, v.String(), back.String())
}

func TestZoneThatCannotBeLoadedIsNotEncoded(t *testing.T) {
	counts := "\x00\x00\x00\x01\x00\x00\x00\x04" // one zone, four bytes of names
	data := append(append([]byte("TZif"), make([]byte, 32)...), counts+"\x00\x00\x0e\x10\x00\x00MST\x00"...)
	loc, err := time.LoadLocationFromTZData("Mars/Olympus", data)
	require.NoError(t, err)
	assert.ErrorContains(t, encodeError(t, time.Now().In(loc)), "Mars/Olympus")
}

func TestMapKeysThatWouldMergeAreNotEncoded(t *testing.T) {
	now := time.Now()
	survive(t, map[time.Time]int{now.UTC(): 1, now.Add(1).UTC(): 2})
	assert.ErrorContains(t, encodeError(t, map[time.Time]int{now: 1, now.Round(0): 2}), "two keys")
}
