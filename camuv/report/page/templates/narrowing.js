// Hiding links by kind, by name or below a threshold, and focusing on one variable's neighbourhood.
const sliders = [...document.querySelectorAll("#view [type=range]")];
const kinds = [...document.querySelectorAll("#view [type=checkbox]")];
const explorer = document.querySelector(".explorer");
const isWide = explorer.matches(".wide");
const sparser = [...document.querySelectorAll("template.sparser")];
const pictures = [byId("whole"), ...sparser.map((template) => template.content)].map((holder) => {
  const svg = document.adoptNode(holder.querySelector("svg"));
  // A thin line is hard to hit, so each gets a wide, unseen twin.
  for (const line of svg.querySelectorAll("[data-pair] > path")) {
    const twin = line.cloneNode();
    twin.setAttribute("class", "target");
    line.after(twin);
  }
  const lines = [...svg.querySelectorAll("[data-pair]")];
  return { svg, lines, pairs: new Set(lines.map((line) => line.dataset.pair)) };
});

const folded = (text) => text.normalize("NFC").toLowerCase();
const isWanted = (name) => folded(name).includes(folded(byId("filter").value.trim()));

// A link that lacks a measure, such as a hidden cause's arrow, is not hidden by it.
function passes(row) {
  const focus = byId("focus").value;
  if (focus && !ends(row).includes(focus)) return false;
  if (!ends(row).some((end) => isWanted(nodeOf(end).textContent))) return false;
  if (row.matches(".absent")) return byId("absent").checked;
  return (
    !kinds.some((box) => !box.checked && box.value === row.dataset.section) &&
    !sliders.some((slider) => Number(row.dataset[slider.name]) < slider.valueAsNumber)
  );
}

// Returns how many of the links are drawn.
function drawWhole(kept) {
  const pairs = new Set(kept.map((row) => row.dataset.pair));
  const held = (picture) => [...picture.pairs].filter((pair) => pairs.has(pair)).length;
  const narrowed = kept.length < links.length;
  const [picture] = narrowed
    ? [...pictures].sort((a, b) => held(b) - held(a) || a.pairs.size - b.pairs.size)
    : pictures;
  for (const line of picture.lines) line.classList.toggle("off", !pairs.has(line.dataset.pair));
  const touched = new Set(kept.flatMap(ends));
  for (const box of picture.svg.querySelectorAll("[data-variable]")) {
    box.classList.toggle("idle", narrowed && !touched.has(box.dataset.variable));
  }
  if (!picture.svg.isConnected) {
    byId("whole").replaceChildren(picture.svg);
    keepLegible(picture.svg);
  }
  return held(picture);
}

// The variable stands at the left, with a line to each neighbour: readable at any width.
function drawAround(focus, kept) {
  const groups = { "Arrows into it": [], "Arrows out of it": [], "Direction not settled": [] };
  const [into, outOf, unsettled] = Object.values(groups);
  for (const row of kept) {
    const incoming = row.dataset.source !== focus;
    const other = nodeOf(ends(row).find((end) => end !== focus));
    const line = make("button", "", incoming ? "line incoming" : "line");
    line.append(copyOf(`line-${row.dataset.line}`));
    const box = make("button", other.textContent, `name node ${other.dataset.role}`);
    box.dataset.focus = other.value;
    const figures = [...row.querySelectorAll(".number")]
      .filter((cell) => cell.textContent && /chance|strength|stability/.test(cell.dataset.label))
      .map((cell) => `${cell.dataset.label}\u00a0${cell.textContent}`);
    const words = make("span", ` ${figures.join(", ")}`, "small");
    words.prepend(make("span", row.cells[1].firstChild.textContent.trim(), "verdict"));
    const entry = make("div", "", `neighbour ${row.classList[0]}`);
    entry.dataset.pair = row.dataset.pair;
    line.setAttribute("aria-label", row.cells[0].textContent);
    entry.append(line, box, words);
    const directed = row.matches(".edge, .given, .doubted, .acts, .unsure");
    (!directed ? unsettled : incoming ? into : outOf).push(entry);
  }
  const list = make("div", "", "neighbours");
  for (const [title, entries] of Object.entries(groups)) {
    if (entries.length) list.append(make("h4", title, ""), ...entries);
  }
  if (!kept.length) list.append(make("p", "There is no link to show.", "small"));
  const centre = make("div", "", `node centre ${nodeOf(focus).dataset.role}`);
  centre.tabIndex = -1;
  centre.append(make("b", nodeOf(focus).textContent, "name"));
  byId("around").replaceChildren(centre, list);
  return kept.length;
}

