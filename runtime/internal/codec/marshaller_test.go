package codec_test

import (
	"encoding/json"
	"errors"
	"math/big"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/stretchr/testify/assert"
)

type (
	viaCBOR   struct{ s string }
	viaBinary struct{ s string }
	viaGob    struct{ s string }
	viaText   struct{ s string }
	viaJSON   map[string]any
)

func (v viaCBOR) MarshalCBOR() ([]byte, error)      { return cbor.Marshal(v.s) }
func (v *viaCBOR) UnmarshalCBOR(b []byte) error     { return cbor.Unmarshal(b, &v.s) }
func (v *viaBinary) MarshalBinary() ([]byte, error) { return []byte(v.s), nil }
func (v *viaBinary) UnmarshalBinary(b []byte) error { v.s = string(b); return nil }
func (v viaGob) GobEncode() ([]byte, error)         { return []byte(v.s), nil }
func (v *viaGob) GobDecode(b []byte) error          { v.s = string(b); return nil }
func (v viaJSON) MarshalJSON() ([]byte, error)      { return json.Marshal(map[string]any(v)) }
func (v *viaJSON) UnmarshalJSON(b []byte) error     { return json.Unmarshal(b, (*map[string]any)(v)) }

var errRefused = errors.New("refused")

func (v viaText) MarshalText() ([]byte, error) {
	switch v.s {
	case "fail":
		return nil, errRefused
	case "panic":
		panic("boom")
	}
	return []byte(strings.TrimSpace(v.s)), nil
}

func (v *viaText) UnmarshalText(b []byte) error { v.s = string(b); return nil }

func TestOwnMarshallers(t *testing.T) {
	survive(t, viaCBOR{}, viaCBOR{"a"})
	survive(t, nil, &viaBinary{}, &viaBinary{"a"})
	survive(t, []viaGob{{"a"}, {}})
	survive(t, map[viaText]viaText{{"a"}: {"b"}, {}: {}})
	survive(t, nil, viaJSON{}, viaJSON{"a": []any{1.5, "x", nil}})

	type address netip.Addr
	survive(t, address{}, address(netip.MustParseAddr("fe80::1%a")))
	survive(t, netip.MustParsePrefix("192.0.2.0/24"))
	survive(t, url.URL{Scheme: "https", User: url.UserPassword("a", "b"), Host: "example.com"})
	survive(t, big.NewInt(-5))
	assert.Equal(t, "1/3", roundTrip(t, big.NewRat(1, 3)).String())
	assert.Equal(t, "1.5", roundTrip(t, big.NewFloat(1.5)).String())
	assert.Equal(t, "a+b", roundTrip(t, regexp.MustCompile("a+b")).String())
}

func TestMarshallerThatLosesDataFails(t *testing.T) {
	assert.ErrorContains(t, encodeError(t, viaText{" a"}), "MarshalText loses data")
	assert.ErrorContains(t, encodeError(t, viaJSON{"n": 1}), "MarshalJSON loses data")
	assert.ErrorIs(t, encodeError(t, []viaText{{"fail"}}), errRefused)
	assert.ErrorContains(t, encodeError(t, viaText{"panic"}), "panic: boom")
}

type redacted struct{ Name, Password string }

func (r redacted) MarshalJSON() ([]byte, error)  { return json.Marshal(r.Name) }
func (r *redacted) UnmarshalJSON(b []byte) error { return json.Unmarshal(b, &r.Name) }

type overrides struct {
	viaGob
	suffix string
}

func (o overrides) GobEncode() ([]byte, error) { return []byte(o.s + "|" + o.suffix), nil }

func (o *overrides) GobDecode(b []byte) error {
	o.s, o.suffix, _ = strings.Cut(string(b), "|")
	return nil
}

func TestMarshallersThatKnowOnlyAPart(t *testing.T) {
	survive(t, redacted{"a", "b"})

	type event struct {
		time.Time
		Name string
	}
	survive(t, event{time.Unix(1, 2).UTC(), "a"})
	type wraps struct {
		*viaBinary
		N int
	}
	survive(t, wraps{}, wraps{&viaBinary{"a"}, 1})

	type private struct {
		time.Time
		name string
	}
	_ = private{}.name
	assert.ErrorContains(t, refusal[private](), "value.name is unexported")
	survive(t, overrides{viaGob{"a"}, "b"})
}
