package manager

import (
	"log/slog"
)

// The providers are plain functions, so that nothing here imports Wire.

// ConfigFile is the path of a config file, as a type that Wire can inject.
type ConfigFile string

// Provide is [New] as a Wire provider. The cleanup closes the manager, and logs
// any error. To pass options, write a provider of your own.
func Provide(cfg Config) (_ *Manager, cleanup func(), _ error) { return provide(New(cfg)) }

// ProvideFromFile is [Open] as a Wire provider, like Provide.
func ProvideFromFile(path ConfigFile) (_ *Manager, cleanup func(), _ error) {
	return provide(Open(string(path)))
}

func provide(m *Manager, err error) (*Manager, func(), error) {
	if err != nil {
		return nil, nil, err
	}
	return m, func() {
		if err := m.Close(); err != nil {
			slog.Error("closing the cache manager", "error", err)
		}
	}, nil
}
