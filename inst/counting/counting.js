// The rules of counting. Each function returns what the counter should be told, if anything.

/** @import {Side} from "./data.js" */
/** @import {Point} from "./view.js" */
import { clamp, counted } from "../page/basics.js";
import { countedSides, sheet } from "./data.js";
import { MARK_RADIUS } from "./picture.js";
import { answer, marksOn, stateOf } from "./tally.js";
import { view, viewport } from "./view.js";
import { changeTally, currentField, currentTally, setCurrent, work } from "./work.js";

const ONLY_REFERENCE = "Cells are counted in the reference section only.";

/** @param {number} index */
export function goTo(index) {
  const [left, state] = [work.current, stateOf(currentTally())];
  setCurrent(clamp(index, 0, sheet.fields.length - 1));
  if (state === "unfinished" && work.current !== left) {
    return `Field ${left + 1} is unfinished, and has no count yet.`;
  }
}

/** The first field after the current one, going round, that is in one of these states.
 * @param {string[]} states */
function nextField(...states) {
  const found = [...work.tallies.keys()].filter((i) => states.includes(stateOf(work.tallies[i])));
  return found.find((index) => index > work.current) ?? found.at(0);
}

export function goToOpen() {
  const index = nextField("new", "unfinished");
  return index === undefined ? "All fields are finished. Download the counts." : goTo(index);
}

/** A field needs an answer in each direction, and only a field without any is shown next. So no
 * number of presses, at any speed, finishes a second field. */
export function finishField() {
  const open = countedSides.filter((side) => answer(currentTally(), side) === undefined);
  if (open.length > 0) {
    const turn = view.side !== open[0] && open.length < countedSides.length;
    view.side = open[0];
    if (!turn) return "Nothing is counted here yet. Mark the cells, or type 0 if there are none.";
    view.zoom = 1;
    return "Now the other direction: mark the cells of this section, or type 0 if there are none.";
  }
  if (!currentTally().finished) changeTally({ finished: true });
  const next = nextField("new");
  if (next !== undefined) return goTo(next);
  const left = work.tallies.filter((tally) => !tally.finished).length;
  return left > 0 ? `Still unfinished: ${counted(left, "field")}. Go to Next open.` : goToOpen();
}

/** @param {number | undefined} count Undefined takes the typed count away. */
export function typeCount(count) {
  const { side } = view;
  const tally = currentTally();
  if (!countedSides.includes(side)) return ONLY_REFERENCE;
  if (marksOn(tally, side).length > 0) return "The marks are the count. Clear them to type one.";
  if (count !== tally.typed[side]) changeTally({ typed: { ...tally.typed, [side]: count } });
}

/** @param {Side} side @param {Point} point @param {"add" | "remove" | "toggle"} wish */
export function markAt(side, { x, y }, wish) {
  const { marks, typed } = currentTally();
  const [width, height] = currentField().size;
  if (x < 0 || y < 0 || x > width || y > height) return;
  if (!countedSides.includes(side)) return ONLY_REFERENCE;
  if (typed[side]) return "A count is typed here. Clear it to set marks.";
  if (view.bare) {
    view.bare = false;
    return "The marks were hidden, so nothing has changed.";
  }
  const { scale } = viewport();
  /** @param {Point} mark */
  const distance = (mark) => Math.hypot(mark.x - x, mark.y - y) * scale;
  const [hit] = marksOn(currentTally(), side)
    .filter((mark) => distance(mark) <= MARK_RADIUS)
    .sort((a, b) => distance(a) - distance(b));
  if (hit && wish !== "add") changeTally({ marks: marks.filter((mark) => mark !== hit) });
  if (!hit && wish !== "remove") {
    const added = { side, x: Number(x.toFixed(2)), y: Number(y.toFixed(2)) };
    changeTally({ marks: [...marks, added], typed: { ...typed, [side]: undefined } });
  }
}
