// @ts-check
"use strict";

/**
 * @typedef {"reference" | "lookup"} Side
 *
 * @typedef {object} Field
 * @property {number} id Of its first row in the CSV file.
 * @property {number} unit
 * @property {{length: number, label: string}} bar The scale bar, in pixels of the image.
 * @property {string} label
 * @property {[number, number]} size Of the view, in pixels of the image.
 * @property {[number, number, number, number]} frame Left, top, width and height in the view.
 * @property {string} outline The edge of the region, as an SVG path.
 * @property {string} reference The picture's data address.
 * @property {string} [lookup]
 * @property {number} [match] The correlation of the two pictures' edges.
 * @property {boolean} [failed] Whether the sections could not be aligned.
 *
 * @typedef {object} Sheet
 * @property {Field[]} fields
 * @property {string} subject
 * @property {1 | 2} directions
 * @property {string[]} header
 * @property {string[][]} rows The CSV file, but for the counts.
 * @property {number[]} units The field of each row.
 * @property {string} download The name of the CSV file.
 * @property {string} storage The key of the saved work.
 *
 * @typedef {{side: Side, x: number, y: number}} Mark
 * @typedef {{marks: Mark[], confirmed: boolean}} Tally
 *
 * @typedef {object} Work
 * @property {number} current The index of the field that is shown.
 * @property {Tally[]} tallies One for each field.
 * @property {{index: number, tally: Tally}[]} history Fields as they were before each change.
 */

const UNDO_STEPS = 200;
/** The radius of a mark, in pixels of the screen. */
const MARK_RADIUS = 6;
/** Below this match, a look-up field could not be fitted on its own. */
const WEAK_MATCH = 0.1;
/** @type {Side[]} */
const SIDES = ["reference", "lookup"];

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Side} side */
const panel = (side) => /** @type {SVGSVGElement} */ (document.querySelector(`svg#${side}`));

/** @type {Sheet} */
const sheet = JSON.parse(byId("data").textContent ?? "");
let work = loadWork();
let saving = true;
let brightness = 1;

/** @returns {Work} */
function loadWork() {
  try {
    const saved = JSON.parse(localStorage.getItem(sheet.storage) ?? "null");
    if (saved?.tallies?.length === sheet.fields.length) return saved;
  } catch {
    // Saving will fail too, and say so.
  }
  const tallies = sheet.fields.map(() => ({ marks: [], confirmed: false }));
  return { current: 0, tallies, history: [] };
}

/** @param {string} [notice] */
function saveAndShow(notice) {
  try {
    localStorage.setItem(sheet.storage, JSON.stringify(work));
    saving = true;
  } catch {
    saving = false;
  }
  show(notice);
}

/** @param {Tally} tally */
const isCounted = (tally) => tally.confirmed || tally.marks.length > 0;

/** @param {number} count @param {string} noun */
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** @param {Side} side */
const takesMarks = (side) => side === "reference" || sheet.directions === 2;

/** @param {Partial<Tally>} changes To the current field. */
function change(changes) {
  const tally = work.tallies[work.current];
  work.history = [...work.history.slice(1 - UNDO_STEPS), { index: work.current, tally }];
  work.tallies[work.current] = { ...tally, ...changes };
}

/** @param {number} index */
function goTo(index) {
  work.current = Math.min(Math.max(index, 0), sheet.fields.length - 1);
  saveAndShow();
}

function confirmField() {
  if (!work.tallies[work.current].confirmed) change({ confirmed: true });
  const open = work.tallies.flatMap((tally, index) => (isCounted(tally) ? [] : [index]));
  goTo(open.find((index) => index > work.current) ?? open[0] ?? work.current);
}

function undo() {
  const step = work.history.pop();
  if (!step) return;
  work.tallies[step.index] = step.tally;
  goTo(step.index);
}

function toggleMarks() {
  byId("hide").setAttribute("aria-pressed", String(document.body.classList.toggle("bare")));
}

/** @param {number} factor */
function brighten(factor) {
  brightness = Math.min(Math.max(brightness * factor, 1.25 ** -6), 1.25 ** 12);
  document.body.style.setProperty("--brightness", String(brightness));
}

