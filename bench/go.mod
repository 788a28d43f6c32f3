module github.com/cachegen/cachegen/bench

go 1.26

require github.com/cachegen/cachegen v0.0.0

replace github.com/cachegen/cachegen => ../
