// Who is counting: the first screen, and taking a counter's work in, out and away.

/** @import {Tally} from "./tally.js" */
import { formatCounts, parseCounts } from "./counts-file.js";
import { decodeText } from "../page/csv.js";
import { asFileName, byId, counted, inputById, saveFile } from "../page/basics.js";
import { sheet } from "./data.js";
import { show } from "./desk.js";
import { counterNames, loadWork, unnamedTallies } from "./storage.js";
import { BLANK, countFinished, stateOf } from "./tally.js";
import { resetView } from "./view.js";
import { counter, currentTally, openWork, replaceTallies, setCurrent, work } from "./work.js";

/** @param {Tally[]} tallies */
const progressOf = (tallies) =>
  `${countFinished(tallies)} of ${counted(tallies.length, "field")} finished`;

/** @param {Tally[]} tallies */
const isBegun = (tallies) => tallies.some((tally) => stateOf(tally) !== "new");

/** @param {string} text */
const asName = (text) => text.normalize().replace(/\s+/g, " ").trim();

/** Names that differ only in case would download to one file on most computers.
 * @param {string} name */
const knownAs = (name) => counterNames().find((own) => own.toLowerCase() === name.toLowerCase());

/** @param {string} problem */
function refuse(problem) {
  byId("problem").textContent = problem;
}

/** @param {string} question @param {() => void} action What a yes does. */
function ask(question, action) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));
  byId("question").textContent = question;
  byId("yes").onclick = () => {
    // Nothing outside an open dialog can take the focus.
    dialog.close();
    action();
  };
  dialog.showModal();
}

/** @param {string} name @param {Tally[]} [tallies] In place of the stored ones. */
function begin(name, tallies) {
  openWork(name);
  if (tallies) replaceTallies(tallies);
  setCurrent(tallies ? Math.max(tallies.findIndex((tally) => !tally.finished), 0) : work.current);
  byId("start").hidden = true;
  byId("desk").hidden = false;
  // A field that was left unfinished must not take the second of two presses of Enter.
  const resumed = stateOf(currentTally()) === "unfinished";
  byId(resumed ? "state" : "pictures").focus({ preventScroll: true });
  resetView();
  show(resumed ? "This field was left unfinished. Check it, then use the Finish button." : "");
}

/** Nobody's marks are shown before they have said who they are. */
export function askWhoCounts() {
  openWork("");
  const buttons = counterNames().map((name) => {
    const button = document.createElement("button");
    button.textContent = `Continue as ${name} (${progressOf(loadWork(name).tallies)})`;
    button.onclick = () => begin(name);
    return button;
  });
  byId("counters").replaceChildren(...buttons);
  byId("unnamed").hidden = !isBegun(unnamedTallies());
  byId("unnamed-progress").textContent = progressOf(unnamedTallies());
  inputById("adopt").checked = false;
  inputById("name").value = "";
  refuse("");
  byId("desk").hidden = true;
  byId("start").hidden = false;
  byId("name").focus();
}

export function beginAsNew() {
  const name = asName(inputById("name").value);
  if (!name) return refuse("Type your name or initials.");
  if (knownAs(name)) return refuse(`${name} has work here. Continue it, or type another name.`);
  begin(name, inputById("adopt").checked ? unnamedTallies() : undefined);
}

export function startAgain() {
  ask(`Clear all work of ${counter} on this sheet (${progressOf(work.tallies)})?`, () => {
    replaceTallies(work.tallies.map(() => BLANK));
    setCurrent(0);
    show("All fields are cleared. Undo brings them back.");
  });
}

export function download() {
  const file = new Blob([formatCounts(counter, work.tallies)], { type: "text/csv" });
  saveFile(`${sheet.download}-${asFileName(counter)}`, "csv", file);
  const open = work.tallies.length - countFinished(work.tallies);
  if (open > 0) return `The file lacks the counts of ${counted(open, "field")}, still to finish.`;
}

/** @param {File} file */
export async function loadDownload(file) {
  try {
    const { name: named, tallies } = parseCounts(decodeText(await file.arrayBuffer()));
    const given = asName(named) || asName(inputById("name").value);
    if (!given) throw new Error("It names no counter. Type a name above, then load it again.");
    const name = knownAs(given) ?? given;
    const stored = loadWork(name).tallies;
    if (!isBegun(stored)) return begin(name, tallies);
    const question = `${name} has work here (${progressOf(stored)}).
      Replace it with that of the file (${progressOf(tallies)})?`;
    ask(question, () => begin(name, tallies));
  } catch (error) {
    refuse(`${file.name} was not loaded. ${/** @type {Error} */ (error).message}`);
  }
}
