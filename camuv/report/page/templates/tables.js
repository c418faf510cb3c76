"use strict";

// Click a heading to sort by it, and again to reverse. Empty cells stay last.
for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  const collator = new Intl.Collator(undefined, { numeric: true });
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const entries = [...table.tBodies[0].rows].map((row) => {
        const cell = row.cells[column];
        const text = cell.textContent;
        const number = cell.matches(".number")
          ? parseFloat(cell.dataset.value ?? text)
          : Number(text);
        return { row, text, number, empty: cell.matches(".number") && isNaN(number) };
      });
      const compare = (a, b) =>
        isNaN(a.number - b.number) ? collator.compare(a.text, b.text) : a.number - b.number;
      entries.sort((a, b) => a.empty - b.empty || sign * compare(a, b));
      table.tBodies[0].append(...entries.map((entry) => entry.row));
    });
  });
}
