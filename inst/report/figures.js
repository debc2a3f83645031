// Figures: those that the scripts draw, and saving them and R's.

/** @import {Attributes} from "./elements.js" */
import { asFileName, saveFile } from "../page/basics.js";
import { bytesOf } from "./data.js";
import { button, html, svg } from "./elements.js";

/** @param {string} text @param {number} x @param {number} y @param {Attributes} more */
export const textAt = (text, x, y, more = {}) =>
  svg("text", { x, y, dy: "0.35em", "text-anchor": "middle", ...more }, text);

/** @param {string} d @param {Attributes} more */
export const stroke = (d, more = {}) => svg("path", { d, fill: "none", stroke: "#000", ...more });

/** A mark that leads somewhere.
 * @param {"circle" | "rect"} shape @param {string} title @param {Attributes} attributes */
export const mark = (shape, title, attributes) =>
  svg(shape, { role: "button", tabindex: -1, ...attributes }, svg("title", {}, title));

/** The marks of a picture are one stop for the Tab key, and the arrows move between them.
 * @param {SVGElement} picture @param {number} columns */
function walkByKeys(picture, columns) {
  const marks = /** @type {SVGElement[]} */ ([...picture.querySelectorAll("[role=button]")]);
  marks[0]?.setAttribute("tabindex", "0");
  /** @type {Record<string, number>} */
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns };
  picture.addEventListener("keydown", (event) => {
    const from = /** @type {SVGElement} */ (event.target);
    const to = marks[marks.indexOf(from) + steps[event.key]];
    if (event.key === "Enter" || event.key === " ") {
      from.dispatchEvent(new MouseEvent("click", { bubbles: true }));
    } else if (to) {
      [from.tabIndex, to.tabIndex] = [-1, 0];
      to.focus();
    } else if (!(event.key in steps)) return;
    event.preventDefault();
  });
}

/** @param {string} name @param {string} caption @param {number[]} size
 * @param {SVGElement[]} parts @param {number} columns Of its marks. */
export function figure(name, caption, [width, height], parts, columns = 1) {
  const picture = svg("svg", {
    width, height, viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": name,
    "font-family": "Helvetica, Arial, sans-serif", "font-size": 13,
  }, svg("rect", { width, height, fill: "#fff" }));
  for (const part of parts) picture.append(part);
  walkByKeys(picture, columns);
  const save = button("Save as SVG", () => {
    const text = new XMLSerializer().serializeToString(picture);
    saveFile(asFileName(name), "svg", new Blob([text], { type: "image/svg+xml" }));
  });
  return html("figure", {}, picture, html("figcaption", {}, `${caption} `, save));
}

/** A name for what is saved from the section of `node`. @param {Element} node */
export const sectionName = (node) => node.closest("section")?.querySelector("h2")?.id ?? "report";

/** @param {HTMLImageElement} image One of R's figures. @param {number} index */
export function offerToSave(image, index) {
  const type = image.src.slice("data:".length, image.src.indexOf(";"));
  const extension = type === "image/png" ? "png" : "svg";
  const save = button(`Save as ${extension.toUpperCase()}`, () => {
    const content = new Blob([bytesOf(image.src.split(",")[1])], { type });
    saveFile(`${sectionName(image)}-${index + 1}`, extension, content);
  });
  image.closest("figure")?.querySelector("figcaption")?.append(" ", save);
}
