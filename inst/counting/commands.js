// What the buttons of the counting screen do, by their id. A command may return a notice.

/** @import {Mode} from "./view.js" */
import { askWhoCounts, download, startAgain } from "./counters.js";
import { finishField, goTo, goToOpen, typeCount } from "./counting.js";
import { byId, clamp } from "../page/basics.js";
import { countedSides, otherSide, shownSides } from "./data.js";
import { BLANK, stateOf } from "./tally.js";
import { aimBy, view, zoomBy } from "./view.js";
import { changeTally, currentTally, retrace, work } from "./work.js";

/** @param {"undo" | "redo"} way */
function takeBack(way) {
  const from = work.current;
  if (!retrace(way)) return `There is nothing to ${way}.`;
  view.bare = false;
  if (work.current !== from) return `That step was in field ${work.current + 1}.`;
}

/** @param {Mode} mode */
function compare(mode) {
  if (shownSides.length < 2) return;
  view.mode = mode;
  if (mode === "flip") view.side = otherSide(view.side);
  else if (!countedSides.includes(view.side)) view.side = "reference";
}

function toggleCrosshair() {
  if (view.aim) {
    view.aim = undefined;
    return;
  }
  aimBy(0, 0);
  byId("pictures").focus();
  return "Arrows move the crosshair, finely with Shift. Space marks, Delete unmarks, Esc ends.";
}

/** @param {number} factor */
function brighten(factor) {
  view.brightness = clamp(view.brightness * factor, 1.25 ** -6, 1.25 ** 12);
}

/** @type {Record<string, () => string | void>} */
export const commands = {
  switch: askWhoCounts,
  restart: startAgain,
  download,
  previous: () => goTo(work.current - 1),
  next: () => goTo(work.current + 1),
  open: goToOpen,
  zero: () => typeCount(0),
  finish: finishField,
  clear: () => (stateOf(currentTally()) === "new" ? undefined : changeTally(BLANK)),
  undo: () => takeBack("undo"),
  redo: () => takeBack("redo"),
  "zoom-in": () => zoomBy(1.5),
  "zoom-out": () => zoomBy(1 / 1.5),
  whole: () => zoomBy(0),
  beside: () => compare("beside"),
  flip: () => compare("flip"),
  overlay: () => compare("overlay"),
  aim: toggleCrosshair,
  hide: () => void (view.bare = !view.bare),
  darker: () => brighten(0.8),
  brighter: () => brighten(1.25),
};
