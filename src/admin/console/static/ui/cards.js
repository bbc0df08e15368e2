// The blocks that pages are made of.

import { div, h, muted } from "./dom.js";
import { reason } from "./format.js";
import { icon } from "./icons.js";

/** @import { Child } from "./dom.js" */
/** @import { Icon } from "./icons.js" */

/**
 * @param {string} title
 * @param {Child[]} actions
 */
export function heading(title, ...actions) {
  return h("header", { class: "row" }, h("h1", { class: "grow", tabindex: -1 }, title), ...actions);
}

/**
 * @param {{ title: string, about?: string, actions?: Child[] }} header
 * @param {Child[]} content
 */
export function card({ title, about, actions = [] }, ...content) {
  const header = h("header", { class: "row" }, div("grow", h("h2", {}, title), about && muted(about)), ...actions);
  return h("section", { class: "card", "aria-label": title }, header, ...content);
}

/**
 * A card that shows its own failure to load, because a key may be allowed one part of a page and not another.
 * @param {string} title
 * @param {Promise<HTMLElement>} loading
 */
export function cardOrRefusal(title, loading) {
  return loading.catch((error) => card({ title }, div("body", muted(reason(error)))));
}

/**
 * @param {Icon} name
 * @param {string} title
 * @param {string} [advice]
 */
export const empty = (name, title, advice) => div("empty", icon(name), h("strong", {}, title), advice && muted(advice));

/**
 * @param {string} text
 * @param {"good" | "warn" | "bad" | ""} tone
 */
export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);

/** @param {[string, Child][]} pairs those without a value are left out */
export function facts(pairs) {
  const terms = pairs.flatMap(([name, value]) => (value ? [h("dt", {}, name), h("dd", {}, value)] : []));
  return h("dl", { class: "facts" }, ...terms);
}

/**
 * @param {Icon} name
 * @param {string} text
 * @param {string} [href]
 */
export const entry = (name, text, href) =>
  h(href ? "a" : "span", { class: "entry", href }, icon(name), h("bdi", {}, text));
