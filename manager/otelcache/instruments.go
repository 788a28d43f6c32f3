package otelcache

import "github.com/cachegen/cachegen/runtime/stats"

// Each function here makes a family of instruments, and returns how to observe it.

func (in *instruments) forCaches() func(points, *stats.Cache) {
	var (
		enabled      = in.level("cache.enabled", "{cache}", "0 if the cache is disabled, else 1.")
		hits         = in.counter("cache.hits", "{hit}", "Reads answered by any tier.")
		misses       = in.counter("cache.misses", "{miss}", "Reads answered by no tier.")
		loads        = in.counter("cache.loads", "{load}", "Calls of a method or loader, failures and refreshes included.")
		loadTime     = in.seconds("cache.load.time", "Time spent in all loads.")
		loadFailures = in.counter("cache.load.failures", "{failure}", "Loads that failed.")
		refreshes    = in.counter("cache.refreshes", "{refresh}", "Background reloads started.")
		staleServes  = in.counter("cache.stale_serves", "{serve}", "Expired values served in place of an error.")
		errors       = in.counter("cache.errors", "{error}", "Failures of any tier or of encoding.")
		estimates    = in.counter("cache.sizing_limit_hits", "{value}", "Values whose sizing walk passed a limit.")
		dropped      = in.counter("cache.event.dropped", "{event}", "Events dropped because a listener's queue was full.")
		queued       = in.level("cache.write.queued", "{write}", "Writes waiting for a write-behind writer.")
		failed       = in.counter("cache.write.failures", "{failure}", "Writes given up by a write-behind writer.")
		evictions    = in.counter("cache.evictions", "{eviction}", "Entries that left the heap tier, by cause.")
	)
	return func(p points, c *stats.Cache) {
		p.flag(enabled, !c.Disabled)
		p.count(hits, c.Hits)
		p.count(misses, c.Misses)
		p.count(loads, c.Loads)
		p.observer.ObserveFloat64(loadTime, c.LoadTime.Seconds(), p.set)
		p.count(loadFailures, c.LoadFailures)
		p.count(refreshes, c.Refreshes)
		p.count(staleServes, c.StaleServes)
		p.count(errors, c.TierErrors)
		p.count(estimates, c.SizingLimitHits)
		p.count(dropped, c.DroppedEvents)
		p.level(queued, int64(c.QueuedWrites))
		p.count(failed, c.FailedWrites)
		p.with(causeKey.String("size")).count(evictions, c.Evictions)
		p.with(causeKey.String("expired")).count(evictions, c.Expirations)
		p.with(causeKey.String("explicit")).count(evictions, c.Removals)
	}
}

func (in *instruments) forTiers() func(_ points, _ *stats.Tier, measured bool) {
	var (
		hits       = in.counter("tier.hits", "{hit}", "Reads that the tier answered.")
		misses     = in.counter("tier.misses", "{miss}", "Reads that the tier could not answer.")
		errors     = in.counter("tier.errors", "{error}", "Failures of the tier.")
		evictions  = in.counter("tier.evictions", "{eviction}", "Entries that the tier let go, by cause.")
		skipped    = in.counter("tier.write.skipped", "{write}", "Entries that the tier did not take.")
		entries    = in.level("tier.entry.count", "{entry}", "Entries held.")
		maxEntries = in.level("tier.entry.limit", "{entry}", "Limit on entries; absent if there is none.")
		usage      = in.level("tier.usage", "By", "Bytes held; absent for a heap tier under no byte limit.")
		limit      = in.level("tier.limit", "By", "The cache's own limit on bytes; absent if there is none.")
	)
	return func(p points, t *stats.Tier, measured bool) {
		p.count(hits, t.Hits)
		p.count(misses, t.Misses)
		p.count(errors, t.Errors)
		if t.Name == stats.TierRedis {
			return
		}
		p.with(causeKey.String("size")).count(evictions, t.Evictions)
		p.with(causeKey.String("expired")).count(evictions, t.Expirations)
		p.count(skipped, t.SkippedWrites)
		p.level(entries, int64(t.Entries))
		p.limit(maxEntries, int64(t.MaxEntries))
		p.limit(limit, t.Limit)
		if measured {
			p.level(usage, t.Bytes)
		}
	}
}

func (in *instruments) forPools() func(points, *stats.Budget) {
	var (
		usage    = in.level("pool.usage", "By", "Bytes held by the pool's caches.")
		reserved = in.level("pool.reserved", "By", "Bytes set aside for caches with a share of their own.")
		limit    = in.level("pool.limit", "By", "The limit in force, which a soft pool lowers under pressure.")
	)
	return func(p points, b *stats.Budget) {
		p.level(usage, b.Bytes)
		p.level(reserved, b.Reserved)
		p.limit(limit, b.Limit)
	}
}

func (in *instruments) forRedis() func(points, *stats.Redis) {
	var (
		connected  = in.level("redis.connected", "{connection}", "1 if commands succeed and messages arrive, else 0.")
		errors     = in.counter("redis.errors", "{error}", "Failures in talking to Redis.")
		reconnects = in.counter("redis.reconnects", "{reconnect}", "Times that the connection was made again.")
		sent       = in.counter("redis.message.sent", "{message}", "Messages sent to other instances.")
		received   = in.counter("redis.message.received", "{message}", "Messages received.")
		damaged    = in.counter("redis.damaged", "{item}", "Values and messages that could not be read.")
		pending    = in.level("redis.invalidation.pending", "{invalidation}", "Invalidations kept until Redis is back.")
	)
	return func(p points, r *stats.Redis) {
		p.flag(connected, r.Connected)
		p.count(errors, r.Errors)
		p.count(reconnects, r.Reconnects)
		p.count(sent, r.MessagesSent)
		p.count(received, r.MessagesReceived)
		p.count(damaged, r.Damaged)
		p.level(pending, int64(r.PendingInvalidations))
	}
}
