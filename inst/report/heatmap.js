// The heatmap of pairs of types. Each square leads to its pair's subjects.

/** @import {Heat, Layer} from "./data.js" */
import { byId, clamp } from "../page/basics.js";
import { report } from "./data.js";
import { html, shortened, svg } from "./elements.js";
import { figure, mark, textAt } from "./figures.js";

/** @param {Heat} heat @param {Layer} layer */
function heatFigure({ types, colours }, { title, limit, cells }) {
  const count = types.length;
  const side = clamp(480 / count, 14, 56);
  const names = types.map((name) => shortened(name, 20));
  const margin = 16 + 7.5 * Math.max(...names.map((name) => name.length));
  const [top, bottom, right] = [30, 30 + count * side, margin + count * side];
  /** @type {SVGElement[]} */
  const parts = [textAt(title, 4, 12, { "text-anchor": "start" })];
  const byPlace = new Map(cells.map((cell) => [cell.row * count + cell.column, cell]));
  names.forEach((name, row) => {
    const [y, end] = [top + row * side, { "text-anchor": "end" }];
    parts.push(
      textAt(name, margin - 5, y + side / 2, end),
      textAt(name, -bottom - 5, margin + (row + 0.5) * side, { ...end, transform: "rotate(-90)" }),
    );
    for (let column = 0; column < count; column++) {
      const cell = byPlace.get(row * count + column) ?? byPlace.get(column * count + row);
      const [x, shade] = [margin + column * side, cell?.shade ?? null];
      const about = cell ? report.measures[cell.measure].name : `${name} with ${names[column]}`;
      const value = `${cell?.value ?? "none"}${cell?.marked ? ", found" : ""}`;
      parts.push(mark("rect", `${about}: ${value}`, {
        x, y, width: side - 1, height: side - 1, ...(cell && { "data-measure": cell.measure }),
        fill: shade === null ? "#999" : colours[shade + (colours.length - 1) / 2],
      }));
      if (!cell?.marked) continue;
      parts.push(svg("circle", {
        cx: x + side / 2, cy: y + side / 2, r: 3, "pointer-events": "none",
        fill: Math.abs(shade ?? 0) > 11 ? "#fff" : "#000",
      }));
    }
  });
  const step = (bottom - top) / colours.length;
  parts.push(
    ...colours.map((fill, at) => svg("rect", {
      x: right + 12, y: bottom - (at + 1) * step, width: 14, height: step + 0.5, fill,
    })),
    ...[limit, 0, -limit].map((value, at) =>
      textAt(String(value), right + 44, top + (at * (bottom - top)) / 2)),
  );
  const caption = `Red is higher and blue lower; grey has no value. A dot marks a pair with a
    finding. Each square opens its subjects.`;
  const size = [Math.max(right + 64, 7 * title.length), bottom + margin];
  return figure(title, caption, size, parts, count);
}

/** @param {Heat} heat */
export function showHeatmap(heat) {
  const choice = html("select", {}, ...heat.layers.map(({ title }) => html("option", {}, title)));
  const place = html("div", {});
  const draw = () => place.replaceChildren(heatFigure(heat, heat.layers[choice.selectedIndex]));
  choice.addEventListener("change", draw);
  byId("heatmap").append(html("label", {}, "Show ", choice), place);
  draw();
}
