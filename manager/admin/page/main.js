// Polls the handler and draws what it answers.

const POLL_MS = 2000;
const TIMEOUT_MS = 10_000;

const timeline = new Timeline();
const table = new CacheTable();
const detail = new Detail(async (name) => {
  await request("clear=" + encodeURIComponent(name), "POST");
  await refresh();
});
let snapshot;
let paused = false;
let timer;
let latest = 0; // numbers the refreshes, so that one that was overtaken is dropped

async function request(query, method) {
  // Not a relative URL: that would inherit a user and password, which fetch refuses.
  const response = await fetch(`${location.origin}${location.pathname}?${query}`, { method, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error((await response.text()).trim().slice(0, 200) || `status ${response.status}`);
  return response;
}

function setStatus(kind, text) {
  $("#status").className = "state " + kind;
  setText($("#status"), text);
  $("main").classList.toggle("stale", kind === "bad");
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++latest;
  const answer = await request("format=json", "GET").then((response) => response.json()).catch(() => null);
  if (mine !== latest) return;
  if (!paused) timer = setTimeout(refresh, POLL_MS);
  if (!answer?.caches) return setStatus("bad", snapshot ? "No answer: these figures are old" : "No answer");
  snapshot = answer;
  timeline.add(snapshot, Date.now());
  setStatus(paused ? "" : "good", paused ? "Paused" : "Live");
  draw();
}

function draw() {
  if (!snapshot) return;
  const recent = $("#period :checked").value === "recent";
  const basis = $("#basis :checked").value;
  const rows = snapshot.caches.map((c) => figuresOf(c, recent ? timeline.recent(c.name) : countersOf(c)));
  $("main").hidden = false;
  const weight = weightOf(rows);
  drawVerdict(rows, judge(rows, weight, basis), weight, basis);
  drawPools(snapshot.pools, rows);
  drawRedis(snapshot.redis);
  drawCharts($("#charts"), timeline.series());
  table.draw(rows);
  detail.draw(snapshot, timeline);
}

$("#period").onchange = $("#basis").onchange = draw;
$("#pause").onclick = () => {
  paused = !paused;
  setText($("#pause"), paused ? "Resume" : "Pause");
  if (!paused) return refresh();
  clearTimeout(timer);
  latest++;
  setStatus("", "Paused");
};
$("main").onclick = ({ target }) => {
  if (target.cacheName === undefined) return;
  detail.open(target.cacheName);
  detail.draw(snapshot, timeline);
};
refresh();
