// Making elements. A string among the children is always text.

/** @typedef {Record<string, string | number>} Attributes */

/** @template {Element} T
 * @param {T} node @param {Attributes} attributes @param {(Node | string)[]} children */
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/** @template {keyof HTMLElementTagNameMap} K
 * @param {K} name @param {Attributes} attributes @param {(Node | string)[]} children */
export const html = (name, attributes, ...children) =>
  filled(document.createElement(name), attributes, children);

/** @template {keyof SVGElementTagNameMap} K
 * @param {K} name @param {Attributes} attributes @param {(Node | string)[]} children */
export const svg = (name, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

/** @param {string} text @param {() => void} action @param {Attributes} attributes */
export function button(text, action, attributes = {}) {
  const node = html("button", { type: "button", ...attributes }, text);
  node.addEventListener("click", action);
  return node;
}

/** @param {string} text @param {number} most */
export const shortened = (text, most) =>
  [...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text;
