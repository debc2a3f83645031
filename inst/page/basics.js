// The few words that the scripts of all pages share.

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @param {string} name Without the extension. @param {string} extension @param {Blob} content */
export function saveFile(name, extension, content) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = `${name}.${extension}`;
  link.click();
}

/** @param {string} text */
export const asFileName = (text) => text.replace(/[^\p{L}\p{M}\p{N}]+/gu, "_");
