// Draws one section of the current field, with its frame, marks and scale bar.

/** @import {Field, Side} from "./data.js" */
/** @import {Mark} from "./tally.js" */
/** @import {Point} from "./view.js" */
import { byId } from "../page/basics.js";
import { otherSide } from "./data.js";
import { view, viewport } from "./view.js";
import { currentField, currentTally } from "./work.js";

/** In pixels of the screen. */
export const MARK_RADIUS = 6;

/** @param {string} name @param {Record<string, string | number>} attributes */
function shape(name, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  return element;
}

/** The counting frame, with the forbidden line extended to the edges of the picture.
 * @param {Field} field */
function frameShapes(field) {
  const [left, top, width, height] = field.frame;
  const exclusion = `M${left} 0V${top + height}H${left + width}V${field.size[1]}`;
  const inclusion = `M${left} ${top}H${left + width}V${top + height}`;
  return [
    shape("path", { class: "halo", d: exclusion + inclusion }),
    shape("path", { class: "inclusion", d: inclusion }),
    shape("path", { class: "exclusion", d: exclusion }),
    shape("path", { class: "outline", d: field.outline }),
  ];
}

/** Round in the reference and square in the look-up section; hollow when seen from the other.
 * @param {Mark} mark @param {Side} shown @param {number} r */
function markShape({ side, x, y }, shown, r) {
  const kind = `${side === shown ? "mark" : "echo"} ${side}`;
  if (side === "reference") return shape("circle", { class: kind, cx: x, cy: y, r });
  return shape("rect", { class: kind, x: x - r, y: y - r, width: 2 * r, height: 2 * r });
}

/** @param {Point} aim @param {number} r */
function crosshair({ x, y }, r) {
  const arms = [[r, 0], [-r, 0], [0, r], [0, -r]];
  const d = arms.map(([dx, dy]) => `M${x + dx} ${y + dy}l${2 * dx} ${2 * dy}`).join("");
  return [shape("path", { class: "halo", d }), shape("path", { class: "aim", d })];
}

/** A round length, in the bottom left corner of what is seen of the picture.
 * @param {Field} field */
function scaleBar({ pixel, size }) {
  const { left, top, width, height, scale } = viewport();
  const most = (Math.min(width, size[0]) * pixel.size) / 4;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = Number((([5, 2].find((n) => n * power <= most) ?? 1) * power).toPrecision(1));
  const corner = `${Math.max(left, 0)} ${Math.min(top + height, size[1])}`;
  const bar = shape("g", { class: "bar", transform: `translate(${corner}) scale(${1 / scale})` });
  const text = shape("text", { x: 10, y: -20 });
  text.textContent = `${length} ${pixel.unit.replace(/^um$/, "\u00b5m")}`;
  const span = (length / pixel.size) * scale;
  bar.append(shape("rect", { x: 10, y: -13, width: span, height: 4 }), text);
  return bar;
}

/** @param {Side} side */
export function drawPanel(side) {
  const svg = byId(side);
  const field = currentField();
  const [width, height] = field.size;
  const seen = viewport();
  svg.setAttribute("viewBox", `${seen.left} ${seen.top} ${seen.width} ${seen.height}`);
  // The pictures are kept while their field is shown, or they would flicker at each click.
  if (svg.dataset.unit !== String(field.unit)) {
    svg.dataset.unit = String(field.unit);
    const layers = Object.entries({ own: field[side], other: field[otherSide(side)] }).flatMap(
      ([kind, href]) => (href ? shape("image", { class: kind, href, width, height }) : []),
    );
    svg.replaceChildren(...layers, shape("svg", { width, height }));
  }
  const radius = MARK_RADIUS / seen.scale;
  const lines = shape("g", { class: "lines" });
  const marks = currentTally().marks.map((mark) => markShape(mark, side, radius));
  lines.append(...frameShapes(field), ...marks);
  const aim = view.aim && side === view.side ? crosshair(view.aim, radius) : [];
  svg.lastElementChild?.replaceChildren(lines, scaleBar(field), ...aim);
}
