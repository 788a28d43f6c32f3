package config

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cachegen/cachegen/manager/internal/convert"
)

// Redis says how to reach Redis. With no URL and no Addrs, as in the zero
// value, the program has to give the manager a client of its own. Printing or
// logging a Redis never shows its passwords.
type Redis struct {
	// URL starts with redis://, rediss:// (TLS) or unix://.
	URL string `config:"url"`
	// Addrs are further seeds of a Cluster, or further Sentinels, as host:port.
	Addrs []string `config:"addrs"`
	// Username and Password replace those in URL.
	Username string `config:"username"`
	Password string `config:"password"`
	// MasterName says that the addresses are Sentinels that watch this master.
	MasterName       string `config:"masterName"`
	SentinelUsername string `config:"sentinelUsername"`
	SentinelPassword string `config:"sentinelPassword"`
	// TLS, if not nil, turns TLS on.
	TLS *TLS `config:"tls"`
	// Prefix keeps applications on one server apart. Empty is "cachegen".
	Prefix string `config:"prefix"`
	// Timeout limits one operation. Zero is 500 milliseconds.
	Timeout time.Duration `config:"timeout"`
	// Lease is how long a dead instance can hold up a load. Zero is 3 seconds.
	Lease time.Duration `config:"lease"`
	// MaxStaleness is how long an instance that is cut off from Redis keeps
	// its local copies. Zero leaves that to their TTL.
	MaxStaleness time.Duration `config:"maxStaleness"`
}

// TLS names the PEM files of a connection to Redis. The zero value verifies
// the server against the system's roots.
type TLS struct {
	CAFile             string `config:"caFile"`             // roots to trust in place of the system's
	CertFile           string `config:"certFile"`           // the client's certificate
	KeyFile            string `config:"keyFile"`            // and its key
	ServerName         string `config:"serverName"`         // to expect in place of the host's
	InsecureSkipVerify bool   `config:"insecureSkipVerify"` // accept any server
}

const mask = "xxxxx"

// String describes r without its passwords.
func (r Redis) String() string {
	type plain Redis // has no String method
	return fmt.Sprintf("%+v", plain(r.masked()))
}

// GoString is String, so that %#v shows no password either.
func (r Redis) GoString() string { return "config.Redis" + r.String() }

// LogValue is String for package slog.
func (r Redis) LogValue() slog.Value { return slog.StringValue(r.String()) }

func (r Redis) masked() Redis {
	for _, secret := range []*string{&r.Password, &r.SentinelPassword} {
		if *secret != "" {
			*secret = mask
		}
	}
	if r.URL != "" {
		if u, problem := parseURL(r.URL); problem == "" {
			r.URL = u.Redacted()
		} else {
			r.URL = mask // there is no telling where its password is
		}
	}
	return r
}

func (r *Redis) clone() *Redis {
	if r == nil {
		return nil
	}
	c := *r
	c.Addrs = slices.Clone(c.Addrs)
	if c.TLS != nil {
		c.TLS = new(*c.TLS)
	}
	return &c
}

func (r *Redis) hasAddress() bool { return r.URL != "" || len(r.Addrs) > 0 }

// parseURL never quotes s in the problem that it returns: a password with an
// unescaped character can end up in any part of a URL.
func parseURL(s string) (u *url.URL, problem string) {
	const form = "; write redis://user:password@host:port/db, with special characters in the password percent-encoded"
	u, err := url.Parse(s)
	if err != nil || u.Fragment != "" || strings.Contains(u.RawQuery, "@") {
		return nil, "is not a URL" + form
	}
	if !slices.Contains([]string{"redis", "rediss", "valkey", "valkeys", "unix"}, u.Scheme) || u.Opaque != "" {
		return nil, "does not start with redis://, rediss:// or unix://" + form
	}
	if db := strings.TrimPrefix(u.Path, "/"); u.Scheme != "unix" && db != "" {
		if _, err := strconv.ParseUint(db, 10, 31); err != nil {
			return nil, "has a path that is not a database number" + form
		}
	}
	if u.Scheme == "unix" && u.Path == "" {
		return nil, "names no socket; write unix:///path/to/redis.sock"
	}
	for param := range u.Query() {
		if strings.Contains(strings.ToLower(param), "pass") {
			return nil, "has a password in its query, where it is not read; use the password key"
		}
	}
	return u, ""
}

func (r *resolver) checkRedis() {
	redis, at := r.in.Redis, path{"redis"}
	if redis == nil {
		return
	}
	sentinel := redis.MasterName != ""
	if redis.URL != "" {
		if u, problem := parseURL(redis.URL); problem != "" {
			r.fail(at.to("url"), "%s", problem)
		} else {
			sentinel = sentinel || u.Query().Has("master_set")
		}
	}
	for _, addr := range redis.Addrs {
		_, port, _ := net.SplitHostPort(addr)
		if _, err := strconv.ParseUint(port, 10, 16); err != nil || strings.Contains(addr, "@") {
			r.fail(at.to("addrs"), "has an address that is not host:port; write it as in redis-2:6379")
			break
		}
	}
	for _, f := range fieldsOf[Redis]() {
		if d, ok := f.in(redis).Interface().(time.Duration); ok && d < 0 {
			r.fail(at.to(f.key), "%v is negative; use zero or more", d)
		}
	}
	if r.incomplete[at.key()] {
		return
	}
	if !redis.hasAddress() && !r.hasClient {
		r.fail(at, "has no url; set one, or give the manager a Redis client")
	}
	if !sentinel && redis.SentinelUsername+redis.SentinelPassword != "" {
		r.fail(at, "has Sentinel credentials but no masterName; set that, or remove them")
	}
	if redis.TLS != nil {
		if _, err := convert.TLS(convert.TLSFiles(*redis.TLS)); err != nil {
			r.fail(at.to("tls"), "%v", err)
			if unreadable, ok := errors.AsType[*fs.PathError](err); ok {
				r.faults[len(r.faults)-1].missing = unreadable.Path
			}
		}
	}
}
