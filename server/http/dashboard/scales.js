// Chooses the axis for a variable, for values and for times.

import { choiceAxis, numberAxis, withStrip } from "./axis.js";

/** @import { Axis } from "./axis.js" */
/** @import { Row, Scene, Variable } from "./types.d.ts" */

/**
 * @typedef {object} Dimension
 * @property {string} title
 * @property {Axis} axis
 * @property {(row: Row) => number} of
 * @property {boolean} [spread] It has few places, so marks are scattered about theirs.
 */

/**
 * @param {Variable} variable
 * @param {number[]} values NaN where it is inactive, which gets a strip of its own.
 * @param {{ticks: number, zoom?: boolean, strip?: boolean}} settings
 */
export function variableAxis(variable, values, { ticks, zoom = false, strip = true }) {
  const { lower, upper, log, whole, choices } = variable;
  const range = zoom ? values : [...values, Number(lower), Number(upper)];
  const axis =
    choices.length > 0 ? choiceAxis(choices, 2 * ticks) : numberAxis(range, { log, whole, ticks });
  if (!strip || !values.some(Number.isNaN)) return axis;
  return withStrip(axis, "inactive", 0, Math.min(1.1 / ticks, 0.25));
}

/**
 * Leaves out the bad values that would flatten the rest: at most a quarter of
 * the distinct ones. A good value is never left out.
 * @param {number[]} sorted Distinct, and best first.
 * @param {(value: number) => number} place
 */
function withoutOutliers(sorted, place) {
  if (sorted.length < 5) return sorted;
  /** @param {number} value */
  const gap = (value) => Math.abs(place(value) / 2 - place(sorted[0]) / 2);
  /** @param {number} share */
  const gapAt = (share) => gap(sorted[Math.floor(share * (sorted.length - 1))]);
  const reach = Math.max(4 * gapAt(0.5), 1.5 * gapAt(0.75));
  return gapAt(1) > 1.5 * reach ? sorted.filter((value) => gap(value) <= reach) : sorted;
}

/**
 * An axis for an objective's values. Those beyond it are drawn at its ends, and
 * NaN in a strip past its bad end.
 * @param {number[]} values
 * @param {{maximize: boolean, scale: string, ticks: number, strip?: boolean, spared?: number[]}}
 *   settings The `spared` values are never outliers.
 * @returns {Axis}
 */
export function valueAxis(values, { maximize, scale, ticks, strip = true, spared = [] }) {
  const sorted = [...new Set(values.filter(Number.isFinite))].sort((a, b) => a - b);
  const least = sorted.find((value) => value !== 0) ?? 0;
  const wide = least > 0 && sorted[Math.floor(0.9 * (sorted.length - 1))] / least >= 50;
  const log = scale === "log" || (scale === "automatic" && wide && !maximize);
  let kept = sorted.filter((value) => !log || value > 0);
  if (maximize) kept.reverse();
  if (scale === "automatic") kept = withoutOutliers(kept, log ? Math.log10 : Number);

  const whole = numberAxis([...kept, ...spared], { log, ticks });
  /** @param {number} value */
  const share = (value) => (log && value <= 0 ? -Infinity : whole.share(value));
  /** @type {Axis} */
  const axis = {
    ...whole,
    shows: (value) => !Number.isNaN(value),
    share: (value) => Math.min(Math.max(share(value), 0), 1),
    beyond: (value) => Math.abs(share(value) - 0.5) > 0.5 + 1e-9,
  };
  if (!strip || !values.some(Number.isNaN)) return axis;
  return withStrip(axis, "none", maximize ? 0 : 1, 0.6 / ticks);
}

/**
 * One objective of a scene's rows.
 * @param {Scene} scene
 * @param {number} ticks
 * @returns {Dimension}
 */
export function objectiveDimension({ session, rows, scale, objective }, ticks, index = objective) {
  const { name, maximize } = session.objectives[index];
  /** @param {Row} row */
  const of = (row) => row.values[index];
  const spared = rows.filter(({ front }) => front).map(of);
  return {
    title: `${name} (${maximize ? "higher" : "lower"} is better)`,
    axis: valueAxis(rows.map(of), { maximize, scale, ticks, spared }),
    of,
  };
}

/**
 * One variable of a scene's rows.
 * @param {Scene} scene
 * @param {number} ticks
 * @param {number} index
 * @returns {Dimension}
 */
export function variableDimension({ variables, rows }, ticks, index) {
  const variable = variables[index];
  /** @param {Row} row */
  const of = (row) => row.x[index];
  return {
    title: variable.log ? `${variable.name} (log)` : variable.name,
    axis: variableAxis(variable, rows.map(of), { ticks }),
    of,
    spread: variable.choices.length > 0 && variable.choices.length <= 8,
  };
}

/** @type {[string, number][]} */
const UNITS = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

/**
 * An axis of seconds from 0.
 * @param {number} longest
 * @param {number} ticks
 * @returns {Axis}
 */
export function timeAxis(longest, ticks) {
  const [name, unit] = UNITS.find(([, size]) => longest >= 3 * size) ?? ["ms", 0.001];
  const axis = numberAxis([0, Math.max(longest / unit, 1)], { ticks });
  return {
    shows: axis.shows,
    share: (seconds) => axis.share(seconds / unit),
    at: (share) => axis.at(share) * unit,
    ticks: axis.ticks.map(({ share, label }) => ({ share, label: `${label} ${name}` })),
  };
}