/** @param {Side} side @param {MouseEvent} event */
function clickField(side, event) {
  const toScreen = panel(side).getScreenCTM();
  if (!toScreen || !takesMarks(side)) return;
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(toScreen.inverse());
  const [width, height] = sheet.fields[work.current].size;
  if (x < 0 || y < 0 || x > width || y > height) return;
  // Nothing may change unseen.
  if (document.body.classList.contains("bare")) return toggleMarks();
  const { marks } = work.tallies[work.current];
  const hit = marks.find(
    (mark) => mark.side === side && Math.hypot(mark.x - x, mark.y - y) * toScreen.a <= MARK_RADIUS,
  );
  const added = { side, x: Number(x.toFixed(2)), y: Number(y.toFixed(2)) };
  change({ marks: hit ? marks.filter((mark) => mark !== hit) : [...marks, added] });
  saveAndShow();
}

/** A field that is not counted stays empty, so that it is never taken for zero. */
function countsAsCsv() {
  const column = sheet.header.indexOf("count");
  const tallies = new Map(sheet.fields.map((field, index) => [field.unit, work.tallies[index]]));
  const rows = sheet.rows.map((row, index) => {
    const tally = tallies.get(sheet.units[index]);
    const count = tally && isCounted(tally) ? String(tally.marks.length) : "";
    return row.map((cell, place) => (place === column ? count : cell));
  });
  /** @param {string} cell */
  const quoted = (cell) => (/^[\w.+-]*$/.test(cell) ? cell : `"${cell.replaceAll('"', '""')}"`);
  return [sheet.header, ...rows].map((row) => row.map(quoted).join(",") + "\n").join("");
}

function download() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([countsAsCsv()], { type: "text/csv" }));
  link.download = sheet.download;
  link.click();
  const open = work.tallies.filter((tally) => !isCounted(tally)).length;
  show(open > 0 ? `The file lacks the counts of ${counted(open, "field")}.` : undefined);
}

/** @param {string} name @param {Record<string, string | number>} attributes */
function shape(name, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  return element;
}

/** The counting frame, with the exclusion line extended to the edges of the view.
 * @param {Field} field */
function frameShapes(field) {
  const [left, top, width, height] = field.frame;
  const exclusion = `M${left} 0V${top + height}H${left + width}V${field.size[1]}`;
  const inclusion = `M${left} ${top}H${left + width}V${top + height}`;
  return [
    shape("path", { class: "halo", d: exclusion + inclusion }),
    shape("path", { class: "inclusion", d: inclusion }),
    shape("path", { class: "exclusion", d: exclusion }),
    shape("path", { class: "outline", d: field.outline }),
  ];
}

/** In the bottom left corner.
 * @param {Field} field @param {number} zoom Pixels of the screen for one of the image. */
function scaleBar(field, zoom) {
  const transform = `translate(0 ${field.size[1]}) scale(${1 / zoom})`;
  const bar = shape("g", { class: "bar", transform });
  const text = shape("text", { x: 10, y: -20 });
  text.textContent = field.bar.label.replace(/ um$/, " \u00b5m");
  bar.append(shape("rect", { x: 10, y: -13, width: field.bar.length * zoom, height: 4 }), text);
  return bar;
}

/** @param {Side} side @param {Field} field @param {Tally} tally */
function showPanel(side, field, tally) {
  const svg = panel(side);
  const href = field[side];
  if (!href) return;
  const [width, height] = field.size;
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.classList.toggle("counting", takesMarks(side));
  // The picture is kept while its field is shown, or it would flicker at each click.
  let picture = svg.querySelector(`image[data-unit="${field.unit}"]`);
  picture ??= shape("image", { href, width, height, "data-unit": field.unit });
  const view = shape("svg", { width, height });
  const zoom = svg.getScreenCTM()?.a || 1;
  const radius = MARK_RADIUS / zoom;
  const marks = tally.marks.map(({ side: own, x, y }) =>
    shape("circle", { class: own === side ? "mark" : "echo", cx: x, cy: y, r: radius }),
  );
  view.append(...frameShapes(field), scaleBar(field, zoom), ...marks);
  svg.replaceChildren(picture, view);
  const cells = counted(tally.marks.filter((mark) => mark.side === side).length, "cell");
  const weak = side === "lookup" && (field.match ?? 0) < WEAK_MATCH;
  const match = `match ${field.match}${weak ? " is weak: check that this is the same place" : ""}`;
  const name = side === "reference" ? "Reference" : `Look-up (${match})`;
  if (svg.nextElementSibling) {
    svg.nextElementSibling.classList.toggle("weak", weak);
    svg.nextElementSibling.textContent = takesMarks(side) ? `${name}: ${cells}` : name;
  }
}

