// The mouse, a pen or a finger on a picture: a click marks, a drag pans and the wheel zooms.

/** @import {Side} from "./data.js" */
import { markAt } from "./counting.js";
import { byId, countedSides } from "./data.js";
import { show, showPictures } from "./desk.js";
import { panBy, view, viewport, zoomBy } from "./view.js";

/** A press that moves further is a drag, in pixels of the screen. */
const SLACK = 6;

/** @param {Side} side */
export function listenToPointer(side) {
  const panel = byId(side);
  let last = { clientX: 0, clientY: 0 };
  let dragged = false;

  /** @param {MouseEvent} event */
  function pointOf({ clientX, clientY }) {
    const { left, top, scale } = viewport();
    const { x, y } = panel.getBoundingClientRect();
    return { x: left + (clientX - x) / scale, y: top + (clientY - y) / scale };
  }

  panel.addEventListener("pointerdown", (event) => {
    [last, dragged] = [event, false];
    panel.setPointerCapture(event.pointerId);
  });
  panel.addEventListener("pointermove", (event) => {
    if (!event.isPrimary || !panel.hasPointerCapture(event.pointerId)) return;
    const [right, down] = [last.clientX - event.clientX, last.clientY - event.clientY];
    dragged ||= Math.hypot(right, down) > SLACK;
    if (!dragged) return;
    last = event;
    panBy(right, down);
    showPictures();
  });
  panel.addEventListener("click", (event) => {
    // The second click of a double click would take the first one's mark away.
    if (dragged || event.detail > 1) return;
    if (countedSides.includes(side)) view.side = side;
    show(markAt(side, pointOf(event), "toggle"));
  });
  panel.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    zoomBy(2 ** (-pixels / 300), pointOf(event));
    showPictures();
  }, { passive: false });
}
