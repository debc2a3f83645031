// Connects the controls and starts the page.

import { commands } from "./commands.js";
import { askWhoCounts, beginAsNew, loadDownload } from "./counters.js";
import { goTo } from "./counting.js";
import { byId, inputById } from "../page/basics.js";
import { shownSides } from "./data.js";
import { buildDesk, show, showPictures } from "./desk.js";
import { listenToKeys } from "./keyboard.js";
import { listenToPointer } from "./pointer.js";
import { storageKey, unsaved } from "./storage.js";
import { counter, openWork, work } from "./work.js";

/** @param {Element} button @param {() => string | void} command */
function onPress(button, command) {
  button.addEventListener("click", (event) => {
    const clicks = /** @type {MouseEvent} */ (event).detail;
    // After a click with the mouse, Enter must finish the field and not press the button again.
    if (clicks > 0) byId("pictures").focus({ preventScroll: true });
    if (clicks > 1 && button.id === "finish") return;
    const notice = command();
    if (counter) show(notice);
  });
}

buildDesk();
Object.entries(commands).forEach(([id, command]) => onPress(byId(id), command));
[...byId("fields").children].forEach((button, index) => onPress(button, () => goTo(index)));
listenToKeys();
shownSides.forEach(listenToPointer);
byId("blend").addEventListener("input", showPictures);
byId("new").addEventListener("submit", (event) => {
  event.preventDefault();
  beginAsNew();
});
byId("file").addEventListener("change", async () => {
  const [file] = inputById("file").files ?? [];
  if (file) await loadDownload(file);
  // Or the same file could not be chosen again.
  inputById("file").value = "";
});
new ResizeObserver(() => counter && showPictures()).observe(byId("pictures"));
// What this counter does in another tab must not be overwritten by stale work.
addEventListener("storage", (event) => {
  if (!counter || event.key !== storageKey(counter)) return;
  openWork(counter, work.current);
  show();
});
addEventListener("beforeunload", (event) => unsaved.size > 0 && event.preventDefault());
askWhoCounts();
