// Reads and writes S3's XML.

/**
 * @param {Element} parent
 * @param {string} path names of nested elements, such as "Expiration>Days"
 */
export const all = (parent, path) => [...parent.querySelectorAll(`:scope>${path}`)];

/**
 * @param {Element} parent
 * @param {string} path
 */
export const texts = (parent, path) => all(parent, path).map((element) => element.textContent);

/**
 * @param {Element} parent
 * @param {string} path
 */
export const text = (parent, path) => texts(parent, path)[0] ?? "";

/**
 * @param {string} name
 * @param {string} value
 */
export const leaf = (name, value) =>
  branch(
    name,
    value.replace(/[&<>\r\n\t]/g, (c) => `&#${c.charCodeAt(0)};`),
  );

/**
 * @param {string} name
 * @param {string[]} children XML
 */
export const branch = (name, ...children) => `<${name}>${children.join("")}</${name}>`;

/**
 * @param {Element} element
 * @returns {string}
 */
export function indented(element, margin = "") {
  const children = [...element.children].map((child) => `\n${indented(child, `${margin}  `)}`);
  const name = element.localName;
  return margin + (children.length ? branch(name, ...children, `\n${margin}`) : leaf(name, element.textContent));
}
