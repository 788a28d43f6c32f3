// Three figures over time, for all caches or for one.

// The first of 1, 2, 5, 10, 20, ... that is at least n.
function roundUp(n) {
  const power = 10 ** Math.floor(Math.log10(n || 1));
  return [1, 2, 5, 10].map((m) => m * power).find((top) => top >= n);
}

const measures = [
  { name: "Hit ratio", format: percent, top: () => 1, of: (s) => divide(s.hits, s.hits + s.misses) },
  { name: "Mean load time", format: duration, top: roundUp, of: (s) => divide(s.loadTime, s.loads) },
  { name: "Reads a second", format: count, top: roundUp, of: (s) => divide(1000 * (s.hits + s.misses), s.time - s.start) },
];

function svg(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function createChart(measure) {
  const plot = svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img" });
  plot.append(
    svg("path", { class: "grid", d: "M0 0H100M0 50H100M0 100H100" }),
    svg("path", { class: "area" }),
    svg("path", { class: "line" }));
  return el("figure", "card chart",
    el("figcaption", "", el("span", "", measure.name), el("strong", "")),
    el("div", "plot", el("div", "scale", el("span", "most"), el("span", "", "0")), plot, el("span", "idle", "Waiting for traffic"),
      el("div", "times", el("span", "since"), el("span", "", "now"))));
}

function updateChart(figure, measure, steps) {
  const values = steps.map(measure.of);
  const present = values.filter(Number.isFinite);
  const top = measure.top(Math.max(0, ...present));
  const end = steps.at(-1)?.time ?? 0;
  const elapsed = end - (steps[0]?.time ?? 0);
  const span = Math.max(elapsed, 20_000);

  // A step with nothing to measure breaks the line: it is not a zero.
  const runs = [[]];
  steps.forEach((step, i) => {
    if (Number.isFinite(values[i])) runs.at(-1).push([100 - 100 * (end - step.time) / span, 100 - 100 * values[i] / top]);
    else runs.push([]);
  });
  const drawn = runs.filter((run) => run.length);
  const line = (run) => `M${run.join("L")}h0`;
  figure.querySelector(".line").setAttribute("d", drawn.map(line).join(""));
  figure.querySelector(".area").setAttribute("d", drawn.map((run) => `${line(run)}V100H${run[0][0]}Z`).join(""));

  const period = span < 120_000 ? `${Math.round(span / 1000)} s` : `${Math.round(span / 60_000)} min`;
  setText(figure.querySelector("strong"), measure.format(values.at(-1)));
  setText(figure.querySelector(".most"), present.length ? measure.format(top) : "");
  figure.querySelector(".idle").hidden = present.length > 0;
  setText(figure.querySelector(".since"), `${period} ago`);
  figure.querySelector("svg").ariaLabel = `${measure.name} over ${period}: ` + (present.length
    ? `between ${measure.format(Math.min(...present))} and ${measure.format(Math.max(...present))}`
    : "nothing yet");
}

function drawCharts(parent, steps) {
  setChildren(parent, measures, createChart, (figure, measure) => updateChart(figure, measure, steps));
}
