// The dialogue for one cache: its charts, tiers and counters, and clearing it.

const counterTitles = {
  hits: "Hits", misses: "Misses", loads: "Loads", loadFailures: "Failed loads",
  refreshes: "Refreshes", staleServes: "Stale serves", tierErrors: "Tier errors",
  evictions: "Evicted for space", expirations: "Expired", removals: "Evicted or cleared", rejections: "Refused",
  sizingLimitHits: "Sizes estimated", droppedEvents: "Events dropped", queuedWrites: "Writes queued", failedWrites: "Writes given up",
};

// Redis reports only hits, misses and errors.
const local = (text) => (t) => t.name === "redis" ? "–" : text(t);
const tierColumns = Object.entries({
  "Bytes": local((t) => against(bytes, tierBytes(t), t.limit)),
  "Entries": local((t) => against(count, t.entries, t.maxEntries)),
  "Hits": (t) => count(t.hits),
  "Misses": (t) => count(t.misses),
  "Evicted": local((t) => count(t.evictions)),
  "Expired": local((t) => count(t.expirations)),
  "Skipped": local((t) => count(t.skippedWrites)),
  "Errors": (t) => count(t.errors),
});

class Detail {
  #dialog = $("#detail");
  #name;

  // clear(name) resolves once the cache is clear, or rejects with the reason.
  constructor(clear) {
    $("#tiers thead tr").append(el("th", "text", "Tier"), ...tierColumns.map(([title]) => el("th", "", title)));
    $("#close").onclick = () => this.#dialog.close();
    $("#clear").onclick = () => $("#confirm").hidden ? this.#ask(true, "Remove every entry, from every tier?") : this.#ask(false, "");
    $("#confirm").onclick = async () => {
      const name = this.#name;
      this.#ask(false, "Clearing…");
      $("#clear").focus();
      const outcome = await clear(name).then(() => "Cleared.", (error) => "Not cleared: " + error.message);
      if (name === this.#name) this.#ask(false, outcome);
    };
  }

  open(name) {
    this.#name = name;
    setText($("#detail-name"), visible(name));
    this.#ask(false, "");
    this.#dialog.showModal();
  }

  // "Cancel" takes the place of "Clear…", so that a double click clears nothing.
  #ask(asking, message) {
    $("#confirm").hidden = !asking;
    setText($("#clear"), asking ? "Cancel" : "Clear…");
    setText($("#outcome"), message);
  }

  draw(snapshot, timeline) {
    if (!this.#dialog.open) return;
    const cache = snapshot.caches.find((c) => c.name === this.#name);
    $("#clearing").hidden = !cache || !snapshot.allowClear;
    if (!cache) return setText($("#detail-summary"), "This cache has been removed. These are its last figures.");

    setText($("#detail-summary"), [
      cache.disabled && "Disabled.",
      cache.pool && `In pool ${shortName(cache.pool)}.`,
      "Counts are since the start.",
    ].filter(Boolean).join(" "));
    drawCharts($("#detail-charts"), timeline.series(cache.name));
    setChildren($("#tiers tbody"), tiersOf(cache),
      (t) => el("tr", "", Object.assign(el("th", "text", tierTitles[t.name]), { scope: "row" }), ...tierColumns.map(() => el("td", ""))),
      (tr, t) => tierColumns.forEach(([, text], i) => setText(tr.cells[i + 1], text(t))));
    setChildren($("#counters"), Object.keys(counterTitles).map((name) => ({ name })),
      ({ name }) => el("div", "", el("dt", "", counterTitles[name]), el("dd", "")),
      (node, { name }) => setText(node.lastChild, exact(cache[name])));
  }
}
