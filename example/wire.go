//go:build wireinject

package main

import (
	"github.com/google/wire"

	"github.com/cachegen/cachegen/example/service"
	"github.com/cachegen/cachegen/manager"
)

func newApp(service.DBPath, manager.Config) (*app, func(), error) {
	panic(wire.Build(
		manager.Provide,
		service.OpenDB,
		service.NewUserService,
		service.CachedUserServiceSet,
		wire.Struct(new(app), "*"),
	))
}
