// Elements and formats. Data reaches the document as text, never as markup.

const $ = (selector) => document.querySelector(selector);

function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// Leaves an unchanged node alone, so that a selection survives a refresh and a
// screen reader does not repeat itself.
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Gives parent one child for each item, in order. A child lasts as long as its
// item's name is listed, and keeps the focus if it has to move.
function setChildren(parent, items, create, update) {
  const focused = document.activeElement;
  const names = new Set(items.map((item) => item.name));
  const kept = new Map();
  for (const node of [...parent.children]) {
    if (names.has(node.itemName)) kept.set(node.itemName, node);
    else node.remove();
  }
  let next = parent.firstElementChild;
  for (const item of items) {
    const node = kept.get(item.name) ?? Object.assign(create(item), { itemName: item.name });
    update(node, item);
    if (node === next) next = next.nextElementSibling;
    else parent.insertBefore(node, next);
  }
  if (focused !== document.activeElement && parent.contains(focused)) focused.focus({ preventScroll: true });
}

// Spells out characters that would hide, or would reorder the text around them.
const visible = (name) => name.replace(
  /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}\u200b\ufeff]/gu,
  (c) => "\\u" + c.charCodeAt(0).toString(16).padStart(4, "0"));

const shortName = (name) => visible(name).replace(/^(.{40}).{2,}$/u, "$1…");

// A click on one of these opens the cache's details.
function nameButton(name) {
  const button = el("button", "name", visible(name));
  Object.assign(button, { type: "button", title: visible(name), cacheName: name, ariaHasPopup: "dialog" });
  return button;
}

const setWidth = (node, share) => { node.style.width = 100 * Math.min(share || 0, 1) + "%"; };

// Every format shows a figure that is not known, which is NaN, as a dash.
const known = (format) => (n) => Number.isFinite(n) ? format(n) : "–";
const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }).format;
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;

function scaled(n, units) {
  const [size, unit] = units.findLast(([size]) => n >= size) ?? units[0];
  return `${threeDigits(n / size)}\u00a0${unit}`;
}
const byteUnits = ["B", "KiB", "MiB", "GiB", "TiB"].map((unit, i) => [1024 ** i, unit]);
const timeUnits = [[1, "ns"], [1e3, "µs"], [1e6, "ms"], [1e9, "s"], [60e9, "min"], [3600e9, "h"], [86400e9, "d"]];

const exact = known(new Intl.NumberFormat("en").format);
const count = known(compact);
const bytes = known((n) => scaled(n, byteUnits));
const duration = known((nanos) => nanos ? scaled(nanos, timeUnits) : "0\u00a0s");
const percent = known((share) => {
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share > 0.999 && share < 1) return ">99.9%";
  return (100 * share).toFixed(share === 0 || share === 1 ? 0 : 1) + "%";
});
const plural = (n, one, many = one + "s") => `${exact(n)} ${n === 1 ? one : many}`;
const against = (format, used, limit) => limit > 0 ? `${format(used)} of ${format(limit)}` : format(used);

const tierTitles = { heap: "Heap", offHeap: "Off-heap", disk: "Disk", redis: "Redis" };
