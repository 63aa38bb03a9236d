// Maps values to a share of an axis, and picks round values to label.

import { countText, valueText } from "./text.js";

/**
 * @typedef {object} Axis
 * @property {(value: number) => boolean} shows
 * @property {(value: number) => number} share From 0 to 1 along the axis.
 * @property {{share: number, label: string}[]} ticks
 */

/** The least of 1, 2 and 5 times a power of ten that reaches `rough`. @param {number} rough */
function roundStep(rough) {
  const unit = 10 ** Math.floor(Math.log10(rough));
  return unit * ([1, 2, 5].find((factor) => factor * unit >= rough) ?? 10);
}

/**
 * @param {number[]} values Those that the axis cannot show are ignored.
 * @param {{log?: boolean, whole?: boolean, ticks: number}} settings
 * @returns {Axis}
 */
export function numberAxis(values, { log = false, whole = false, ticks }) {
  /** @param {number} value */
  const shows = (value) => Number.isFinite(value) && (!log || value > 0);
  /** @param {number} value */
  const place = (value) => (log ? Math.log10(value) : value);
  const places = values.filter(shows).map(place);
  let low = places.length > 0 ? Math.min(...places) : 0;
  let high = places.length > 0 ? Math.max(...places) : 1;

  const size = Math.max(Math.abs(low), Math.abs(high)) || 1;
  // Halves, since the difference itself may overflow.
  const half = low === high ? size / 10 : Math.max(high / 2 - low / 2, size * 1e-13, 1e-300);
  const decades = log && half >= 0.5;
  const step = roundStep(Math.max(half / (Math.max(ticks, 4) / 2), whole || decades ? 1 : 0));
  if (low === high) {
    low = whole && low === 0 ? 0 : Math.max(low - step, -Number.MAX_VALUE);
    high = Math.min(high + step, Number.MAX_VALUE);
  }

  /** @param {number} at */
  const shareAt = (at) => (at / 2 - low / 2) / (high / 2 - low / 2);
  /** @param {number} at */
  const label = (at) => {
    if (log) return valueText(10 ** at, decades ? 1 : 3 - Math.floor(Math.log10(step)));
    return whole ? countText(at + 0) : valueText(at, 14);
  };
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return {
    shows,
    share: (value) => shareAt(place(value)),
    ticks: Array.from({ length }, (_, index) => (first + index) * step).map((at) => ({
      share: shareAt(at),
      label: label(at),
    })),
  };
}

/**
 * An axis for the indices of choices.
 * @param {string[]} choices
 * @param {number} ticks
 * @returns {Axis}
 */
export function choiceAxis(choices, ticks) {
  /** @param {number} index */
  const share = (index) => (index + 0.5) / choices.length;
  const every = Math.ceil(choices.length / ticks);
  return {
    shows: (index) => index >= 0 && index < choices.length,
    share,
    ticks: choices
      .map((choice, index) => ({
        share: share(index),
        label: choice.length > 10 ? `${choice.slice(0, 9)}…` : choice,
      }))
      .filter((_, index) => index % every === 0),
  };
}
