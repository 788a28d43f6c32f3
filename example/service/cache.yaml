pools:
  app: {heap: 1MiB}  # small, so that the traffic of -serve fills it

caches:
  users:
    pool: app
    ttl: 10m
    notFoundTTL: 10s
  counts:
    pool: app
    heap: 25%
    ttl: 1s
