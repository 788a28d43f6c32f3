package redis

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/redis/rueidis"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/logs"
)

func TestBadSettingsNameTheCauseButNoSecret(t *testing.T) {
	for url, want := range map[string]string{
		"":                                   "no server",
		"http://u:hunter2@127.0.0.1":         "url",
		"redis://u:hunter2%zz@127.0.0.1":     "url",
		"redis://u:12/hunter2@127.0.0.1":     "url",
		"redis://hunter2:12#x@127.0.0.1":     "url",
		"redis://u:x@hunter2#y@127.0.0.1":    "url",
		"redis://u:x@hunter2?y@127.0.0.1":    "url",
		"redis://u:hunter2@127.0.0.1/db":     "url",
		"redis://u:hunter2@127.0.0.1:port/0": "url",
	} {
		_, err := clientOptions(at(url))
		require.ErrorContains(t, err, want, url)
		require.NotContains(t, err.Error(), "hunter2")
	}
	for _, url := range []string{"redis://u:a@b@127.0.0.1/1", "unix:///run/redis@1.sock", "unix://u:p@/run/redis@1.sock"} {
		_, err := clientOptions(at(url))
		require.NoError(t, err, url)
	}
	_, err := clientOptions(settings.Redis{Addrs: []string{"hunter2@127.0.0.1:1"}})
	require.EqualError(t, err, "redis: address 1 of addrs is not valid; write host:port")
	_, err = Dial(settings.Redis{Lease: -1}, nil, nil)
	require.ErrorContains(t, err, "negative")
}

func TestUserAndPassword(t *testing.T) {
	t.Parallel()
	server := redistest.New(t, "user default off", "user alice on >hunter2 ~cachegen:* &cachegen:* +@all -@dangerous +info")
	for _, s := range []settings.Redis{
		at("redis://alice:hunter2@" + server.Addr),
		{URL: "redis://bob:wrong@" + server.Addr, Username: "alice", Password: "hunter2"},
	} {
		a := join(t, s)
		require.True(t, a.put("", record("k", "v")))
		require.Equal(t, "v", a.value("k"))
	}
}

func TestLogsHoldNoCredentials(t *testing.T) {
	t.Parallel()
	for _, config := range [][]string{{"requirepass other"}, {`rename-command HELLO ""`, `rename-command AUTH ""`}} {
		var out bytes.Buffer
		// Redis cuts a long argument short when it repeats it.
		url := "redis://alice:" + strings.Repeat("hunter2", 30) + "@" + redistest.New(t, config...).Addr
		conn, err := Dial(settings.Redis{URL: url, Timeout: 5 * time.Second}, nil, logs.New(slog.New(slog.NewTextHandler(&out, nil))))
		require.NoError(t, err)
		require.False(t, conn.Stats().Connected)
		require.NoError(t, conn.Close())
		require.Contains(t, out.String(), "Redis failed")
		require.NotContains(t, out.String(), "hunter2")
		require.NotContains(t, out.String(), "alice")
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	secret, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)
	cert := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	file := filepath.Join(t.TempDir(), "server.pem")
	require.NoError(t, os.WriteFile(file, append(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}), cert...), 0o600))
	port, err := redistest.New(t, "tls-port {port}", "tls-cert-file "+file, "tls-key-file "+file, "tls-auth-clients no").Config("tls-port")
	require.NoError(t, err)

	s := at("rediss://127.0.0.1:" + port)
	require.False(t, dial(t, s).Stats().Connected, "the certificate is not trusted")
	s.TLS = &tls.Config{RootCAs: x509.NewCertPool()}
	s.TLS.RootCAs.AppendCertsFromPEM(cert)
	a, b := join(t, s), join(t, s)
	a.put("", record("k", "v"))
	b.hears(evict("k"))
}

func TestAGivenClientWorksAndStaysOpen(t *testing.T) {
	t.Parallel()
	for _, resp2 := range []bool{false, true} {
		server := redistest.New(t)
		client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{server.Addr}, SelectDB: 3, AlwaysRESP2: resp2, DisableCache: resp2})
		require.NoError(t, err)
		t.Cleanup(client.Close)
		conn, err := Dial(settings.Redis{Timeout: 5 * time.Second}, client, nil)
		require.NoError(t, err)
		require.True(t, conn.Stats().Connected)
		a, b := attach(t, conn, "users", true), join(t, at(server.URL()+"/3"))
		b.put("", record("k", "v"))
		a.hears(evict("k"))
		require.Equal(t, "v", a.value("k"))

		require.NoError(t, server.Restart())
		eventually(t, a.peer.cleared)
		eventually(t, func() bool { return a.recovered() && a.put("", record("k", "w")) && a.value("k") == "w" })
		require.NoError(t, conn.Close())
		require.NoError(t, client.Do(ctx, client.B().Ping().Build()).Error())
	}
}
