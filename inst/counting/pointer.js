// The mouse, a pen or a finger on a picture: a click marks, a drag pans and the wheel zooms.

/** @import {Side} from "./data.js" */
import { listenToGestures } from "../page/gestures.js";
import { markAt } from "./counting.js";
import { byId } from "../page/basics.js";
import { countedSides } from "./data.js";
import { show, showPictures } from "./desk.js";
import { panBy, view, viewport, zoomBy } from "./view.js";

/** @param {Side} side */
export function listenToPointer(side) {
  const panel = byId(side);

  /** @param {MouseEvent} event */
  function pointOf({ clientX, clientY }) {
    const { left, top, scale } = viewport();
    const { x, y } = panel.getBoundingClientRect();
    return { x: left + (clientX - x) / scale, y: top + (clientY - y) / scale };
  }

  listenToGestures(panel, {
    pan(right, down) {
      panBy(right, down);
      showPictures();
    },
    zoom(factor, event) {
      zoomBy(factor, pointOf(event));
      showPictures();
    },
    click(event) {
      // The second click of a double click would take the first one's mark away.
      if (event.detail > 1) return;
      if (countedSides.includes(side)) view.side = side;
      show(markAt(side, pointOf(event), "toggle"));
    },
  });
}
