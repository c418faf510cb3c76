// A pair's id is its two variables' positions, such as "0-3". No name ever enters this script.
const byId = (id) => document.getElementById(id);
const picture = document.querySelector("#graph svg");
const rows = [...document.querySelectorAll("#pairs tbody tr")];
const drawn = [...picture.querySelectorAll("[data-pair], [data-variable]")];
const invitation = byId("chosen").firstElementChild;
const ends = (element) => element.dataset.pair.split("-");

// A thin line is hard to hit, so each gets a wide, unseen twin.
for (const line of picture.querySelectorAll("[data-pair] > path")) {
  const twin = line.cloneNode();
  twin.setAttribute("class", "target");
  line.after(twin);
}

function highlight(pairs, variables) {
  picture.classList.toggle("focused", variables.length > 0);
  for (const element of [...drawn, ...rows]) {
    const { pair, variable } = element.dataset;
    element.classList.toggle("on", pairs.includes(pair) || variables.includes(variable));
  }
}

function show(...content) {
  const open = content.length > 0;
  byId("chosen").replaceChildren(...(open ? content : [invitation]));
  byId("close").hidden = !open;
  byId("detail").classList.toggle("open", open);
  byId("detail").scrollTop = 0;
}

function choosePair(pair) {
  const evidence = byId(`pair-${pair}`);
  highlight([pair], pair.split("-"));
  if (evidence) show(evidence.content.cloneNode(true));
}

function make(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function chooseVariable(box) {
  const { variable } = box.dataset;
  const linked = rows.filter((row) => ends(row).includes(variable) && !row.matches(".absent"));
  const buttons = linked.map((row) => {
    const button = make("button", row.cells[0].textContent, `name link ${row.classList[0]}`);
    button.dataset.pair = row.dataset.pair;
    button.append(make("span", row.cells[1].textContent, "verdict"));
    return button;
  });
  highlight(linked.map((row) => row.dataset.pair), [variable, ...linked.flatMap(ends)]);
  const heading = make("h3", box.querySelector("title").textContent, "name");
  show(heading, ...(linked.length ? buttons : [make("p", "No link was found.", "small")]));
}

function clear() {
  highlight([], []);
  show();
}

function choose(event) {
  const element = event.target.closest("[data-pair], [data-variable]");
  if (element?.dataset.pair) choosePair(element.dataset.pair);
  else if (element) chooseVariable(element);
  else if (event.target.closest("#close, #graph svg")) clear();
}

document.addEventListener("click", choose);
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") clear();
  if (event.key === "Enter" && event.target.matches("tr")) choose(event);
});

// While the graph is out of view the evidence floats, so that choosing a row never moves the page.
new IntersectionObserver(
  ([entry]) => document.body.classList.toggle("away", !entry.isIntersecting),
  { rootMargin: "-35% 0px 100% 0px" },
).observe(document.querySelector(".explorer"));

function filterRows() {
  const wanted = byId("filter").value.toLowerCase();
  for (const row of rows) {
    const shown = !row.matches(".absent") || byId("absent").checked;
    row.hidden = !shown || !row.cells[0].textContent.toLowerCase().includes(wanted);
  }
}
if (rows.length) {
  document.querySelector(".controls").addEventListener("input", filterRows);
  filterRows();
}

// A link to "#notes" would leave the page when it is shown in a frame, as in MLflow.
byId("to-notes")?.addEventListener("click", () => byId("notes").scrollIntoView());

const offerZoom = () => {
  byId("zoom").hidden = picture.parentNode.clientWidth > 0.85 * picture.viewBox.baseVal.width;
};
byId("zoom").addEventListener("click", () => {
  byId("zoom").setAttribute("aria-pressed", byId("graph").classList.toggle("actual"));
});
addEventListener("resize", offerZoom);
offerZoom();

// The page opens on the strongest link, where there is room for it beside the graph.
if (rows.length && !rows[0].matches(".absent")) {
  byId("chosen").append(byId(`pair-${rows[0].dataset.pair}`).content.cloneNode(true));
}
