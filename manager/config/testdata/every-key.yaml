# Every key that needs no file beside it. Café is here for its accent.
pools:
  app:
    heap: 256MiB
    offHeap: 1.5GiB
    disk: 10GiB
    evictor: largest
    strict: true
    soft: true
defaults:
  ttl: 10m
  copy: true
templates:
  short:
    ttl: 30s
createMissing: true
diskDir: ${CACHEGEN_TEST_DIR:-/var/cache/app}
redis:
  url: redis://localhost:6379
  addrs: [localhost:6380]
  username: app
  password: open sesame
  masterName: main
  sentinelUsername: watcher
  sentinelPassword: abracadabra
  tls:
    serverName: redis.test
    insecureSkipVerify: true
  prefix: app
  timeout: 250ms
  lease: 5s
  maxStaleness: 1m
caches:
  café:
    template: short
    copy: false
    maxEntries: unlimited
    pinned: true
  idle:
    noDefaults: true
    disabled: true
  users:
    pool: app
    maxEntries: 5000
    heap: 25%
    offHeap: 64MiB
    disk: 1GiB
    maxDiskEntries: 100000
    persistent: true
    diskSync: true
    policy: lfu
    strict: true
    sizeMaxDepth: 20
    sizeMaxObjects: 1000
    ttl: 5m
    tti: 1m
    jitter: 0.1
    notFoundTTL: 10s
    staleIfError: 1h
    refreshAfter: 4m
    refreshTimeout: 20s
    maxRefreshes: 4
    cluster: shared
    writeBehind:
      queueSize: 500
      batchSize: 50
      maxDelay: 2s
      coalesce: true
      rateLimit: 100
      retries: 3
      retryDelay: 500ms
      concurrency: 2
