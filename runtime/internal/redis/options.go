package redis

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/redis/rueidis"

	"github.com/cachegen/cachegen/internal/settings"
)

const (
	defaultPrefix  = "cachegen"
	defaultTimeout = 500 * time.Millisecond
	defaultLease   = 3 * time.Second
)

func withDefaults(s settings.Redis) (settings.Redis, error) {
	if s.Timeout < 0 || s.Lease < 0 || s.MaxStaleness < 0 {
		return s, errors.New("redis: timeout, lease and maxStaleness must not be negative")
	}
	s.Prefix = cmp.Or(s.Prefix, defaultPrefix)
	s.Timeout = cmp.Or(s.Timeout, defaultTimeout)
	s.Lease = max(cmp.Or(s.Lease, defaultLease), 3*time.Millisecond)
	return s, nil
}

// clientOptions never quotes the URL in an error, nor passes on a parser's, since
// a password with a stray character can end up in any part of it.
func clientOptions(s settings.Redis) (opt rueidis.ClientOption, err error) {
	if s.URL != "" {
		if opt, err = rueidis.ParseURL(s.URL); err != nil || strayUserInfo(s.URL) {
			return opt, errors.New("redis: url is not valid; write redis://user:password@host:port/db, " +
				"rediss://... or unix:///path, and percent-encode the user and password")
		}
	}
	for i, addr := range s.Addrs {
		if _, _, err := net.SplitHostPort(addr); err != nil || strings.ContainsAny(addr, "@/") {
			return opt, fmt.Errorf("redis: address %d of addrs is not valid; write host:port", i+1)
		}
		opt.InitAddress = append(opt.InitAddress, addr)
	}
	if len(opt.InitAddress) == 0 {
		return opt, errors.New("redis: no server is named; set url, or pass a client")
	}
	opt.Username = cmp.Or(s.Username, opt.Username)
	opt.Password = cmp.Or(s.Password, opt.Password)
	if s.TLS != nil {
		opt.TLSConfig = s.TLS
	} else if opt.TLSConfig != nil {
		opt.TLSConfig.ServerName = "" // each node is checked against its own name
	}
	// Connecting takes several round trips, so it gets longer than a command does.
	opt.Dialer.Timeout = cmp.Or(opt.Dialer.Timeout, max(s.Timeout, time.Second))
	opt.ConnWriteTimeout = cmp.Or(opt.ConnWriteTimeout, max(2*s.Timeout, 2*time.Second))
	opt.DisableCache = true
	opt.DisableRetry = true
	opt.Sentinel = rueidis.SentinelOption{
		MasterSet:               cmp.Or(s.MasterName, opt.Sentinel.MasterSet),
		Username:                s.SentinelUsername,
		Password:                s.SentinelPassword,
		TLSConfig:               opt.TLSConfig,
		Dialer:                  opt.Dialer,
		TopologyRefreshInterval: 2 * time.Second,
	}
	return opt, nil
}

// strayUserInfo reports whether an unescaped character has ended a URL's
// authority within the password, which would then be dialled and logged as a host.
func strayUserInfo(url string) bool {
	scheme, rest, _ := strings.Cut(url, "://")
	end := strings.IndexAny(rest, "/?#")
	if end < 0 || scheme == "unix" && (end == 0 || rest[end-1] == '@') { // a socket's path may hold an @
		return false
	}
	return strings.Contains(rest[end:], "@")
}

// redactor returns a Replacer that hides credentials.
func redactor(opt rueidis.ClientOption) *strings.Replacer {
	var pairs []string
	for _, secret := range []string{opt.Password, opt.Sentinel.Password, opt.Username, opt.Sentinel.Username} {
		if secret != "" {
			pairs = append(pairs, secret, "***")
		}
	}
	return strings.NewReplacer(pairs...)
}
