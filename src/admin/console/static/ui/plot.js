// A line plot over time, whose legend gives the values at the pointer, or else the latest.

import { card } from "./cards.js";
import { div, h, setChildren, svg } from "./dom.js";

/** @typedef {{ name: string, colour: "accent" | "second" | "bad", values: number[] }} Series */

/**
 * The least round number that is at least `value`, in units of a power of `base`.
 * @param {number} value
 * @param {number} base
 */
function ceiling(value, base) {
  const unit = base ** Math.floor(Math.log(value) / Math.log(base));
  return unit * ([1, 2, 4, 6, 10, 20, 40, 60, 100, 200, 400, 600].find((step) => unit * step >= value) ?? base);
}

/** @param {string} when */
const clock = (when) => new Date(when).toLocaleTimeString();

/**
 * @param {{ title: string, format: (value: number) => string, least: number, base?: number }} options
 *   `least` is the smallest top of the scale
 * @param {string[]} times evenly spaced
 * @param {Series[]} series
 */
export function plot({ title, format, least, base = 1000 }, times, series) {
  const top = ceiling(Math.max(least, ...series.flatMap(({ values }) => values)), base);
  const last = times.length - 1;
  const width = Math.max(last, 1);

  // The first series is drawn last, on top.
  const lines = series.toReversed().flatMap(({ colour, values }) => {
    const points = values.map((value, x) => `${x},${100 - (100 * value) / top}`).join(" ");
    const area = svg("path", { class: `area series-${colour}`, d: `M0,100 ${points} ${last},100` });
    return points ? [area, svg("path", { class: `series-${colour}`, d: `M${points}` })] : [];
  });
  const cursor = svg("path", { class: "cursor" });
  const peaks = series.map(({ name, values }) => `${name} at most ${format(Math.max(0, ...values))}`).join(", ");
  const drawing = svg(
    "svg",
    { viewBox: `0 0 ${width} 100`, preserveAspectRatio: "none", role: "img", "aria-label": peaks },
    svg("path", { class: "grid", d: [0, 50, 100].map((y) => `M0,${y}H${width}`).join("") }),
    ...lines,
    cursor,
  );
  const legend = div("row legend");

  /** @param {number} [x] */
  function pointAt(x) {
    cursor.setAttribute("d", x === undefined ? "" : `M${x},0V100`);
    const readings = series.map(({ name, colour, values }) =>
      h("span", {}, h("i", { class: `series-${colour}` }), `${name} ${format(values[x ?? last] ?? 0)}`),
    );
    setChildren(legend, ...readings);
  }

  drawing.addEventListener("pointermove", (event) => {
    const box = drawing.getBoundingClientRect();
    pointAt(Math.round((width * (event.clientX - box.left)) / box.width));
  });
  drawing.addEventListener("pointerleave", () => pointAt());
  pointAt();

  const scale = div("scale", ...[top, top / 2, 0].map((value) => h("span", {}, format(value))));
  const ends = div("times", ...[times[0], times[last]].map((when) => when && h("span", {}, clock(when))));
  return card({ title, actions: [legend] }, div("body", div("plot", scale, drawing, ends)));
}
