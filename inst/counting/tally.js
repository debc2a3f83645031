// What one counter has recorded in one field. A tally is replaced, never changed.

/** @import {Side} from "./data.js" */
import { countedSides } from "./data.js";

/**
 * @typedef {{side: Side, x: number, y: number}} Mark In pixels of the picture.
 *
 * @typedef {object} Tally
 * @property {Mark[]} marks
 * @property {Partial<Record<Side, number>>} typed Only for a side without marks.
 * @property {boolean} finished Until then, the field has no count.
 */

/** @type {Tally} */
export const BLANK = { marks: [], typed: {}, finished: false };

/** @param {Tally} tally @param {Side} side */
export const marksOn = (tally, side) => tally.marks.filter((mark) => mark.side === side);

/** Undefined without a mark or a typed number: 0 has to be said.
 * @param {Tally} tally @param {Side} side */
export const answer = (tally, side) => marksOn(tally, side).length || tally.typed[side];

/** @param {Tally} tally */
export const cellsOf = (tally) =>
  countedSides.reduce((sum, side) => sum + (answer(tally, side) ?? 0), 0);

/** @param {Tally} tally */
export function stateOf(tally) {
  if (tally.finished) return "finished";
  return countedSides.some((side) => answer(tally, side) !== undefined) ? "unfinished" : "new";
}

/** @param {Tally[]} tallies */
export const countFinished = (tallies) => tallies.filter((tally) => tally.finished).length;

/** For work that comes from elsewhere, where a finished field needs no typed zeros.
 * @param {Tally} tally @returns {Tally} */
export function asFinished(tally) {
  const empty = countedSides.filter((side) => answer(tally, side) === undefined);
  const zeros = Object.fromEntries(empty.map((side) => [side, 0]));
  return { ...tally, typed: { ...tally.typed, ...zeros }, finished: true };
}
