// The work of whoever is counting. Every change is saved at once, and can be undone.

/** @import {Step} from "./storage.js" */
/** @import {Tally} from "./tally.js" */
import { sheet } from "./data.js";
import { loadWork, saveWork } from "./storage.js";

/** Empty while nobody is counting. */
export let counter = "";
export let work = loadWork(counter);
/** @type {Step[]} */
export let undone = [];

export const currentField = () => sheet.fields[work.current];
export const currentTally = () => work.tallies[work.current];

/** @param {string} name @param {number} [current] The field to show, if not the stored one. */
export function openWork(name, current) {
  counter = name;
  work = loadWork(name);
  work.current = current ?? work.current;
  undone = [];
}

/** @param {number} index */
export function setCurrent(index) {
  work.current = index;
  saveWork(counter, work);
}

/** Takes a step, and notes the opposite one.
 * @param {Step} step @param {Step[]} opposites */
function takeStep({ current, tallies }, opposites) {
  const before = Object.keys(tallies).map((index) => [index, work.tallies[Number(index)]]);
  opposites.push({ current, tallies: Object.fromEntries(before) });
  Object.assign(work.tallies, tallies);
  setCurrent(current);
}

/** @param {Record<number, Tally>} tallies By the index of their field. */
export function replaceTallies(tallies) {
  undone = [];
  takeStep({ current: work.current, tallies }, work.history);
}

/** Any other change to a finished field opens it again.
 * @param {Partial<Tally>} changes */
export function changeTally(changes) {
  replaceTallies({ [work.current]: { ...currentTally(), finished: false, ...changes } });
}

/** @param {"undo" | "redo"} way @returns {boolean} Whether there was a step to take. */
export function retrace(way) {
  const [from, to] = way === "undo" ? [work.history, undone] : [undone, work.history];
  const step = from.pop();
  if (step) takeStep(step, to);
  return step !== undefined;
}
