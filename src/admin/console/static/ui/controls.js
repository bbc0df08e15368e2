// Buttons and labelled fields.

import { div, h } from "./dom.js";
import { icon } from "./icons.js";
import { complain } from "./notices.js";

/** @import { Attributes } from "./dom.js" */
/** @import { Icon } from "./icons.js" */

/**
 * Runs `action` unless the control's last one is still running. The control is not disabled, which would lose the focus.
 * @param {HTMLElement} control
 * @param {() => unknown} action
 * @param {(error: unknown) => void} failed
 */
export async function whileBusy(control, action, failed) {
  if (control.ariaDisabled) return;
  control.ariaDisabled = "true";
  try {
    await action();
  } catch (error) {
    failed(error);
  } finally {
    control.ariaDisabled = null;
  }
}

/**
 * @param {string} label
 * @param {() => unknown} action
 * @param {{ icon?: Icon, look?: "primary" | "danger" | "quiet" }} options a quiet button shows its icon alone
 */
export function button(label, action, { icon: name, look } = {}) {
  const element = h(
    "button",
    { type: "button", class: `button ${look ?? ""}`, ...(look === "quiet" && { "aria-label": label, title: label }) },
    name && icon(name),
    look !== "quiet" && label,
  );
  element.addEventListener("click", () => whileBusy(element, action, complain));
  return element;
}

/**
 * @param {Icon} name
 * @param {string} label
 * @param {() => unknown} action
 */
export const iconButton = (name, label, action) => button(label, action, { icon: name, look: "quiet" });

/** @param {Attributes} attributes */
export const input = (attributes = {}) => h("input", { autocomplete: "off", spellcheck: "false", ...attributes });

/**
 * @param {string} text
 * @param {number} rows
 */
export const textarea = (text, rows) => h("textarea", { rows, spellcheck: "false" }, text);

/**
 * @param {[value: string | number, label: string][]} options
 * @param {string | number} [chosen]
 */
export function select(options, chosen) {
  return h("select", {}, ...options.map(([value, label]) => h("option", { value, selected: value === chosen }, label)));
}

let fields = 0;

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {{ hint?: string, beside?: HTMLElement }} options
 */
export function field(label, control, { hint, beside } = {}) {
  control.id = `field-${++fields}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return div(
    "field",
    h("label", { for: control.id }, label),
    beside ? div("row", div("grow", control), h("div", {}, beside)) : control,
    hint && h("p", { class: "muted", id: `${control.id}-hint` }, hint),
  );
}

/**
 * @param {string} label
 * @param {boolean} checked
 */
export function checkbox(label, checked = false) {
  const box = h("input", { type: "checkbox", checked });
  return { box, element: h("label", { class: "row" }, box, label) };
}

/**
 * @param {string} label
 * @param {string} value
 */
export function copyableField(label, value) {
  const control = input({ readonly: true, value, focus: () => control.select() });
  const copy = button(
    "Copy",
    async () => {
      control.select();
      // Pages without TLS have no clipboard API, except on localhost.
      if (navigator.clipboard) await navigator.clipboard.writeText(value);
      else if (!document.execCommand("copy")) return;
      copy.replaceChildren(icon("check"), "Copied");
    },
    { icon: "copy" },
  );
  return field(label, control, { beside: copy });
}

/**
 * The slash key moves the focus here.
 * @param {string} label
 * @param {string} value
 * @param {(text: string) => void} search
 */
export function searchBox(label, value, search) {
  const control = input({ type: "search", id: "search", value, placeholder: label, "aria-label": label });
  const form = h("form", { class: "search", role: "search" }, icon("search"), control);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    search(control.value);
  });
  control.addEventListener("input", () => control.value || search(""));
  return form;
}

/** @param {string} text */
export const commaSeparated = (text) => text.split(",").flatMap((word) => word.trim() || []);
