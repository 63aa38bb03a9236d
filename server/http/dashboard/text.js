// Numbers and states in words.

/** @import { Brief, Real, Variable } from "./types.d.ts" */

const grouped = new Intl.NumberFormat("en-US");

/** @param {number} count */
export const countText = (count) => grouped.format(count);

/**
 * @param {Real} real
 * @param {number} digits The most significant digits to show.
 */
export function valueText(real, digits = 6) {
  const value = Number(real);
  const rounded = Number(value.toPrecision(digits));
  if (!Number.isFinite(rounded)) return String(value);
  const size = Math.abs(rounded);
  const plain = size === 0 || (size >= 1e-3 && size < 1e7);
  return plain ? String(rounded) : rounded.toExponential().replace("+", "");
}

/** @param {number} seconds */
export function durationText(seconds) {
  if (seconds > 0 && seconds < 1e-3) return "<1 ms";
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours === 0) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  if (hours < 24) return `${hours} h ${minutes % 60} min`;
  return `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

/** @param {Pick<Brief, "state" | "worker_count">} session */
export function stateText(session) {
  return session.state === "running" && session.worker_count === 0 ? "waiting" : session.state;
}

/**
 * @param {string} text
 * @param {number} most In characters.
 */
export function shortText(text, most) {
  const characters = [...text.slice(0, 2 * most + 2)];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

/**
 * A variable's value in brief. NaN stands for an inactive variable.
 * @param {Variable} variable
 * @param {number} value
 */
export function variableText({ choices, whole }, value) {
  if (Number.isNaN(value)) return "–";
  return choices[value] ?? (whole ? String(value) : valueText(value, 4));
}
