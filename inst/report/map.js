// The map of an image: zoom, the legend that turns types on and off, depth, and saving it.

/** @import {Scene} from "./map-paint.js" */
import { asFileName, byId, clamp, inputById, saveFile } from "../page/basics.js";
import { listenToGestures } from "../page/gestures.js";
import { report, unpack } from "./data.js";
import { button, html, shortened } from "./elements.js";
import { FOOT, glyphOf, paintMap, pixelsAStep } from "./map-paint.js";

const MOST_ZOOM = 200;
/** The width of a saved map, in pixels: 20 cm at 300 to the inch. */
const SAVED_WIDTH = 2400;

const canvas = /** @type {HTMLCanvasElement} */ (byId("cells"));

/** @type {Scene} */
const scene = {
  image: report.images[0], cells: unpack(""), hidden: new Set(), slab: 0, zoom: 1, centre: [0, 0],
};

/** @param {HTMLCanvasElement} target @param {number} height @param {number} sharpness */
function penFor(target, height, sharpness) {
  [target.width, target.height] = [canvas.clientWidth * sharpness, height * sharpness];
  const pen = /** @type {CanvasRenderingContext2D} */ (target.getContext("2d"));
  pen.scale(sharpness, sharpness);
  return pen;
}

const presentTypes = () => [...report.types.keys()].filter((type) => scene.image.counts[type] > 0);

/** @param {number} count */
const withCommas = (count) => count.toLocaleString("en");

function mapNotes() {
  const { image: { drawn, n, edges }, slab } = scene;
  const z = edges.split(" ");
  return {
    depth: slab ? `z from ${z[slab - 1]} to ${z[slab]} ${report.unit}`.trim() : "All depths",
    thinned: drawn < n ? `Thinned at random to ${withCommas(drawn)} cells.` : "",
  };
}

function redraw() {
  const side = canvas.clientWidth;
  if (side === 0) return;
  const count = paintMap(penFor(canvas, side, devicePixelRatio), scene, side);
  const { depth, thinned } = mapNotes();
  byId("depth-text").textContent = depth;
  byId("depth").setAttribute("aria-valuetext", depth);
  byId("shown").textContent =
    `${withCommas(count)} of ${withCommas(scene.image.n)} cells shown. ${thinned}`.trim();
}

/** Zooms about a point, then pans, all in pixels from the middle of the map.
 * @param {number} factor */
function moveView(factor, about = [0, 0], pan = [0, 0]) {
  const before = pixelsAStep(scene, canvas.clientWidth);
  scene.zoom = clamp(scene.zoom * factor, 1, MOST_ZOOM);
  const after = pixelsAStep(scene, canvas.clientWidth);
  scene.centre = scene.image.size.map((size, axis) => {
    const moved = scene.centre[axis] + about[axis] / before + (pan[axis] - about[axis]) / after;
    return clamp(moved, size / 2 / scene.zoom, size - size / 2 / scene.zoom);
  });
  redraw();
}

function showLegend() {
  byId("legend").replaceChildren(...presentTypes().map((type) => {
    const { name, colour, symbol } = report.types[type];
    const entry = button(` ${name} (${withCommas(scene.image.counts[type])})`, () => {
      if (!scene.hidden.delete(type)) scene.hidden.add(type);
      entry.setAttribute("aria-pressed", String(!scene.hidden.has(type)));
      redraw();
    }, { "aria-pressed": String(!scene.hidden.has(type)) });
    const style = `color: ${colour}`;
    entry.prepend(html("span", { style, "aria-hidden": "true" }, glyphOf(symbol)));
    return entry;
  }));
}

/** @param {(type: number) => boolean} isShown */
export function showTypes(isShown) {
  scene.hidden = new Set([...report.types.keys()].filter((type) => !isShown(type)));
  showLegend();
  redraw();
}

/** @param {number} index */
export function showMap(index) {
  const image = report.images[index];
  Object.assign(scene, { image, cells: unpack(image.cells), slab: 0, zoom: 1 });
  inputById("depth").value = "0";
  byId("depths").hidden = image.edges === "";
  canvas.setAttribute("aria-label", `Map of ${image.name}. Arrows pan; plus and minus zoom.`);
  showLegend();
  moveView(1);
}

/** The map as it is seen, above its legend and notes. */
function saveMap() {
  const side = canvas.clientWidth;
  const types = presentTypes().filter((type) => !scene.hidden.has(type));
  const columns = Math.floor(side / 150);
  const height = side + 18 * Math.ceil(types.length / columns) + 26;
  const copy = html("canvas", {});
  const pen = penFor(copy, height, SAVED_WIDTH / side);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, side, height);
  paintMap(pen, scene, side);
  const { depth, thinned } = mapNotes();
  pen.fillText(`${scene.image.name}. ${scene.slab ? `${depth}. ` : ""}${thinned}`, 8, height - 8);
  types.map((type) => report.types[type]).forEach(({ name, colour, symbol }, at) => {
    const [x, y] = [8 + 150 * (at % columns), side + 14 + 18 * Math.floor(at / columns)];
    pen.fillStyle = colour;
    pen.fillText(glyphOf(symbol), x, y);
    pen.fillStyle = "#000";
    pen.fillText(shortened(name, 19), x + 16, y);
  });
  copy.toBlob((file) => file && saveFile(asFileName(scene.image.name), "png", file));
}

export function listenToMap() {
  /** @param {number} right @param {number} down */
  const pan = (right, down) => moveView(1, [0, 0], [right, down]);
  /** @type {Record<string, () => void>} */
  const keys = {
    "+": () => moveView(1.5), "=": () => moveView(1.5), "-": () => moveView(1 / 1.5),
    0: () => moveView(0), ArrowLeft: () => pan(-60, 0), ArrowRight: () => pan(60, 0),
    ArrowUp: () => pan(0, -60), ArrowDown: () => pan(0, 60),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  const middle = () => canvas.clientWidth / 2;
  listenToGestures(canvas, {
    pan,
    zoom: (by, at) => moveView(by, [at.offsetX - middle(), at.offsetY - middle() + FOOT / 2]),
  });
  const actions = {
    closer: keys["+"], further: keys["-"], whole: keys[0], "save-map": saveMap,
    "all-types": () => showTypes(() => true), "no-types": () => showTypes(() => false),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  inputById("depth").max = String(report.slabs);
  byId("depth").addEventListener("input", () => {
    scene.slab = inputById("depth").valueAsNumber;
    redraw();
  });
  addEventListener("resize", redraw);
}
