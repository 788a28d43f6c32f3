// From snapshots to figures. Nothing here touches the document.

const KEPT_MS = 300_000;
const RECENT_MS = 60_000;
const MiB = 1 << 20;

const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const divide = (a, b) => b > 0 ? a / b : NaN;
const tiersOf = (cache) => cache.tiers ?? [];
const memoryTiers = (cache) => tiersOf(cache).filter((t) => t.name === "heap" || t.name === "offHeap");

const noCounters = { hits: 0, memoryHits: 0, misses: 0, loads: 0, loadTime: 0, evictions: 0, errors: 0 };
const eachCounter = (of) => Object.fromEntries(Object.keys(noCounters).map((key) => [key, of(key)]));

const countersOf = (cache) => ({
  hits: cache.hits,
  memoryHits: sum(memoryTiers(cache), (t) => t.hits),
  misses: cache.misses,
  loads: cache.loads,
  loadTime: cache.loadTimeNanos,
  evictions: cache.evictions,
  errors: cache.loadFailures + cache.tierErrors + cache.failedWrites,
});

// Keeps what each cache did between one snapshot and the next. Steps, unlike
// totals, can still be added up when caches come and go.
class Timeline {
  steps = [];
  #last;

  add(snapshot, time) {
    const totals = new Map(snapshot.caches.map((c) => [c.name, countersOf(c)]));
    if (this.#last) {
      const caches = new Map();
      for (const [name, now] of totals) {
        let before = this.#last.totals.get(name);
        // Counters fall only when the cache or the program has started again.
        if (!before || now.hits < before.hits || now.misses < before.misses || now.loads < before.loads) before = noCounters;
        caches.set(name, eachCounter((key) => Math.max(now[key] - before[key], 0)));
      }
      const each = [...caches.values()];
      const all = eachCounter((key) => sum(each, (c) => c[key]));
      this.steps.push({ start: this.#last.time, time, caches, all });
      this.steps = this.steps.filter((step) => step.start >= time - KEPT_MS);
    }
    this.#last = { time, totals };
  }

  // The steps of one cache, or of all together if name is undefined.
  series(name) {
    return this.steps.map(({ start, time, caches, all }) =>
      ({ start, time, ...(name === undefined ? all : caches.get(name) ?? noCounters) }));
  }

  recent(name) {
    const steps = this.steps.filter((step) => step.time > this.#last.time - RECENT_MS);
    return eachCounter((key) => sum(steps, (step) => step.caches.get(name)?.[key] ?? 0));
  }
}

// Without a byte limit of its own or of its pool, a heap tier is not measured.
const tierBytes = (t) => t.name === "redis" || (t.entries > 0 && t.bytes === 0) ? NaN : t.bytes;

// One cache's figures, with counters over the chosen period.
function figuresOf(cache, counters) {
  const memory = sum(memoryTiers(cache), tierBytes);
  // A period without loads does not make them free, so hits are valued at the
  // mean since the start.
  const saved = counters.memoryHits && counters.memoryHits * divide(cache.loadTimeNanos, cache.loads);
  return {
    ...counters, cache, memory, saved,
    name: cache.name,
    pool: cache.pool ?? "",
    entries: cache.entries,
    reads: counters.hits + counters.misses,
    hitRatio: divide(counters.hits, counters.hits + counters.misses),
    meanLoad: divide(counters.loadTime, counters.loads),
    savedPerMiB: divide(saved, memory / MiB),
    hitsPerMiB: divide(counters.memoryHits, memory / MiB),
  };
}

// What caches are weighed by. Entries stand in for bytes when too few are measured.
function weightOf(rows) {
  const measured = rows.filter((row) => row.memory > 0);
  return measured.length < 2 && rows.some((row) => Number.isNaN(row.memory)) ? "entries" : "memory";
}

// Sets each cache's share of the weight against its share of what memory earns,
// and returns those that can be compared, the widest shortfall first.
function judge(rows, weight, basis) {
  const judged = rows.filter((row) => row[weight] > 0 && Number.isFinite(row[basis]));
  const held = sum(judged, (row) => row[weight]);
  const earned = sum(judged, (row) => row[basis]);
  const worthMentioning = Math.min(0.05, 1 / judged.length);
  for (const row of judged) {
    row.held = row[weight] / held;
    row.earned = divide(row[basis], earned);
    row.poor = row.held >= worthMentioning && row.earned < row.held / 4;
  }
  const shortfall = (row) => row.held - (row.earned || 0);
  return judged.sort((a, b) => b.poor - a.poor || shortfall(b) - shortfall(a));
}
