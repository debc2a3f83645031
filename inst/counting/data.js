// What R wrote into the page.

/**
 * @typedef {"reference" | "lookup"} Side
 *
 * @typedef {object} Field
 * @property {number} id Of its first row in the CSV file.
 * @property {number} unit
 * @property {{size: number, unit: string}} pixel The width of a pixel of the image.
 * @property {string} label
 * @property {[number, number]} size Of the picture, in pixels of the image.
 * @property {[number, number, number, number]} frame Left, top, width and height in the picture.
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
 * @property {string[][]} rows The CSV file, but for the counter's work.
 * @property {number[]} units The field of each row.
 * @property {string} download How the name of the CSV file starts.
 * @property {string} storage How the keys of the stored work start.
 */
import { byId } from "../page/basics.js";

/** @type {Sheet} */
export const sheet = JSON.parse(byId("data").textContent);

/** @type {Side[]} */
export const shownSides = sheet.fields[0].lookup ? ["reference", "lookup"] : ["reference"];

/** The sections in which cells are counted: one for each direction. */
export const countedSides = shownSides.slice(0, sheet.directions);

/** @param {Side} side @returns {Side} */
export const otherSide = (side) => (side === "reference" ? "lookup" : "reference");
