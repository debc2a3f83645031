// CSV text, as this page writes it and as a spreadsheet saves it again.

/** A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
 * @param {string} text */
export const asInert = (text) => text.replace(/^(?=\s*[-=+@])/, "'");

/** @param {string} text */
export const fromInert = (text) => text.replace(/^'(?=\s*[-=+@])/, "");

/** @param {string[][]} rows */
export function formatCsv(rows) {
  /** @param {string} cell */
  const quoted = (cell) => (/^[\w.+-]*$/.test(cell) ? cell : `"${cell.replaceAll('"', '""')}"`);
  return rows.map((row) => row.map(quoted).join(",") + "\n").join("");
}

/** @param {ArrayBuffer} bytes */
export function decodeText(bytes) {
  const encoding = new Uint8Array(bytes)[0] === 0xff ? "utf-16" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** @param {string} text @param {string} separator */
export function parseCsv(text, separator) {
  const cell = `(?:"([^"]*(?:""[^"]*)*)"|([^${separator}\r\n]*))(${separator}|\r\n?|\n|$)`;
  /** @type {string[][]} */
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(new RegExp(cell, "g"))) {
    rows[rows.length - 1].push((quoted?.replaceAll('""', '"') ?? plain).trim());
    if (end !== separator) rows.push([]);
  }
  return rows;
}
