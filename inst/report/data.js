// What R wrote into the page. A number that stands for a subject, group or type is its index.

/**
 * @typedef {object} Image
 * @property {string} name
 * @property {number} subject
 * @property {number} n Its cells, of which `drawn` are in `cells`.
 * @property {number} drawn
 * @property {number[]} counts Of all its cells, by type.
 * @property {number} step The length for which one stands in `size`, `cells` and `rings`.
 * @property {[number, number]} size
 * @property {string} cells Packed triples: right, down, and type * slabs + slab.
 * @property {string} rings The window's outlines as packed pairs, with spaces between them.
 * @property {string} edges The z between the slabs of a 3D image, with spaces between them.
 *
 * @typedef {object} Outcome A scatter, or with a `key` the survival curves of two halves.
 * @property {{subject: number, x: number, y: number, half?: number, event?: boolean}[]} points
 * @property {string} xlab
 * @property {string} ylab
 * @property {[number[], number[]]} ticks
 * @property {string[]} [key]
 *
 * @typedef {object} Measure
 * @property {string} name
 * @property {string} kind
 * @property {string} label
 * @property {(number | null)[]} types
 * @property {(number | null)[]} values By subject.
 * @property {(number | null)[]} means By group.
 * @property {(number | null)[]} images
 * @property {number[]} ticks
 * @property {string[]} findings
 * @property {Outcome | null} outcome
 *
 * @typedef {object} HeatCell
 * @property {number} measure
 * @property {number} row
 * @property {number} column
 * @property {number | null} value
 * @property {number | null} shade Steps from the middle colour.
 * @property {boolean} marked
 *
 * @typedef {{title: string, limit: number, cells: HeatCell[]}} Layer
 * @typedef {{types: string[], colours: string[], layers: Layer[]}} Heat
 *
 * @typedef {object} Report
 * @property {string} unit
 * @property {number} slabs
 * @property {string[]} halves The colours of two survival curves.
 * @property {{name: string, colour: string}[]} groups
 * @property {{name: string, group: number}[]} subjects One for each group that a subject is in.
 * @property {{name: string, colour: string, symbol: number}[]} types With R's plotting symbols.
 * @property {Image[]} images
 * @property {Measure[]} measures
 * @property {Heat | null} heat
 */
import { byId } from "../page/basics.js";

/** @type {Report} */
export const report = JSON.parse(byId("data").textContent);

/** @param {string} base64 */
export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

/** @param {string} packed */
export const unpack = (packed) => new Uint16Array(bytesOf(packed).buffer);
