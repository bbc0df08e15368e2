// Modal dialogs. The browser keeps the focus inside, closes them on Escape, and gives the focus back.

import { button, whileBusy } from "./controls.js";
import { h } from "./dom.js";
import { reason } from "./format.js";

/** @import { Child } from "./dom.js" */

/**
 * @param {string} title
 * @param {(close: () => void) => HTMLElement} content
 */
function open(title, content) {
  const dialog = h("dialog", { "aria-label": title });
  dialog.addEventListener("close", () => dialog.remove());
  dialog.append(content(() => dialog.close()));
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * Makes `form` run `action` when it is submitted, and show a failure in `problem`.
 * @param {HTMLFormElement} form
 * @param {{ submit: HTMLElement, problem: HTMLElement }} parts
 * @param {() => unknown} action
 */
export function onSubmit(form, { submit, problem }, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    problem.textContent = "";
    whileBusy(submit, action, (error) => (problem.textContent = reason(error)));
  });
  return form;
}

/**
 * A form that stays open, with the reason, if its action fails.
 * @param {{ title: string, verb: string, danger?: boolean, body: Child[], action: () => unknown }} options
 */
export function ask({ title, verb, danger, body, action }) {
  open(title, (close) => {
    const problem = h("p", { class: "problem", role: "alert" });
    const submit = h("button", { class: danger ? "button danger" : "button primary" }, verb);
    const footer = h("footer", { class: "row" }, button("Cancel", close), submit);
    const form = h("form", { class: "stack" }, h("h2", {}, title), ...body, problem, footer);
    return onSubmit(form, { submit, problem }, async () => {
      await action();
      close();
    });
  });
}

/**
 * @param {string} title
 * @param {Child[]} body
 */
export function tell(title, ...body) {
  open(title, (close) => {
    const footer = h("footer", { class: "row" }, button("Done", close, { look: "primary" }));
    return h("div", { class: "stack" }, h("h2", {}, title), ...body, footer);
  });
}
