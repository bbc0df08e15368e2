// The corner of the window where outcomes are announced.

import { div, h } from "./dom.js";
import { reason } from "./format.js";
import { icon } from "./icons.js";

const SHOWN_MS = 5000;

export const corner = h("div", { class: "corner stack", "aria-live": "polite" });

/**
 * @param {string} message
 * @param {boolean} bad
 */
function show(message, bad) {
  const dismiss = { type: "button", class: "button quiet", "aria-label": "Dismiss", click: () => toast.remove() };
  const toast = div(
    bad ? "card toast bad" : "card toast",
    icon(bad ? "alert" : "check"),
    h("p", { class: "grow" }, message),
    h("button", dismiss, icon("close")),
  );
  corner.prepend(toast);
  return toast;
}

/** @param {string} message */
export function announce(message) {
  const toast = show(message, false);
  setTimeout(() => toast.remove(), SHOWN_MS);
}

/**
 * A failure stays until it is dismissed.
 * @param {unknown} error
 */
export function complain(error) {
  show(reason(error), true);
}
