// The grid and labels that both charts share.

import { svg } from "./dom.js";

/** @import { Axis } from "./axis.js" */

const CHARACTER_WIDTH = 7;
const INSET = 8;

/**
 * Lays two axes over a chart at its present size.
 * @param {SVGSVGElement} chart
 * @param {Axis} across
 * @param {Axis} up
 */
export function frame(chart, across, up) {
  const { width, height } = chart.getBoundingClientRect();
  /** @param {Axis} axis */
  const widest = (axis) => CHARACTER_WIDTH * Math.max(1, ...axis.ticks.map((t) => t.label.length));
  const left = widest(up) + 8;
  const right = width - Math.max(widest(across) / 2 - INSET, 0);
  const bottom = height - 20;
  /** @param {number} share */
  const xAt = (share) => +(left + INSET + share * (right - left - 2 * INSET)).toFixed(1);
  /** @param {number} share */
  const yAt = (share) => +(bottom - INSET - share * (bottom - 2 * INSET)).toFixed(1);

  const lines = [
    ...across.ticks.map(({ share }) => `M${xAt(share)} 0V${bottom}`),
    ...up.ticks.map(({ share }) => `M${left} ${yAt(share)}H${right}`),
  ];
  const room = Math.max(right - left, 1);
  const every = Math.ceil(((across.ticks.length - 1) * (widest(across) + 4)) / room) || 1;
  const nodes = [
    svg("path", { class: "lines", d: lines.join("") }),
    ...across.ticks
      .filter((_, index) => index % every === 0)
      .map(({ share, label }) =>
        svg("text", { x: xAt(share), y: height - 4, "text-anchor": "middle" }, label),
      ),
    ...up.ticks.map(({ share, label }) =>
      svg("text", { x: left - 6, y: yAt(share) + 4, "text-anchor": "end" }, label),
    ),
  ];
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