function offerZoom() {
  const width = byId("whole").firstElementChild?.getAttribute("width");
  byId("zoom").hidden = byId("whole").hidden || byId("whole").clientWidth > 0.85 * width;
}

function narrow() {
  const focus = byId("focus").value;
  for (const row of rows) row.hidden = !passes(row);
  setTabStop();
  for (const { name, valueAsNumber: least, nextElementSibling: output } of sliders) {
    output.value = name === "strength" ? least.toFixed(2) : `${Math.round(100 * least)}%`;
  }
  const kept = links.filter(passes);
  const drawn = focus ? drawAround(focus, kept) : drawWhole(kept);
  const whole = !focus && kept.length === links.length;
  explorer.classList.toggle("wide", isWide && !focus);
  byId("around").hidden = !focus;
  byId("whole").hidden = byId("remarks").hidden = Boolean(focus);
  byId("narrowed").hidden = whole;
  byId("undrawn").hidden = !whole;
  const lacking = sliders
    .filter(({ name, valueAsNumber }) => valueAsNumber && kept.some((row) => !row.dataset[name]))
    .map(({ name }) => ` Links with no ${name} are always shown.`);
  const wanted = byId("filter")?.value.trim();
  const names = [...byId("focus").options].slice(1).map((option) => option.textContent);
  const known = !wanted || names.some(isWanted);
  const count = known
    ? `Showing ${kept.length} of ${links.length} ${links.length === 1 ? "link" : "links"}.`
    : `No variable has “${wanted}” in its name.`;
  const unseen = drawn < kept.length ? ` The picture has room for ${drawn} of them.` : "";
  byId("narrowed").firstElementChild.textContent = count + unseen + lacking.join("");
  if (byId("listed")) {
    byId("listed").hidden = whole && known;
    byId("listed").firstElementChild.textContent = count;
  }
  offerZoom();
}

for (const controls of document.querySelectorAll(".controls")) {
  controls.addEventListener("input", narrow);
}
byId("view").addEventListener("input", clear);

// This comes before the click can choose the pair that a neighbour's box stands in.
addEventListener("click", (event) => {
  const target = event.target.closest("[data-focus], .reset");
  if (!target) return;
  event.stopPropagation();
  byId("focus").value = target.dataset.focus ?? "";
  if (target.matches(".reset")) {
    if (byId("filter")) byId("filter").value = "";
    for (const slider of sliders) slider.value = 0;
    for (const box of kinds) box.checked = true;
  }
  clear();
  narrow();
  // The button that was pressed is gone, so the keyboard needs another place.
  if (target.closest("#pairs")) return byId("filter").focus();
  const next = byId("focus").value ? byId("around").firstElementChild : byId("focus");
  next.focus({ preventScroll: true });
  byId("view").scrollIntoView({ block: "nearest" });
}, true);

byId("zoom").addEventListener("click", () => {
  byId("zoom").setAttribute("aria-pressed", byId("graph").classList.toggle("actual"));
});
addEventListener("resize", offerZoom);
// After Back or a reload, the browser restores the controls only once this script has run.
addEventListener("pageshow", () => setTimeout(narrow));
narrow();