/** @param {string} [notice] */
function show(notice) {
  const { current, tallies } = work;
  const field = sheet.fields[current];
  const cells = counted(tallies.reduce((sum, tally) => sum + tally.marks.length, 0), "cell");
  byId("progress").textContent =
    `${tallies.filter(isCounted).length} of ${counted(tallies.length, "field")} counted, ${cells}`;
  byId("place").textContent = `Field ${current + 1} (id ${field.id}): ${field.label}`;
  const notices = [
    notice,
    !saving && "This browser does not save your work. Download the counts before you leave.",
    field.failed && "These sections could not be aligned: the two fields may not correspond.",
  ].filter(Boolean);
  byId("notice").textContent = notices.join(" ");
  byId("notice").hidden = notices.length === 0;
  byId("undo").toggleAttribute("disabled", work.history.length === 0);
  [...byId("fields").children].forEach((button, index) => {
    button.classList.toggle("counted", isCounted(tallies[index]));
    button.setAttribute("aria-current", String(index === current));
  });
  SIDES.forEach((side) => showPanel(side, field, tallies[current]));
}

const actions = {
  previous: () => goTo(work.current - 1),
  next: () => goTo(work.current + 1),
  confirm: confirmField,
  undo,
  hide: toggleMarks,
  darker: () => brighten(0.8),
  brighter: () => brighten(1.25),
  download,
};

/** @type {Record<string, () => void>} */
const keys = {
  arrowleft: actions.previous,
  arrowright: actions.next,
  enter: confirmField,
  u: undo,
  h: toggleMarks,
  "-": actions.darker,
  "+": actions.brighter,
};

/** @param {KeyboardEvent} event */
function pressKey(event) {
  const key = event.key.toLowerCase();
  const command = event.ctrlKey || event.metaKey;
  const action = command ? key === "z" && !event.shiftKey && undo : !event.altKey && keys[key];
  if (!action || (key === "enter" && event.target instanceof HTMLButtonElement)) return;
  event.preventDefault();
  // A held Enter would record unseen fields as empty.
  if (!(event.repeat && key === "enter")) action();
}

/** @param {HTMLElement} button @param {() => void} action */
function onPress(button, action) {
  button.addEventListener("click", (event) => {
    // After a click with the mouse, Enter must confirm the field and not press the button again.
    if (event.detail > 0) button.blur();
    action();
  });
}

Object.entries(actions).forEach(([id, action]) => onPress(byId(id), action));
byId("subject").textContent = sheet.subject && `Subject: ${sheet.subject}`;
sheet.fields.forEach((field, index) => {
  const button = byId("fields").appendChild(document.createElement("button"));
  button.textContent = String(index + 1);
  button.title = `id ${field.id}`;
  onPress(button, () => goTo(index));
});
SIDES.forEach((side) => panel(side).addEventListener("click", (event) => clickField(side, event)));
if (!sheet.fields[0].lookup) {
  panel("lookup").parentElement?.setAttribute("hidden", "");
  byId("disector").hidden = true;
}
document.addEventListener("keydown", pressKey);
window.addEventListener("resize", () => show());
// Another tab with this sheet must not be overwritten by stale work.
window.addEventListener("storage", (event) => {
  if (event.key !== sheet.storage) return;
  work = { ...loadWork(), current: work.current };
  show();
});
saveAndShow();
