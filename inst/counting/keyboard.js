// Keys, and the boxes for typed counts.

/** @import {Side} from "./data.js" */
import { commands } from "./commands.js";
import { markAt, typeCount } from "./counting.js";
import { byId, inputById } from "../page/basics.js";
import { countedSides } from "./data.js";
import { show } from "./desk.js";
import { aimBy, panBy, view } from "./view.js";
import { counter } from "./work.js";

/** The command of each key. @type {Record<string, string>} */
const KEYS = {
  enter: "finish", arrowleft: "previous", arrowright: "next", n: "open", u: "undo", r: "redo",
  "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", w: "whole", s: "beside", f: "flip",
  o: "overlay", k: "aim", h: "hide", d: "darker", b: "brighter",
};

/** @type {Record<string, [number, number]>} */
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] };

/** In pixels of the screen. Steps of the crosshair are short enough to reach every mark. */
const STEPS = { aim: 8, fine: 1, pan: 60 };

/** @param {KeyboardEvent} event @returns {(() => string | void) | undefined} */
function actionOf({ key: written, ctrlKey, metaKey, altKey, shiftKey, target }) {
  const key = written.toLowerCase();
  if (ctrlKey || metaKey) return key === "z" ? commands[shiftKey ? "redo" : "undo"] : undefined;
  if (altKey) return;
  // A control keeps its own keys.
  const control = target instanceof Element && target.closest("a, button, input, #state");
  if (control instanceof HTMLInputElement && control.type === "text") {
    if (key === "escape") return () => {};
    return /^([a-z]|enter)$/.test(key) ? commands[KEYS[key]] : undefined;
  }
  if (control && (control.id === "blend" ? key in ARROWS : key === "enter" || key === " ")) return;
  const { aim, side } = view;
  if (key in ARROWS && (aim || shiftKey)) {
    const step = STEPS[aim ? (shiftKey ? "fine" : "aim") : "pan"];
    return () => (aim ? aimBy : panBy)(ARROWS[key][0] * step, ARROWS[key][1] * step);
  }
  if (aim && key === " ") return () => markAt(side, aim, "add");
  if (aim && (key === "delete" || key === "backspace")) return () => markAt(side, aim, "remove");
  if (aim && key === "escape") return commands.aim;
  return commands[KEYS[key]];
}

/** A digit goes into the box of the section that is being counted. */
function beginTyping() {
  const box = inputById(`${countedSides.includes(view.side) ? view.side : "reference"}-count`);
  box.focus();
  box.select();
  if (box.readOnly) {
    byId("pictures").focus({ preventScroll: true });
    show(typeCount(undefined));
  }
}

/** @param {KeyboardEvent} event */
function pressKey(event) {
  if (!counter || byId("dialog").hasAttribute("open")) return;
  const typing = event.target instanceof HTMLInputElement && event.target.type === "text";
  if (/^\d$/.test(event.key) && !typing && !event.ctrlKey && !event.metaKey) return beginTyping();
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  // From here on, Enter finishes the field and does not press a button.
  byId("pictures").focus({ preventScroll: true });
  show(action());
}

/** What is no whole number stays in the box to be corrected, and leaves no count.
 * @param {Side} side */
function readBox(side) {
  const box = inputById(`${side}-count`);
  const { value, selectionStart } = box;
  const valid = /^\s*\d{1,5}\s*$/.test(value);
  view.side = side;
  const notice = typeCount(valid ? Number(value) : undefined);
  show(valid || value === "" ? notice : "Type a whole number from 0 to 99999.");
  box.value = value;
  box.setSelectionRange(selectionStart, selectionStart);
}

export function listenToKeys() {
  document.addEventListener("keydown", pressKey);
  for (const side of countedSides) {
    byId(`${side}-count`).addEventListener("input", () => readBox(side));
    byId(`${side}-count`).addEventListener("focus", () => {
      if (view.side === side) return;
      view.side = side;
      show();
    });
  }
}
