// How the current field is looked at. Both sections share it, so they always show the same place.

/** @import {Field, Side} from "./data.js" */
/** @typedef {"beside" | "flip" | "overlay"} Mode */
/** @typedef {{x: number, y: number}} Point In pixels of the picture. */
import { byId, clamp } from "../page/basics.js";
import { currentField } from "./work.js";

const MOST_ZOOM = 16;

export const view = {
  /** @type {Mode} */
  mode: innerWidth < 700 ? "flip" : "beside",
  /** The section that is on top, and that the keyboard works in. @type {Side} */
  side: "reference",
  zoom: 1,
  /** The middle of what is shown. */
  centre: { x: 0, y: 0 },
  /** The keyboard's crosshair. @type {Point | undefined} */
  aim: undefined,
  /** Whether the frame and the marks are hidden. */
  bare: false,
  brightness: 1,
  /** @type {Field | undefined} */
  field: undefined,
};

/** A field is first seen whole, with its marks. */
export function resetView() {
  const field = currentField();
  const centre = { x: field.size[0] / 2, y: field.size[1] / 2 };
  Object.assign(view, { field, centre, side: "reference", zoom: 1, bare: false });
  view.aim &&= centre;
}

/** The part of the picture's plane that a panel shows, and the screen's pixels for one of it. */
export function viewport() {
  const panel = byId(view.side).getBoundingClientRect();
  const { size } = currentField();
  const scale = view.zoom * Math.min(panel.width / size[0], panel.height / size[1]);
  const [width, height] = [panel.width / scale, panel.height / scale];
  /** @param {number} centre @param {number} shown @param {number} whole */
  const start = (centre, shown, whole) =>
    shown > whole ? (whole - shown) / 2 : clamp(centre - shown / 2, 0, whole - shown);
  const [left, top] = [start(view.centre.x, width, size[0]), start(view.centre.y, height, size[1])];
  return { left, top, width, height, scale };
}

/** Moves what is shown, in pixels of the screen.
 * @param {number} right @param {number} down */
export function panBy(right, down) {
  const { left, top, width, height, scale } = viewport();
  view.centre = { x: left + width / 2 + right / scale, y: top + height / 2 + down / scale };
}

/** @param {number} factor @param {Point} [fixed] What keeps its place on the screen. */
export function zoomBy(factor, fixed = view.aim) {
  panBy(0, 0);
  const { centre, zoom } = view;
  const { x, y } = fixed ?? centre;
  view.zoom = clamp(zoom * factor, 1, MOST_ZOOM);
  const shrink = zoom / view.zoom;
  view.centre = { x: x + (centre.x - x) * shrink, y: y + (centre.y - y) * shrink };
}

/** Moves the crosshair, in pixels of the screen. The picture follows, to keep it in sight.
 * @param {number} right @param {number} down */
export function aimBy(right, down) {
  const { left, top, width, height, scale } = viewport();
  const { size } = currentField();
  const from = view.aim ?? { x: left + width / 2, y: top + height / 2 };
  const x = clamp(from.x + right / scale, 0, size[0]);
  const y = clamp(from.y + down / scale, 0, size[1]);
  /** @param {number} at @param {number} shown */
  const beyond = (at, shown) => scale * (at - clamp(at, 0.1 * shown, 0.9 * shown));
  view.aim = { x, y };
  panBy(beyond(x - left, width), beyond(y - top, height));
}
