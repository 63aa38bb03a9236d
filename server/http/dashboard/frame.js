// The grid and labels that the charts share.

import { svg } from "./dom.js";
import { shortText } from "./text.js";

/** @import { Axis } from "./axis.js" */

const CHARACTER_WIDTH = 7;
const INSET = 8;

/**
 * Lays two axes over a chart at its present size.
 * @param {SVGSVGElement} chart
 * @param {Axis} across
 * @param {Axis} up
 * @param {string[]} [titles] Of the two axes.
 */
export function frame(chart, across, up, titles = []) {
  const { width, height } = chart.getBoundingClientRect();
  /** @param {Axis} axis */
  const widest = (axis) => CHARACTER_WIDTH * Math.max(1, ...axis.ticks.map((t) => t.label.length));
  const left = widest(up) + 8;
  const right = width - Math.max(widest(across) / 2 - INSET, 0);
  const top = titles[1] ? 20 : 0;
  const bottom = height - (titles[0] ? 38 : 20);
  /** @param {number} share */
  const xAt = (share) => +(left + INSET + share * (right - left - 2 * INSET)).toFixed(1);
  /** @param {number} share */
  const yAt = (share) => +(bottom - INSET - share * (bottom - top - 2 * INSET)).toFixed(1);

  const lines = [
    ...across.ticks.map(({ share }) => `M${xAt(share)} ${top}V${bottom}`),
    ...up.ticks.map(({ share }) => `M${left} ${yAt(share)}H${right}`),
  ];
  const room = Math.max(right - left, 1);
  const every = Math.ceil(((across.ticks.length - 1) * (widest(across) + 4)) / room) || 1;
  const nodes = [
    svg("path", { class: "lines", d: lines.join("") }),
    ...across.ticks
      .filter((_, index) => index % every === 0)
      .map(({ share, label }) =>
        svg("text", { x: xAt(share), y: bottom + 16, "text-anchor": "middle" }, label),
      ),
    ...up.ticks.map(({ share, label }) =>
      svg("text", { x: left - 6, y: yAt(share) + 4, "text-anchor": "end" }, label),
    ),
  ];
  const [below, above] = titles.map((title) => shortText(title, Math.ceil(room / CHARACTER_WIDTH)));
  const middle = { x: (left + right) / 2, "text-anchor": "middle" };
  if (below) nodes.push(svg("text", { class: "title", ...middle, y: height - 4 }, below));
  if (above) nodes.push(svg("text", { class: "title", x: 0, y: 12 }, above));
  return {
    nodes,
    bottom,
    /** @param {number} value */
    x: (value) => xAt(across.share(value)),
    /** @param {number} value */
    y: (value) => yAt(up.share(value)),
  };
}

/**
 * What a chart shows in place of data.
 * @param {string} message
 */
export const placeholder = (message) =>
  svg("text", { x: "50%", y: "50%", "text-anchor": "middle" }, message);

/**
 * The path through the points that two axes can show, with gaps for the others.
 * @param {number[][]} points Pairs of values.
 * @param {{x: (value: number) => number, y: (value: number) => number}} place
 * @param {Axis} up
 * @param {boolean} [steps] Each value holds until the next.
 */
export function line(points, { x, y }, up, steps = false) {
  const parts = points.map(([at, value], i) => {
    if (!up.shows(value)) return "";
    // "h0" draws a dot, in case the value has gaps on both sides.
    if (i === 0 || !up.shows(points[i - 1][1])) return `M${x(at)} ${y(value)}h0`;
    return steps ? `H${x(at)}V${y(value)}` : `L${x(at)} ${y(value)}`;
  });
  return parts.join("");
}
