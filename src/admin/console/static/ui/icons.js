// Line icons on a grid of 24 by 24.

import { svg } from "./dom.js";

const PATHS = {
  alert: "M12 3l10 18H2zM12 10v5M12 18v.1",
  bucket: "M4 6c0-4 16-4 16 0s-16 4-16 0l2 13c.5 3.5 11.5 3.5 12 0l2-13",
  chart: "M3 3v18h18M7 15l4-5 4 3 5-7",
  check: "M4 13l5 5L20 6",
  close: "M6 6l12 12M18 6L6 18",
  copy: "M9 9h12v12H9zM5 15H3V3h12v2",
  download: "M12 3v12M7 10l5 5 5-5M4 20h16",
  edit: "M4 20l1-5L16 4l4 4L9 19zM14 6l4 4",
  file: "M5 3h9l5 5v13H5zM14 3v5h5",
  folder: "M3 5h6l2 3h10v12H3z",
  key: "M12 16a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0M11 13l9-9M16 8l3 3",
  leave: "M10 4H4v16h6M10 12h11M16 7l5 5-5 5",
  link: "M9 15l6-6M11 6l2-2a5 5 0 0 1 7 7l-2 2M13 18l-2 2a5 5 0 0 1-7-7l2-2",
  person: "M16 8a4 4 0 1 1-8 0 4 4 0 0 1 8 0M4 21c0-7 16-7 16 0",
  plus: "M12 5v14M5 12h14",
  rotate: "M20 12a8 8 0 1 1-3-6.2L20 8M20 3v5h-5",
  search: "M17 10.5a6.5 6.5 0 1 1-13 0 6.5 6.5 0 0 1 13 0M15.5 15.5L21 21",
  theme: "M20 14.5A8.5 8.5 0 1 1 9.5 4 7 7 0 0 0 20 14.5",
  trash: "M4 7h16M9 7V4h6v3M6 7l1 14h10l1-14",
  undo: "M8 4L3 9l5 5M3 9h12a5.5 5.5 0 0 1 0 11h-4",
  upload: "M12 15V3M7 8l5-5 5 5M4 20h16",
};

/** @typedef {keyof typeof PATHS} Icon */

/** @param {Icon} name */
export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
}
