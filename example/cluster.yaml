# For running the example as several instances: see docs/redis.md.
redis:
  url: ${REDIS_URL:-redis://127.0.0.1:6379}
  prefix: example

caches:
  users: {ttl: 10m, notFoundTTL: 10s, cluster: shared}
  counts: {ttl: 1s}
