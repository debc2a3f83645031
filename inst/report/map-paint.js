// Painting the cells of an image, with its window and a scale bar.

/**
 * @import {Image} from "./data.js"
 * @typedef {object} Scene
 * @property {Image} image
 * @property {Uint16Array} cells
 * @property {Set<number>} hidden Types.
 * @property {number} slab From 1; 0 stands for all depths.
 * @property {number} zoom
 * @property {number[]} centre
 */
import { clamp } from "../page/basics.js";
import { report, unpack } from "./data.js";

/** The strip below the cells that holds the scale bar, in pixels. */
export const FOOT = 30;

/** R's plotting symbols as characters, and their corners. Any other is a disc.
 * @type {Record<number, {glyph: string, corners: number[][]}>} */
const SYMBOLS = {
  15: { glyph: "■", corners: [[-1, -1], [1, -1], [1, 1], [-1, 1]] },
  17: { glyph: "▲", corners: [[0, -1.5], [1.3, 0.9], [-1.3, 0.9]] },
  18: { glyph: "◆", corners: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]] },
};

/** @param {number} symbol */
export const glyphOf = (symbol) => SYMBOLS[symbol]?.glyph ?? "●";

/** Pixels for one step of the image. @param {Scene} scene @param {number} side Of the map. */
export const pixelsAStep = ({ image, zoom }, side) =>
  zoom * Math.min((side - 16) / image.size[0], (side - FOOT - 16) / image.size[1]);

/** Returns how many cells are of the chosen types and depth.
 * @param {CanvasRenderingContext2D} pen @param {Scene} scene @param {number} side */
export function paintMap(pen, scene, side) {
  const { image, cells, hidden, slab, centre } = scene;
  const scale = pixelsAStep(scene, side);
  const [left, top] = [side / 2 - centre[0] * scale, (side - FOOT) / 2 - centre[1] * scale];
  pen.fillStyle = "#e9ecef";
  pen.fillRect(0, 0, side, side);
  pen.beginPath();
  for (const ring of image.rings.split(" ").map(unpack)) {
    pen.moveTo(left + ring[0] * scale, top + ring[1] * scale);
    for (let at = 2; at < ring.length; at += 2) {
      pen.lineTo(left + ring[at] * scale, top + ring[at + 1] * scale);
    }
    pen.closePath();
  }
  [pen.fillStyle, pen.strokeStyle] = ["#fff", "#555"];
  pen.fill("evenodd");
  pen.stroke();

  /** @type {number[][]} */
  const byType = report.types.map(() => []);
  for (let at = 0; at < cells.length; at += 3) {
    const type = Math.floor(cells[at + 2] / report.slabs);
    const inSlab = slab === 0 || cells[at + 2] % report.slabs === slab - 1;
    if (inSlab && !hidden.has(type)) byType[type].push(at);
  }
  const r = clamp(0.27 * scale * Math.sqrt((image.size[0] * image.size[1]) / image.drawn), 0.6, 6);
  // The other cells lie lowest, and rare types on top.
  for (const type of [byType.length - 1, ...byType.slice(1).keys()]) {
    const corners = SYMBOLS[report.types[type].symbol]?.corners;
    pen.fillStyle = report.types[type].colour;
    for (const at of byType[type]) {
      const [x, y] = [left + cells[at] * scale, top + cells[at + 1] * scale];
      if (x < -r || y < -r || x > side + r || y > side) continue;
      if (r < 1.2) {
        pen.fillRect(x - r, y - r, 2 * r, 2 * r);
        continue;
      }
      pen.beginPath();
      if (corners) corners.forEach(([right, down]) => pen.lineTo(x + right * r, y + down * r));
      else pen.arc(x, y, r, 0, 2 * Math.PI);
      pen.fill();
    }
  }
  paintScaleBar(pen, scale / image.step, side);
  return byType.reduce((sum, own) => sum + own.length, 0);
}

/** @param {CanvasRenderingContext2D} pen @param {number} pixels For one unit of length.
 * @param {number} side */
function paintScaleBar(pen, pixels, side) {
  const most = side / 3 / pixels;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = Number((power * ([5, 2].find((n) => n * power <= most) ?? 1)).toPrecision(1));
  pen.fillStyle = "#fff";
  pen.fillRect(0, side - FOOT, side, FOOT);
  [pen.fillStyle, pen.font] = ["#000", "13px Helvetica, Arial, sans-serif"];
  pen.fillRect(8, side - 17, length * pixels, 4);
  pen.fillText(`${length} ${report.unit || "units"}`, 16 + length * pixels, side - 10);
}
