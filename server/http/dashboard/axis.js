// Maps values to a share of an axis, and picks round values to label.

import { countText, shortText, valueText } from "./text.js";

/**
 * @typedef {object} Axis
 * @property {(value: number) => boolean} shows
 * @property {(value: number) => number} share From 0 to 1 along the axis.
 * @property {(share: number) => number} at The value at a share.
 * @property {(value: number) => boolean} [beyond] It is drawn at an end, not in its place.
 * @property {{share: number, label: string}[]} ticks
 */

/** The least of 1, 2 and 5 times a power of ten that reaches `rough`. @param {number} rough */
function roundStep(rough) {
  const unit = 10 ** Math.floor(Math.log10(rough));
  return unit * ([1, 2, 5].find((factor) => factor * unit >= rough) ?? 10);
}

/**
 * Round values for a logarithmic axis that has too few powers of ten.
 * @param {number} low
 * @param {number} high
 * @param {{whole: boolean, ticks: number}} settings
 */
function roundValues(low, high, settings) {
  if (high / low < 10) {
    const { at, ticks } = numberAxis([low, high], settings);
    return ticks.map(({ share }) => at(share));
  }
  const unit = 10 ** Math.floor(Math.log10(low));
  const factors = settings.ticks >= 3 * Math.log10(high / low) ? [1, 2, 5] : [1, 3];
  return [1, 10, 100, 1000]
    .flatMap((decade) => factors.map((factor) => factor * decade * unit))
    .filter((value) => value >= low * (1 - 1e-9) && value <= high * (1 + 1e-9));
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
  const flat = low / 2 === high / 2;
  const half = Math.max(flat ? size / 10 : high / 2 - low / 2, size * 1e-13, 1e-300);
  const decades = log && half >= 1.25;
  const step = roundStep(
    Math.max(half / (Math.max(ticks, 4) / 2), (log ? decades : whole) ? 1 : 0),
  );
  if (flat) {
    low = whole && !log && low === 0 ? 0 : Math.max(low - step, -Number.MAX_VALUE);
    high = Math.min(high + step, Number.MAX_VALUE);
  }

  /** @param {number} at */
  const shareAt = (at) => (at / 2 - low / 2) / (high / 2 - low / 2);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  let marked = Array.from({ length }, (_, index) => (first + index) * step);
  if (decades) marked = marked.map((at) => 10 ** at);
  else if (log) marked = roundValues(10 ** low, 10 ** high, { whole, ticks });
  /** @param {number} value */
  const share = (value) => shareAt(place(value));
  return {
    shows,
    share,
    at: (part) => {
      const at = low * (1 - part) + high * part;
      return log ? 10 ** at : at;
    },
    ticks: marked.filter(shows).map((value) => ({
      share: share(value),
      label: whole ? countText(Math.round(value) + 0) : valueText(value, log ? 10 : 14),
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
    at: (part) => part * choices.length - 0.5,
    ticks: choices
      .map((choice, index) => ({
        share: share(index),
        label: shortText(choice, 10),
      }))
      .filter((_, index) => index % every === 0),
  };
}

/**
 * Adds a place for NaN at one end of an axis.
 * @param {Axis} axis
 * @param {string} label
 * @param {0 | 1} end
 * @param {number} room The share that it takes.
 * @returns {Axis}
 */
export function withStrip(axis, label, end, room) {
  const start = end === 0 ? room : 0;
  /** @param {number} share */
  const squeeze = (share) => start + share * (1 - room);
  const ticks = axis.ticks.map((tick) => ({ ...tick, share: squeeze(tick.share) }));
  return {
    ...axis,
    shows: (value) => Number.isNaN(value) || axis.shows(value),
    share: (value) => (Number.isNaN(value) ? end : squeeze(axis.share(value))),
    at: (share) => axis.at((share - start) / (1 - room)),
    ticks: [{ share: end, label }, ...ticks],
  };
}
