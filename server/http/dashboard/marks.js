// How an evaluation looks, in every chart.

import { fill, html, svg } from "./dom.js";

/** @import { Row } from "./types.d.ts" */

/** What each class means, in the order of drawing. */
const LOOKS = {
  stopped: "Stopped early",
  infeasible: "Infeasible",
  failed: "Failed",
  poor: "Worse half",
  fair: "Better half",
  good: "Best tenth",
  front: "On the front",
  running: "Running",
};

/** Each is drawn from the mark's centre. Any other look is a dot. */
const SHAPES = new Map([
  ["failed", "m-3 -3l6 6m0 -6l-6 6"],
  ["stopped", "m-3.5 0h7"],
  ["infeasible", "m-3 -3h6v6h-6z"],
  ["running", "m0 -4l4 4l-4 4l-4 -4z"],
  ["up", "m0 -4l4 7h-8z"],
  ["down", "m0 4l4 -7h-8z"],
]);

/**
 * The class of each row: by its rank if it has a feasible value, else its state.
 * @param {Row[]} rows
 * @param {number} objective
 * @param {boolean} maximize
 */
export function looksOf(rows, objective, maximize) {
  const looks = new Map(rows.map((row) => [row, String(row.state)]));
  /** @param {Row} row */
  const loss = (row) => (maximize ? -1 : 1) * row.values[objective];
  const ranked = rows.filter(({ state }) => state === "complete").sort((a, b) => loss(a) - loss(b));
  let rank = 0;
  ranked.forEach((row, index) => {
    if (index > 0 && loss(row) !== loss(ranked[index - 1])) rank = index / ranked.length;
    looks.set(row, rank < 0.1 ? "good" : rank < 0.5 ? "fair" : "poor");
  });
  return looks;
}

/**
 * One path for each look, as thousands of nodes would be slow.
 * @param {string} kind A class for all of them.
 * @param {{look: string, d: string}[]} parts
 */
export function layers(kind, parts) {
  return Object.keys(LOOKS).flatMap((look) => {
    const d = parts.flatMap((part) => (part.look === look ? [part.d] : [])).join("");
    return d ? [svg("path", { class: `${kind} ${look}`, d })] : [];
  });
}

/** @typedef {{look: string, x: number, y: number, arrow?: string}} Mark */

/** @param {Mark[]} marks An `arrow`, "up" or "down", points to a value off the chart. */
export function drawMarks(marks) {
  /** @param {Mark} mark */
  const part = ({ look, x, y, arrow }) => ({
    look,
    d: `M${x} ${y}${SHAPES.get(arrow ?? look) ?? "h0"}`,
  });
  return [
    ...layers("arrow", marks.filter(({ arrow }) => arrow).map(part)),
    ...layers(
      marks.length > 500 ? "mark dense" : "mark",
      marks.filter(({ arrow }) => !arrow).map(part),
    ),
  ];
}

/**
 * Explains the looks that are in use.
 * @param {Element} parent
 * @param {Iterable<string>} used
 */
export function showLegend(parent, used) {
  const present = new Set(used);
  const entries = Object.entries(LOOKS).filter(([look]) => present.has(look));
  fill(
    parent,
    entries.reverse().map(([look, meaning]) => {
      const mark = svg("svg", { width: 12, height: 12 }, ...drawMarks([{ look, x: 6, y: 6 }]));
      return html("span", {}, mark, meaning);
    }),
  );
}
