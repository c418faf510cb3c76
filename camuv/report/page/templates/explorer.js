// A pair's id is its two variables' positions, such as "0-3". No name ever enters this script.
const byId = (id) => document.getElementById(id);
const rows = [...document.querySelectorAll("#pairs tbody tr")];
const links = rows.filter((row) => !row.matches(".absent"));
const invitation = byId("chosen").firstElementChild;
const ends = (element) => element.dataset.pair.split("-");
const nodeOf = (variable) => byId("focus").options[Number(variable) + 1];
const copyOf = (id) => byId(id).content.cloneNode(true);

function highlight(pairs, variables) {
  byId("whole").classList.toggle("focused", variables.length > 0);
  const drawn = byId("graph").querySelectorAll("[data-pair], [data-variable]");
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
  highlight([pair], pair.split("-"));
  if (byId(`pair-${pair}`)) show(copyOf(`pair-${pair}`));
}

function make(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function chooseVariable(box) {
  const { variable } = box.dataset;
  const linked = links.filter((row) => ends(row).includes(variable));
  const buttons = linked.map((row) => {
    const button = make("button", row.cells[0].textContent, `name link ${row.classList[0]}`);
    button.dataset.pair = row.dataset.pair;
    button.append(make("span", row.cells[1].firstChild.textContent.trim(), "verdict"));
    return button;
  });
  highlight(linked.map((row) => row.dataset.pair), [variable, ...linked.flatMap(ends)]);
  const { textContent: name, dataset: { role, form } } = nodeOf(variable);
  const about = [make("h3", name, "name")];
  if (role === "hidden_cause") about.push(copyOf("caveat"));
  if (form) about.push(make("p", `Its form is: ${form}.`, "small name"));
  const focus = make("button", "Show only its neighbourhood", "plain");
  focus.dataset.focus = variable;
  show(...about, ...(linked.length ? [focus, ...buttons] : [make("p", "No link was found.", "small")]));
}

// What the keyboard came from, and goes back to when the evidence is closed.
let opener = null;

function clear() {
  const within = byId("detail").contains(document.activeElement);
  highlight([], []);
  show();
  if (within) (opener?.offsetParent ? opener : byId("focus")).focus({ preventScroll: true });
}

function choose(event) {
  const element = event.target.closest("[data-pair], [data-variable]");
  if (!element) return event.target.closest("#close, #whole svg") && clear();
  if (!byId("detail").contains(element)) opener = event.target.closest("button, tr");
  if (element.dataset.pair) choosePair(element.dataset.pair);
  else chooseVariable(element);
  byId("detail").focus({ preventScroll: true });
}

// The table is one stop for the Tab key, and the arrow keys move between its rows.
const shownRows = () => [...document.querySelectorAll("#pairs tbody tr:not([hidden])")];

function setTabStop(stop = shownRows()[0]) {
  for (const row of rows) row.tabIndex = row === stop ? 0 : -1;
}

function moveInTable(event) {
  const shown = shownRows();
  const at = shown.indexOf(event.target);
  const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: shown.length - 1 }[event.key];
  if (event.key === "Enter" || event.key === " ") choose(event);
  else if (to === undefined) return;
  shown[to]?.focus();
  event.preventDefault();
}

document.addEventListener("click", choose);
document.addEventListener("focusin", ({ target }) => rows.includes(target) && setTabStop(target));
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") clear();
  if (rows.includes(event.target)) moveInTable(event);
});

// Paper cannot be clicked, so it gets the curve of every link that the table shows.
addEventListener("beforeprint", () => {
  const evidence = shownRows().map((row) => copyOf(`pair-${row.dataset.pair}`));
  const figures = evidence
    .filter((copy) => copy.querySelector(".curve"))
    .map((copy) => {
      const figure = make("figure", "", "curve");
      figure.append(copy.querySelector("h3"), copy.querySelector(".curve svg"));
      return figure;
    });
  byId("printed").querySelector(".curves").replaceChildren(...figures);
  byId("printed").hidden = !figures.length;
});

// While the graph is out of view the evidence floats, so that choosing a row never moves the page.
new IntersectionObserver(
  ([entry]) => document.body.classList.toggle("away", !entry.isIntersecting),
  { rootMargin: "-35% 0px 100% 0px" },
).observe(document.querySelector(".explorer"));

// A link to "#notes" would leave the page when it is shown in a frame, as in MLflow.
byId("to-notes")?.addEventListener("click", () => byId("notes").scrollIntoView());

// The page opens on the surest link, where there is room for it beside the graph.
if (links.length) byId("chosen").append(copyOf(`pair-${links[0].dataset.pair}`));
