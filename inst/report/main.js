// Brings the report to life. Without this it is a page of findings, figures and tables.

import { report } from "./data.js";
import { html } from "./elements.js";
import { listenToLinks } from "./evidence.js";
import { offerToSave } from "./figures.js";
import { showHeatmap } from "./heatmap.js";
import { listenToMap } from "./map.js";
import { enliven } from "./tables.js";

listenToLinks();
listenToMap();
if (report.heat) showHeatmap(report.heat);
document.querySelectorAll("table").forEach(enliven);
document.querySelectorAll("img").forEach(offerToSave);
document.querySelector("nav")?.append(
  html("button", { type: "button", "data-measure": 0 }, "Subjects and maps"),
);
document.body.classList.add("live");

// On paper nothing can be unfolded.
addEventListener("beforeprint", () => {
  const folded = document.querySelectorAll("dl details:not([open]), .still details:not([open])");
  const toggle = () => folded.forEach((details) => details.toggleAttribute("open"));
  toggle();
  addEventListener("afterprint", toggle, { once: true });
});
