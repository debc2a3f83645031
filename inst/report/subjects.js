// A dot for each subject: by group, or against the outcome.

/** @import {Measure, Outcome} from "./data.js" */
import { report } from "./data.js";
import { shortened } from "./elements.js";
import { figure, mark, stroke, textAt } from "./figures.js";

const PLOT = { width: 440, height: 330, left: 78, right: 420, top: 40, bottom: 282 };

/** @param {number[]} ticks @param {number} from @param {number} to
 * @returns {(value: number) => number} */
const scaleOf = (ticks, from, to) => (value) =>
  from + (0.03 + (0.94 * (value - ticks[0])) / (ticks[ticks.length - 1] - ticks[0])) * (to - from);

/** The frame and the upright axis. @param {number[]} ticks @param {string} title */
function openPlot(ticks, title) {
  const { left, right, top, bottom } = PLOT;
  const y = scaleOf(ticks, bottom, top);
  /** @type {SVGElement[]} */
  const parts = [
    stroke(`M${left} ${top}V${bottom}H${right}`),
    textAt(shortened(title, 48), -(top + bottom) / 2, 10, { transform: "rotate(-90)" }),
    ...ticks.flatMap((tick) => [
      stroke(`M${left} ${y(tick)}h-5`),
      textAt(String(tick), left - 8, y(tick), { "text-anchor": "end" }),
    ]),
  ];
  return { y, parts };
}

/** @param {number} subject @param {string} value @param {number} cx @param {number} cy
 * @param {string} colour */
const dot = (subject, value, cx, cy, colour, fill = colour) =>
  mark("circle", `${report.subjects[subject].name}: ${value}`, {
    cx, cy, r: report.subjects.length > 30 ? 3.5 : 5, "data-subject": subject,
    fill, stroke: colour, "stroke-width": 1.5,
  });

/** @param {Measure} measure */
export function groupFigure({ name, label, values, means, ticks }) {
  const { y, parts } = openPlot(ticks, label);
  const room = (PLOT.right - PLOT.left) / report.groups.length;
  report.groups.forEach((group, index) => {
    const middle = PLOT.left + (index + 0.5) * room;
    const mean = means[index];
    parts.push(textAt(shortened(group.name, Math.max(3, room / 7)), middle, PLOT.bottom + 16));
    if (mean !== null) {
      const bar = `M${middle - 0.35 * room} ${y(mean)}h${0.7 * room}`;
      parts.push(stroke(bar, { "stroke-width": 2 }));
    }
    const own = values.flatMap((value, subject) =>
      value !== null && report.subjects[subject].group === index ? [{ value, subject }] : []);
    own.forEach(({ value, subject }, place) => {
      const x = middle + 0.6 * room * ((place + 0.5) / own.length - 0.5);
      parts.push(dot(subject, `${value} (${group.name})`, x, y(value), group.colour));
    });
  });
  const caption = "Each dot is a subject, and opens its images. Bars are the group means.";
  return figure(name, caption, [PLOT.width, PLOT.height], parts);
}

/** @param {string} name @param {Outcome} outcome */
export function outcomeFigure(name, { points, xlab, ylab, ticks, key }) {
  const { left, right, bottom } = PLOT;
  const { y, parts } = openPlot(ticks[1], ylab);
  const x = scaleOf(ticks[0], left, right);
  parts.push(textAt(shortened(xlab, 52), (left + right) / 2, bottom + 38));
  for (const tick of ticks[0]) {
    parts.push(stroke(`M${x(tick)} ${bottom}v5`), textAt(String(tick), x(tick), bottom + 16));
  }
  key?.forEach((text, half) => {
    const style = { stroke: report.halves[half], "stroke-width": 2, "stroke-dasharray": half * 5 };
    const steps = points.filter((at) => at.half === half + 1).map((at) => `H${x(at.x)}V${y(at.y)}`);
    parts.push(
      stroke(`M${x(0)} ${y(1)}${steps.join("")}`, style),
      stroke(`M${left} ${10 + 17 * half}h25`, style),
      textAt(text, left + 32, 10 + 17 * half, { "text-anchor": "start" }),
    );
  });
  for (const at of points) {
    const colour = report.halves[(at.half ?? 1) - 1];
    const value = key ? `${at.event ? "event" : "censored"} at ${at.x}` : `${at.x}, ${at.y}`;
    const fill = at.event === false ? "#fff" : colour;
    parts.push(dot(at.subject, value, x(at.x), y(at.y), colour, fill));
  }
  const caption = key
    ? "Kaplan-Meier curves; open dots are censored. The test does not split at the median."
    : "Each dot is a subject.";
  const all = `${caption} No covariate is allowed for here.`;
  return figure(`${name} and outcome`, all, [PLOT.width, PLOT.height], parts);
}
