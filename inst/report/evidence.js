// The way from a measure to its subjects, and from a subject to its images.

import { byId } from "../page/basics.js";
import { report } from "./data.js";
import { html } from "./elements.js";
import { showMap, showTypes } from "./map.js";
import { groupFigure, outcomeFigure } from "./subjects.js";

const dialog = /** @type {HTMLDialogElement} */ (byId("evidence"));
const [measureChoice, subjectChoice] =
  ["measure", "subject"].map((id) => /** @type {HTMLSelectElement} */ (byId(id)));

let currentImage = 0;

/** @param {number} index */
function showMeasure(index) {
  const { name, findings, outcome, types } = report.measures[index];
  measureChoice.selectedIndex = index;
  byId("said").replaceChildren(...findings.map((text) => html("p", {}, text)));
  byId("plots").replaceChildren(
    groupFigure(report.measures[index]), ...(outcome ? [outcomeFigure(name, outcome)] : []),
  );
  showTypes((type) => types[0] === null || types.includes(type));
}

/** @param {number} subject */
function showSubject(subject, image = report.images.findIndex((own) => own.subject === subject)) {
  const values = report.measures[measureChoice.selectedIndex].images;
  const { name } = report.subjects[subject];
  subjectChoice.selectedIndex = subject;
  for (const dot of dialog.querySelectorAll("circle")) {
    dot.classList.toggle("chosen", report.subjects[Number(dot.dataset.subject)].name === name);
  }
  byId("images").replaceChildren(...report.images.flatMap((own, index) => {
    const { name: owner, group } = report.subjects[own.subject];
    if (owner !== name) return [];
    const where = own.subject === subject ? "" : ` (${report.groups[group].name})`;
    const value = values[index] === null ? "" : `: ${values[index]}`;
    return html("button", { type: "button", "data-image": index }, own.name + where + value);
  }));
  showImage(image);
}

/** @param {number} index */
function showImage(index) {
  currentImage = index;
  for (const entry of byId("images").querySelectorAll("button")) {
    entry.setAttribute("aria-current", String(entry.dataset.image === String(index)));
  }
  showMap(index);
}

/** Shows a measure with the image that was last looked at, or another. @param {number} measure */
function openEvidence(measure, image = currentImage) {
  if (!dialog.open) dialog.showModal();
  showMeasure(measure);
  showSubject(report.images[image].subject, image);
}

/** @param {MouseEvent} event */
function follow(event) {
  const origin = /** @type {Element} */ (event.target);
  const link = origin.closest("[data-measure], [data-subject], [data-image]");
  if (!link) return;
  event.preventDefault();
  const { measure, subject, image } = /** @type {HTMLElement} */ (link).dataset;
  if (measure) {
    openEvidence(Number(measure));
    dialog.scrollTo(0, 0);
    return;
  }
  if (subject) showSubject(Number(subject));
  else if (dialog.open) showImage(Number(image));
  else openEvidence(0, Number(image));
  byId("cells").scrollIntoView({ block: "nearest" });
}

export function listenToLinks() {
  for (const kind of new Set(report.measures.map((measure) => measure.kind))) {
    const own = report.measures.filter((measure) => measure.kind === kind);
    const options = own.map(({ name }) => html("option", {}, name));
    measureChoice.append(html("optgroup", { label: kind }, ...options));
  }
  for (const { name, group } of report.subjects) {
    subjectChoice.append(html("option", {}, `${name} (${report.groups[group].name})`));
  }
  measureChoice.addEventListener("change", () => openEvidence(measureChoice.selectedIndex));
  subjectChoice.addEventListener("change", () => showSubject(subjectChoice.selectedIndex));
  byId("close").addEventListener("click", () => dialog.close());
  document.addEventListener("click", follow);
}
