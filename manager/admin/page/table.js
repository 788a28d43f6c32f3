// The table of all caches.

// A column with no format holds text. "rising" is the order of a first click,
// chosen to put what needs attention on top. A narrow screen scrolls sideways,
// so the columns that matter most come first.
const columns = [
  { key: "name", title: "Cache", rising: true },
  { key: "memory", title: "Memory", format: bytes, hint: "Heap and off-heap bytes; a dash if the heap has no byte limit" },
  { key: "savedPerMiB", title: "Saved/MiB", format: duration, rising: true, hint: "Load time saved for each MiB held" },
  { key: "hitsPerMiB", title: "Hits/MiB", format: count, rising: true, hint: "Hits from memory for each MiB held" },
  { key: "hitRatio", title: "Hit ratio", format: percent, rising: true },
  { key: "reads", title: "Reads", format: count },
  { key: "meanLoad", title: "Mean load", format: duration },
  { key: "saved", title: "Time saved", format: duration, hint: "Hits from memory × mean load time" },
  { key: "entries", title: "Entries", format: count, hint: "On the heap" },
  { key: "evictions", title: "Evictions", format: count, hint: "From the heap, for space" },
  { key: "errors", title: "Errors", format: count, hint: "Failed loads, tier errors and writes given up" },
  { key: "pool", title: "Pool", rising: true },
];

const compareText = new Intl.Collator("en", { numeric: true }).compare;

class CacheTable {
  #body = $("#caches tbody");
  #rows = [];
  #column = columns[1];
  #rising = false;

  constructor() {
    for (const column of columns) {
      const button = el("button", "", column.title);
      Object.assign(button, { type: "button", title: column.hint ?? "", onclick: () => this.#sortBy(column) });
      const head = Object.assign(el("th", column.format ? "" : "text", button), { scope: "col" });
      head.dataset.key = column.key;
      $("#caches thead tr").append(head);
    }
    $("#filter").oninput = () => this.draw(this.#rows);
  }

  draw(rows) {
    this.#rows = rows;
    const wanted = $("#filter").value.trim().toLowerCase();
    const shown = rows
      .filter((row) => [row.name, row.pool].some((text) => visible(text).toLowerCase().includes(wanted)))
      .sort((a, b) => this.#compare(a, b));
    setText($("#count"), wanted ? `${exact(shown.length)} of ${exact(rows.length)}` : exact(rows.length));
    for (const head of $("#caches thead tr").children) {
      head.ariaSort = head.dataset.key !== this.#column.key ? null : this.#rising ? "ascending" : "descending";
    }
    setChildren(this.#body, shown, createRow, updateRow);
  }

  #sortBy(column) {
    this.#rising = column === this.#column ? !this.#rising : Boolean(column.rising);
    this.#column = column;
    this.draw(this.#rows);
    this.#body.closest(".scroll").scrollTop = 0;
  }

  // Figures that are not known come last in either direction.
  #compare(a, b) {
    const { key, format } = this.#column;
    const order = format ? a[key] - b[key] : compareText(a[key], b[key]);
    return Number.isNaN(a[key]) - Number.isNaN(b[key]) || (this.#rising ? order : -order) || compareText(a.name, b.name);
  }
}

function createRow(row) {
  const head = Object.assign(el("th", "text", el("div", "", nameButton(row.name), el("span", "badge"))), { scope: "row" });
  return el("tr", "", head, ...columns.slice(1).map((column) => el("td", column.format ? column.key : "text name")));
}

function updateRow(tr, row) {
  tr.classList.toggle("poor", Boolean(row.poor));
  tr.classList.toggle("failing", row.errors > 0);
  setText(tr.querySelector(".badge"), row.cache.disabled ? "disabled" : row.poor ? "low yield" : "");
  columns.forEach(({ key, format = visible }, i) => {
    if (i > 0) setText(tr.cells[i], format(row[key]));
  });
}
