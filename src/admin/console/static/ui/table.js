// Tables, whole or a page at a time.

import { button } from "./controls.js";
import { div, h, setChildren } from "./dom.js";

/** @import { Child } from "./dom.js" */

/**
 * @template T
 * @typedef {{ title: Child, kind?: "wide" | "number" | "actions" | "tick", cell: (item: T) => Child | Child[] }} Column
 */

/**
 * @template T
 * @typedef {{ items: T[], next?: () => Promise<Page<T>> }} Page
 */

/**
 * @template T
 * @param {Column<T>[]} columns
 * @param {Page<T>} first
 * @param {Child} whenEmpty
 */
export function table(columns, first, whenEmpty) {
  const titles = columns.map(({ title, kind }) =>
    h("th", { scope: "col", class: kind }, kind === "actions" ? h("span", { class: "unseen" }, title) : title),
  );
  const body = h("tbody");
  const rows = div("scroller", h("table", {}, h("thead", {}, h("tr", {}, ...titles)), body));
  const element = h("div");

  /** @param {T} item */
  const row = (item) =>
    h("tr", {}, ...columns.map(({ kind, cell }) => h("td", { class: kind }, ...[cell(item)].flat())));

  /** @param {Page<T>} page */
  function add({ items, next }) {
    const added = items.map(row);
    body.append(...added);
    const more =
      next &&
      button("Show more", async () => {
        const [firstAdded] = add(await next());
        /** @type {HTMLElement | null} */ ((firstAdded ?? element).querySelector("a, button"))?.focus();
      });
    setChildren(element, body.rows.length || more ? rows : whenEmpty, more && div("more", more));
    return added;
  }

  add(first);
  return element;
}
