// Each counter's work in the browser's local storage. The keys and values are a stored format.

/** @import {Mark, Tally} from "./tally.js" */
import { sheet } from "./data.js";
import { BLANK, asFinished } from "./tally.js";

/**
 * @typedef {object} Step What undoes one change.
 * @property {number} current The field in which it was made.
 * @property {Record<number, Tally>} tallies The changed fields as they were.
 *
 * @typedef {object} Work
 * @property {number} current The index of the field that is shown.
 * @property {Tally[]} tallies One for each field.
 * @property {Step[]} history
 */

/** All sheets may have to share 5 MB, so only so many characters go to a counter's history. */
const STORED_HISTORY = 50000;
const KEY_START = `${sheet.storage}/`;

/** Work that the browser refused to store, by counter.
 * @type {Map<string, Work>} */
export const unsaved = new Map();

/** @param {string} name */
export const storageKey = (name) => KEY_START + name;

/** @param {string} key */
function readStored(key) {
  try {
    const stored = JSON.parse(localStorage.getItem(key) ?? "null");
    return stored?.tallies?.length === sheet.fields.length ? stored : undefined;
  } catch {
    return undefined;
  }
}

export function counterNames() {
  const names = new Set(unsaved.keys());
  try {
    for (const key of Object.keys(localStorage)) {
      if (key.startsWith(KEY_START)) names.add(key.slice(KEY_START.length));
    }
  } catch {
    // Saving will fail too, and say so.
  }
  return [...names].sort();
}

/** @param {string} name @returns {Work} */
export function loadWork(name) {
  const blank = { current: 0, tallies: sheet.fields.map(() => BLANK), history: [] };
  return unsaved.get(name) ?? readStored(storageKey(name)) ?? blank;
}

/** @param {string} name @param {Work} work */
export function saveWork(name, work) {
  let first = work.history.length;
  for (let size = 0; first > 0 && size < STORED_HISTORY; ) {
    size += JSON.stringify(work.history[--first]).length;
  }
  try {
    const stored = { ...work, history: work.history.slice(first) };
    localStorage.setItem(storageKey(name), JSON.stringify(stored));
    unsaved.delete(name);
  } catch {
    unsaved.set(name, work);
  }
}

/** What a sheet of cytopoint 0.1.0 stored, without a name. It stays in place for that sheet.
 * @returns {Tally[]} */
export function unnamedTallies() {
  /** @type {{marks: Mark[], confirmed: boolean}[]} */
  const tallies = readStored(sheet.storage)?.tallies ?? [];
  return tallies.map(({ marks, confirmed }) =>
    confirmed ? asFinished({ ...BLANK, marks }) : { ...BLANK, marks },
  );
}
