// The download: the sheet that R reads, with all that is needed to go on counting elsewhere.
// docs/file-formats.md describes its columns.

/** @import {Field} from "./data.js" */
/** @import {Tally} from "./tally.js" */
/** @typedef {Record<string, string>} Row */
import { asInert, formatCsv, fromInert, parseCsv } from "../page/csv.js";
import { clamp } from "../page/basics.js";
import { countedSides, sheet } from "./data.js";
import { asFinished, cellsOf, marksOn } from "./tally.js";

/** Two samples can have the same keys, so these columns must agree too. */
const IDENTIFYING = ["subject", "image", "directions"];

/** @param {string[]} header @param {string[]} cells @returns {Row} */
const asRow = (header, cells) =>
  Object.fromEntries(header.map((name, place) => [name, cells[place] ?? ""]));

const sheetRows = sheet.rows.map((cells) => asRow(sheet.header, cells));

/** Positions are shares of the frame, so that they suit any guard and resolution.
 * @param {Tally} tally @param {Field} field */
function formatMarks({ marks, typed }, { frame: [left, top, width, height] }) {
  const places = marks.map(({ side, x, y }) =>
    [side[0], ((x - left) / width).toFixed(4), ((y - top) / height).toFixed(4)].join(":"),
  );
  const numbers = countedSides.filter((side) => typed[side] !== undefined);
  return [...places, ...numbers.map((side) => `${side[0]}=${typed[side]}`)].join(" ");
}

/** A field that is not finished has an empty count, which R never takes for zero.
 * @param {string} name @param {Tally[]} tallies */
export function formatCounts(name, tallies) {
  const header = [...new Set([...sheet.header, "counted_by", "page_marks"])];
  const rows = sheetRows.map((row, place) => {
    const index = sheet.fields.findIndex((field) => field.unit === sheet.units[place]);
    /** @type {Row} */
    const filled = {
      ...row,
      count: tallies[index].finished ? String(cellsOf(tallies[index])) : "",
      counted_by: asInert(name),
      page_marks: formatMarks(tallies[index], sheet.fields[index]),
    };
    return header.map((column) => filled[column]);
  });
  return formatCsv([header, ...rows]);
}

/** @param {Field} field @param {string} fault */
const fieldError = (field, fault) =>
  new Error(`For id ${field.id}, ${fault}. Correct it, or load the file as it was downloaded.`);

/** @param {string} text @param {Field} field */
function parseMarks(text, field) {
  const [left, top, width, height] = field.frame;
  /** @type {Tally} */
  const tally = { marks: [], typed: {}, finished: false };
  for (const word of text.match(/\S+/g) ?? []) {
    const [, letter, typed, u, v] =
      /^(.)(?:=(\d{1,9})|:(-?\d+\.\d+):(-?\d+\.\d+))$/.exec(word) ?? [];
    const side = countedSides.find((name) => name[0] === letter);
    if (!side) throw fieldError(field, "page_marks is damaged");
    if (typed) {
      tally.typed[side] = Number(typed);
    } else {
      // A mark from a sheet with a wider guard must stay in sight.
      const x = clamp(left + Number(u) * width, 0, field.size[0]);
      tally.marks.push({ side, x, y: clamp(top + Number(v) * height, 0, field.size[1]) });
    }
  }
  for (const side of countedSides) if (marksOn(tally, side).length > 0) delete tally.typed[side];
  return tally;
}

/** @param {Row[]} rows Those of one field. @param {Field} field @returns {Tally} */
function parseTally(rows, field) {
  const { count, page_marks: marks = "" } = rows[0];
  if (rows.some((row) => row.count !== count)) {
    throw fieldError(field, "the rows of the same field have different counts");
  }
  const tally = parseMarks(marks, field);
  if (count === "" || count === "NA") return tally;
  if (!/^\d{1,9}(\.0)?$/.test(count)) throw fieldError(field, "the count is no whole number");
  if (marks === "") tally.typed.reference = Number(count);
  if (cellsOf(tally) !== Number(count)) throw fieldError(field, "count and page_marks disagree");
  return asFinished(tally);
}

/** The rows that have a key, whatever the separator and whatever stands above the header.
 * @param {string} text */
function parseRows(text) {
  for (const separator of ",;\t") {
    const table = parseCsv(text, separator);
    const lower = table.map((cells) => cells.map((cell) => cell.toLowerCase()));
    const start = lower.findIndex((cells) => cells.includes("key") && cells.includes("count"));
    if (start < 0) continue;
    const rows = table.slice(start + 1).map((cells) => asRow(lower[start], cells));
    return rows.filter((row) => row.key !== "");
  }
  throw new Error("It lacks the columns key and count. Choose a CSV file from Download counts.");
}

/** Throws an error with the cause and the cure, unless the file fits this sheet.
 * @param {string} text */
export function parseCounts(text) {
  const found = parseRows(text);
  const byKey = new Map(found.map((row) => [row.key, row]));
  const rows = sheetRows.map((own) => {
    const row = byKey.get(own.key);
    if (!row || found.length !== sheetRows.length) {
      throw new Error("Its rows are not those of this sample. Choose a download of this sheet.");
    }
    for (const column of IDENTIFYING.filter((name) => name in row && name in own)) {
      const [theirs, ours] = [row[column], own[column]].map((cell) => fromInert(cell).trim());
      // A spreadsheet turns 007 into 7.
      if (theirs !== ours && Number(theirs) !== Number(ours)) {
        throw new Error(`It has ${column} ${theirs}, not ${ours}. Choose a file of this sheet.`);
      }
    }
    return row;
  });
  const names = new Set(rows.map((row) => row.counted_by ?? ""));
  if (names.size > 1) throw new Error("It names several counters. Keep each in a file of its own.");
  return {
    name: fromInert([...names][0]),
    tallies: sheet.fields.map((field) =>
      parseTally(rows.filter((_, place) => sheet.units[place] === field.unit), field),
    ),
  };
}
