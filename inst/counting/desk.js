// Shows the work and the view on the counting screen. Users' labels enter only as text.

import { byId, counted, inputById } from "../page/basics.js";
import { countedSides, sheet, shownSides } from "./data.js";
import { drawPanel } from "./picture.js";
import { unsaved } from "./storage.js";
import { answer, cellsOf, countFinished, marksOn, stateOf } from "./tally.js";
import { resetView, view } from "./view.js";
import { counter, currentField, currentTally, undone, work } from "./work.js";

/** Below this match, a look-up field could not be fitted on its own. */
const WEAK_MATCH = 0.1;

/** A screen reader repeats a status whenever it is set.
 * @param {string} id @param {string} text */
function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function showProgress() {
  const { current, tallies } = work;
  const cells = tallies.reduce((sum, tally) => sum + (tally.finished ? cellsOf(tally) : 0), 0);
  const fields = `${countFinished(tallies)} of ${counted(tallies.length, "field")}`;
  setText("counter", counter);
  setText("progress", `${fields} finished, ${counted(cells, "cell")}`);
  setText("place", `Field ${current + 1} (id ${currentField().id}): ${currentField().label}`);
  setText("state", stateOf(currentTally()));
  byId("state").className = stateOf(currentTally());
  [...byId("fields").children].forEach((button, index) => {
    const state = stateOf(tallies[index]);
    const shown = String(index === current);
    // Styling 2,000 buttons again at each mark would be slow.
    if (button.className === state && button.getAttribute("aria-current") === shown) return;
    button.className = state;
    button.setAttribute("aria-label", `Field ${index + 1}, ${state}`);
    button.setAttribute("aria-current", shown);
  });
}

function showControls() {
  const pressed = { beside: false, flip: false, overlay: false, [view.mode]: true };
  for (const [id, on] of Object.entries({ ...pressed, hide: view.bare, aim: Boolean(view.aim) })) {
    byId(id).setAttribute("aria-pressed", String(on));
  }
  byId("undo").setAttribute("aria-disabled", String(work.history.length === 0));
  byId("redo").setAttribute("aria-disabled", String(undone.length === 0));
  inputById("blend").disabled = view.mode !== "overlay";
  for (const side of countedSides) {
    const box = inputById(`${side}-count`);
    box.value = String(answer(currentTally(), side) ?? "");
    box.readOnly = marksOn(currentTally(), side).length > 0;
    box.classList.toggle("active", side === view.side);
  }
}

function showMatch() {
  const { match = 1 } = currentField();
  const weak = match < WEAK_MATCH;
  setText("match", weak ? `weak match, ${match}: check the place` : `match ${match}`);
  byId("match").classList.toggle("weak", weak);
}

/** Only what zooming and panning change. */
export function showPictures() {
  const { classList, dataset, style } = byId("pictures");
  dataset.mode = view.mode;
  dataset.side = view.side;
  classList.toggle("bare", view.bare);
  classList.toggle("zoomed", view.zoom > 1);
  style.setProperty("--brightness", String(view.brightness));
  style.setProperty("--blend", inputById("blend").value);
  shownSides.forEach(drawPanel);
}

/** @param {string | void} notice */
function showNotice(notice) {
  const notices = [
    notice,
    unsaved.has(counter) && "This browser does not save your work. Download it before you leave.",
    currentField().failed && "These sections could not be aligned: the fields may not correspond.",
  ];
  setText("notice", notices.filter(Boolean).join(" "));
}

/** @param {string | void} notice */
export function show(notice) {
  if (view.field !== currentField()) resetView();
  showProgress();
  showControls();
  showMatch();
  showPictures();
  showNotice(notice);
}

/** What does not change while counting. */
export function buildDesk() {
  setText("subject", sheet.subject && `Subject: ${sheet.subject}`);
  document.body.dataset.sections = String(shownSides.length);
  document.body.dataset.directions = String(sheet.directions);
  sheet.fields.forEach((field, index) => {
    const button = byId("fields").appendChild(document.createElement("button"));
    button.textContent = String(index + 1);
    button.title = `id ${field.id}`;
  });
}
