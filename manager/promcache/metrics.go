package promcache

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/cachegen/cachegen/manager/internal/label"
	"github.com/cachegen/cachegen/runtime/stats"
)

// Each function here declares a family of metrics, and returns how to collect it.

func (c *collector) cacheMetrics() func(scrape, *stats.Cache) {
	declare := c.subsystem("cache", "cache")
	var (
		info         = declare("info", "Always 1; names the cache's pool.", "pool")
		enabled      = declare("enabled", "0 if the cache is disabled, else 1.")
		hits         = declare("hits_total", "Reads answered by any tier.")
		misses       = declare("misses_total", "Reads answered by no tier.")
		loads        = declare("load_duration_seconds", "Calls of a method or loader, failures and refreshes included.")
		loadFailures = declare("load_failures_total", "Loads that failed.")
		refreshes    = declare("refreshes_total", "Background reloads started.")
		staleServes  = declare("stale_serves_total", "Expired values served in place of an error.")
		errors       = declare("errors_total", "Failures of any tier or of encoding.")
		estimates    = declare("sizing_limit_hits_total", "Values whose sizing walk passed a limit.")
		dropped      = declare("dropped_events_total", "Events dropped because a listener's queue was full.")
		queued       = declare("queued_writes", "Writes waiting for a write-behind writer.")
		failed       = declare("failed_writes_total", "Writes given up by a write-behind writer.")
		evictions    = declare("evictions_total", "Entries that left the heap tier, by cause.", "cause")
	)
	return func(s scrape, st *stats.Cache) {
		s.with(label.Of(st.Pool)).gauge(info, 1)
		s.flag(enabled, !st.Disabled)
		s.counter(hits, st.Hits)
		s.counter(misses, st.Misses)
		s.ch <- prometheus.MustNewConstSummary(loads, st.Loads, st.LoadTime.Seconds(), nil, s.labels...)
		s.counter(loadFailures, st.LoadFailures)
		s.counter(refreshes, st.Refreshes)
		s.counter(staleServes, st.StaleServes)
		s.counter(errors, st.TierErrors)
		s.counter(estimates, st.SizingLimitHits)
		s.counter(dropped, st.DroppedEvents)
		s.gauge(queued, int64(st.QueuedWrites))
		s.counter(failed, st.FailedWrites)
		s.with("size").counter(evictions, st.Evictions)
		s.with("expired").counter(evictions, st.Expirations)
		s.with("explicit").counter(evictions, st.Removals)
	}
}

func (c *collector) tierMetrics() func(scrape, *stats.Tier, bool) {
	declare := c.subsystem("tier", "cache", "tier")
	var (
		hits       = declare("hits_total", "Reads that the tier answered.")
		misses     = declare("misses_total", "Reads that the tier could not answer.")
		errors     = declare("errors_total", "Failures of the tier.")
		evictions  = declare("evictions_total", "Entries that the tier let go, by cause.", "cause")
		skipped    = declare("skipped_writes_total", "Entries that the tier did not take.")
		entries    = declare("entries", "Entries held.")
		maxEntries = declare("limit_entries", "Limit on entries; absent if there is none.")
		used       = declare("used_bytes", "Bytes held; absent for a heap tier under no byte limit.")
		limit      = declare("limit_bytes", "The cache's own limit on bytes; absent if there is none.")
	)
	return func(s scrape, st *stats.Tier, measured bool) {
		s.counter(hits, st.Hits)
		s.counter(misses, st.Misses)
		s.counter(errors, st.Errors)
		if st.Name == stats.TierRedis {
			return
		}
		s.with("size").counter(evictions, st.Evictions)
		s.with("expired").counter(evictions, st.Expirations)
		s.counter(skipped, st.SkippedWrites)
		s.gauge(entries, int64(st.Entries))
		s.limit(maxEntries, int64(st.MaxEntries))
		s.limit(limit, st.Limit)
		if measured {
			s.gauge(used, st.Bytes)
		}
	}
}

func (c *collector) poolMetrics() func(scrape, *stats.Budget) {
	declare := c.subsystem("pool", "pool", "tier")
	var (
		used     = declare("used_bytes", "Bytes held by the pool's caches.")
		reserved = declare("reserved_bytes", "Bytes set aside for caches with a share of their own.")
		limit    = declare("limit_bytes", "The limit in force, which a soft pool lowers under pressure.")
	)
	return func(s scrape, st *stats.Budget) {
		s.gauge(used, st.Bytes)
		s.gauge(reserved, st.Reserved)
		s.limit(limit, st.Limit)
	}
}

func (c *collector) redisMetrics() func(scrape, *stats.Redis) {
	declare := c.subsystem("redis")
	var (
		up         = declare("up", "1 if commands succeed and messages arrive, else 0.")
		errors     = declare("errors_total", "Failures in talking to Redis.")
		reconnects = declare("reconnects_total", "Times that the connection was made again.")
		sent       = declare("messages_sent_total", "Messages sent to other instances.")
		received   = declare("messages_received_total", "Messages received.")
		damaged    = declare("damaged_total", "Values and messages that could not be read.")
		pending    = declare("pending_invalidations", "Invalidations kept until Redis is back.")
	)
	return func(s scrape, st *stats.Redis) {
		s.flag(up, st.Connected)
		s.counter(errors, st.Errors)
		s.counter(reconnects, st.Reconnects)
		s.counter(sent, st.MessagesSent)
		s.counter(received, st.MessagesReceived)
		s.counter(damaged, st.Damaged)
		s.gauge(pending, int64(st.PendingInvalidations))
	}
}
