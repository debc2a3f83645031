// Tables that sort, filter and save as CSV.

import { saveFile } from "../page/basics.js";
import { asInert, formatCsv } from "../page/csv.js";
import { button, html } from "./elements.js";
import { sectionName } from "./figures.js";

/** A shorter table gets no filter. */
const FEW_ROWS = 6;

const collator = new Intl.Collator("en", { numeric: true });

/** Missing numbers come last, whichever the `sign`.
 * @param {HTMLElement} a @param {HTMLElement} b @param {number} sign */
function compareCells(a, b, sign) {
  if (a.dataset.value === undefined) return sign * collator.compare(a.textContent, b.textContent);
  const [x, y] = [a, b].map((cell) => parseFloat(`${cell.dataset.value}`.replace("Inf", "1e999")));
  return Number(isNaN(x)) - Number(isNaN(y)) || sign * (x - y) || 0;
}

/** @param {HTMLTableElement} table @param {number} index */
export function enliven(table, index) {
  const [head, ...rows] = table.rows;
  [...head.cells].forEach((heading, column) => {
    heading.replaceChildren(button(heading.textContent, () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of head.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows.sort((a, b) => compareCells(a.cells[column], b.cells[column], sign));
      for (const row of rows) table.tBodies[0].append(row);
    }));
  });
  // The click goes on to the row. The button is there for the keyboard.
  for (const { cells } of rows.filter((row) => row.matches("[data-measure], [data-image]"))) {
    cells[0].replaceChildren(html("button", { type: "button" }, cells[0].textContent));
  }

  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter" });
  const count = html("output", {});
  filter.addEventListener("input", () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
      row.hidden = !words.every((word) => text.includes(word));
    }
    count.value = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  });
  const save = button("Save as CSV", () => {
    const lines = [head, ...rows.filter((row) => !row.hidden)].map((row) =>
      [...row.cells].map((cell) => cell.dataset.value ?? asInert(cell.textContent)));
    // The mark of byte order tells a spreadsheet that this is UTF-8.
    const file = new Blob(["\ufeff", formatCsv(lines)], { type: "text/csv" });
    saveFile(`${sectionName(table)}-${index + 1}`, "csv", file);
  });
  const tools = rows.length > FEW_ROWS ? [filter, save, count] : [save];
  table.parentElement?.before(html("div", { class: "tools" }, ...tools));
}
