// The verdict on memory, the pools and Redis.

const PAIRS_SHOWN = 6;
const COLOURS = 6;

function verdictOf(rows, judged, weight, earnings) {
  const size = (some) => weight === "memory" ? bytes(sum(some, (row) => row.memory)) : plural(sum(some, (row) => row.entries), "entry", "entries");
  const poor = judged.filter((row) => row.poor);
  if (!rows.length) return ["", "There are no caches yet.", ""];
  if (!judged.length) return ["", "Nothing to compare yet.", "A cache is weighed once it holds entries."];
  if (Number.isNaN(judged[0].earned)) return ["", "No hits in this period.", `The caches hold ${size(judged)}.`];
  if (judged.length === 1) return ["", "Only one cache can be weighed.", "It has no other to be compared with."];
  if (!poor.length) return ["good", "None stands out.", `No large cache gives far less than its share of the ${earnings}.`];
  const [worst, ...others] = poor;
  let text = `holds ${percent(worst.held)} of the ${weight} (${size([worst])}) and gives ${percent(worst.earned)} of the ${earnings}.`;
  if (others.length) text += ` ${plural(others.length, "other falls", "others fall")} short too, holding ${size(others)}.`;
  return ["poor", shortName(worst.name), text];
}

function createPair(row) {
  const side = (kind) => el("span", "side " + kind, el("span", "unseen", kind), el("span", "figure"), el("span", "track", el("i", "")));
  return el("li", "pair", nameButton(row.name), side("held"), side("earned"));
}

function drawVerdict(rows, judged, weight, basis) {
  const [kind, subject, text] = verdictOf(rows, judged, weight, basis === "saved" ? "load time saved" : "hits");
  $("#verdict").className = kind;
  setText($("#verdict strong"), subject);
  setText($("#verdict span"), text);
  setText($("#held-title"), weight === "memory" ? "Memory held" : "Entries held");
  setText($("#earned-title"), basis === "saved" ? "Load time saved" : "Hits");

  const shown = judged.slice(0, PAIRS_SHOWN);
  const widest = Math.max(...shown.flatMap((row) => [row.held, row.earned || 0]));
  $("#balance").hidden = !shown.length;
  setChildren($("#pairs"), shown, createPair, (item, row) => {
    item.classList.toggle("poor", row.poor);
    for (const side of ["held", "earned"]) {
      setText(item.querySelector(`.${side} .figure`), percent(row[side]));
      setWidth(item.querySelector(`.${side} i`), row[side] / widest);
    }
  });

  const unmeasured = rows.filter((row) => Number.isNaN(row.memory)).length;
  const untimed = rows.filter((row) => row[weight] > 0).length - judged.length;
  setText($("#left-out"), [
    judged.length > shown.length && `The ${shown.length} of ${exact(judged.length)} that fall furthest short.`,
    weight === "entries" && "Weighed by entries: bytes are measured only under a byte limit.",
    weight === "memory" && unmeasured && `Not weighed: ${plural(unmeasured, "cache")} with no byte limit.`,
    untimed && `Judge by hits to include ${plural(untimed, "cache")} with no loads.`,
  ].filter(Boolean).join(" "));
}

// The caches in one budget: the largest by name, so that a colour stays with
// its cache, and then the rest as one part, whose name is null.
function partsOf(budget, rows) {
  const all = rows
    .filter((row) => row.pool === budget.pool)
    .map((row) => ({ name: row.name, bytes: tiersOf(row.cache).find((t) => t.name === budget.tier)?.bytes }))
    .filter((part) => part.bytes > 0)
    .sort((a, b) => b.bytes - a.bytes);
  const parts = all.slice(0, COLOURS).sort((a, b) => a.name < b.name ? -1 : 1);
  parts.forEach((part, i) => { part.colour = "c" + i; });
  const rest = all.slice(COLOURS);
  if (rest.length) parts.push({ name: null, colour: "rest", bytes: sum(rest, (part) => part.bytes), caches: rest.length });
  return parts;
}

function createBudget(budget) {
  const title = el("h3", "", el("span", "name", visible(budget.pool)), el("span", "note", tierTitles[budget.tier]));
  return el("div", "budget", el("header", "", title, el("span", "use")), el("div", "stack"), el("ul", "legend"), el("p", "note reserved"));
}

function updateBudget(node, budget, rows) {
  const parts = partsOf(budget, rows);
  setText(node.querySelector(".use"), against(bytes, budget.bytes, budget.limit));
  setText(node.querySelector(".reserved"), budget.reserved ? `${bytes(budget.reserved)} is reserved.` : "");
  setChildren(node.querySelector(".stack"), parts, () => el("i", ""), (bar, part) => {
    bar.className = part.colour;
    setWidth(bar, part.bytes / Math.max(budget.limit, budget.bytes));
  });
  setChildren(node.querySelector(".legend"), parts,
    (part) => el("li", "", el("i", ""), part.name === null ? el("span", "name") : nameButton(part.name), el("span", "note")),
    ({ children: [swatch, name, size] }, part) => {
      swatch.className = part.colour;
      if (part.name === null) setText(name, plural(part.caches, "other"));
      setText(size, bytes(part.bytes));
    });
}

function drawPools(pools, rows) {
  const budgets = pools.flatMap((pool) =>
    (pool.budgets ?? []).map((budget) => ({ ...budget, pool: pool.name, name: budget.tier + " " + pool.name })));
  $("#pools-card").hidden = !budgets.length;
  setChildren($("#pools"), budgets, createBudget, (node, budget) => updateBudget(node, budget, rows));
}

function drawRedis(redis) {
  const node = $("#redis");
  node.hidden = !redis;
  if (!redis) return;
  node.className = redis.connected ? "state good" : "state bad";
  setText(node, [
    redis.connected ? "Redis connected" : "Redis is down",
    redis.pendingInvalidations && plural(redis.pendingInvalidations, "invalidation") + " waiting",
  ].filter(Boolean).join(", "));
  node.title = [plural(redis.errors, "error"), plural(redis.reconnects, "reconnect"), `${exact(redis.damaged)} damaged`].join(", ");
}
