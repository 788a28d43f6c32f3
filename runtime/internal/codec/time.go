package codec

import (
	"fmt"
	"reflect"
	"sync"
	"time"
	"unsafe"
)

type wireTime struct {
	_       struct{} `cbor:",toarray"`
	Seconds int64
	Nanos   uint32
	Zone    *wireZone // nil for UTC
}

// wireZone is a location, and what its clocks showed at the time.
type wireZone struct {
	_            struct{} `cbor:",toarray"`
	Name         string   // empty for a fixed zone
	Abbreviation string
	Offset       int
}

const localName = "Local"

// zones converts times, and remembers the locations that it has loaded.
type zones struct {
	loaded sync.Map // name to *time.Location
}

func (z *zones) timeNode(t reflect.Type) *node {
	return &node{
		typ: t, wire: reflect.TypeFor[wireTime](),
		lower: func(e *encoder, dst, src unsafe.Pointer) { *(*wireTime)(dst) = z.lower(e, *(*time.Time)(src)) },
		raise: func(d *decoder, dst, src unsafe.Pointer) {
			var err error
			*(*time.Time)(dst), err = z.raise((*wireTime)(src))
			d.fail(err)
		},
	}
}

// zoneNode encodes a *time.Location as the Unix epoch in it.
func (z *zones) zoneNode(t reflect.Type) *node {
	return &node{
		typ: t, wire: reflect.TypeFor[*wireTime](),
		lower: func(e *encoder, dst, src unsafe.Pointer) {
			if loc := *(**time.Location)(src); loc != nil {
				*(**wireTime)(dst) = new(z.lower(e, time.Unix(0, 0).In(loc)))
			}
		},
		raise: func(d *decoder, dst, src unsafe.Pointer) {
			if w := *(**wireTime)(src); w != nil {
				epoch, err := z.raise(w)
				*(**time.Location)(dst) = epoch.Location()
				d.fail(err)
			}
		},
	}
}

func (z *zones) lower(e *encoder, t time.Time) wireTime {
	w := wireTime{Seconds: t.Unix(), Nanos: uint32(t.Nanosecond())}
	loc := t.Location()
	if loc == time.UTC {
		return w
	}
	w.Zone = new(wireZone)
	w.Zone.Abbreviation, w.Zone.Offset = t.Zone()
	if loc == time.Local {
		w.Zone.Name = localName
		return w
	}
	if start, end := t.ZoneBounds(); start.IsZero() && end.IsZero() && loc.String() == w.Zone.Abbreviation {
		return w
	}
	w.Zone.Name = loc.String()
	if _, err := z.raise(&w); err != nil {
		e.fail(err)
	} else if w.Zone.Name == "" {
		e.fail(fmt.Errorf("the time zone of %s has rules but no name", t))
	}
	return w
}

func (z *zones) raise(w *wireTime) (time.Time, error) {
	t := time.Unix(w.Seconds, int64(w.Nanos))
	if w.Zone == nil {
		return t.UTC(), nil
	}
	if name := w.Zone.Name; name != "" {
		loc, err := z.load(name)
		if err != nil {
			return time.Time{}, err
		}
		if abbreviation, offset := t.In(loc).Zone(); abbreviation == w.Zone.Abbreviation && offset == w.Zone.Offset {
			return t.In(loc), nil
		}
		if name != localName {
			return time.Time{}, fmt.Errorf("time zone %q differs from this machine's zone of that name", name)
		}
		// Another machine's local time keeps its clock reading.
	}
	return t.In(time.FixedZone(w.Zone.Abbreviation, w.Zone.Offset)), nil
}

func (z *zones) load(name string) (*time.Location, error) {
	if loc, ok := z.loaded.Load(name); ok {
		return loc.(*time.Location), nil
	}
	loc, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("loading time zone %q: %w", name, err)
	}
	z.loaded.Store(name, loc)
	return loc, nil
}
