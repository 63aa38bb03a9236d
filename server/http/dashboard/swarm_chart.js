// The particles on two variables.

import { choiceAxis, numberAxis } from "./axis.js";
import { byId, fill, svg } from "./dom.js";
import { frame, placeholder } from "./frame.js";
import { countText, valueText } from "./text.js";

/** @import { Real, Session, Swarm } from "./types.d.ts" */

const chart = byId("swarm", SVGSVGElement);
const zoom = byId("zoom", HTMLInputElement);
export const pickers = [byId("swarm-x", HTMLSelectElement), byId("swarm-y", HTMLSelectElement)];

/** @typedef {{session: Session, swarm: Swarm, variables: number[]}} Scene */

/** @type {Scene | undefined} */
let shown;

/**
 * @param {Session["problem"]} problem
 * @param {number} index
 * @param {number[]} values
 * @param {number} ticks
 */
function variableAxis(problem, index, values, ticks) {
  const { real, integer, categorical, binary } = problem.variables[index] ?? {};
  if (categorical) return choiceAxis(categorical.choices.map(String), ticks);
  if (binary) return choiceAxis(["0", "1"], ticks);
  /** @param {Real[]} bounds */
  const own = (bounds) => bounds[bounds.length === 1 ? 0 : index];
  const { lower, upper } = real ?? integer ?? { lower: own(problem.lb), upper: own(problem.ub) };
  const range = zoom.checked ? values : [...values, Number(lower), Number(upper)];
  return numberAxis(range, { log: real?.log, whole: integer !== undefined, ticks });
}

/**
 * The best point's place along a variable; NaN if there is none.
 * @param {Session} session
 * @param {number} index
 */
function bestPlace(session, index) {
  const text = session.best[index];
  const choices = session.problem.variables[index]?.categorical?.choices;
  if (!choices) return Number(text);
  return choices.findIndex((c) => (typeof c === "number" ? c === Number(text) : `${c}` === text));
}

function draw() {
  if (!shown || shown.swarm.fval.length === 0) {
    fill(chart, [placeholder("There is no swarm to show")]);
    fill(byId("swarm-caption"), []);
    return;
  }
  const { session, swarm, variables } = shown;
  const [xs, ys] = [swarm.x.map(Number), swarm.y.map(Number)];
  const [bestX, bestY] = variables.map((index) => bestPlace(session, index));
  const across = variableAxis(session.problem, variables[0], [...xs, bestX], 6);
  const up = variableAxis(session.problem, variables[1], [...ys, bestY], 8);
  const { nodes, x, y } = frame(chart, across, up);

  const values = swarm.fval.map(Number);
  const ranking = values.filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  if (session.options?.maximize) ranking.reverse();
  values.forEach((value, i) => {
    if (!across.shows(xs[i]) || !up.shows(ys[i])) return;
    const look = {
      class: Number.isNaN(value) ? "particle failed" : "particle",
      "fill-opacity": (0.9 - (0.65 * ranking.indexOf(value)) / values.length).toFixed(2),
    };
    const tip = svg("title", {}, valueText(value));
    nodes.push(svg("circle", { ...look, cx: x(xs[i]), cy: y(ys[i]), r: 3.5 }, tip));
  });
  if (across.shows(bestX) && up.shows(bestY)) {
    nodes.push(svg("circle", { class: "leader", cx: x(bestX), cy: y(bestY), r: 7 }));
  }
  fill(chart, nodes);
  const [nameX, nameY] = variables.map((index) => session.names[index]);
  fill(byId("swarm-caption"), [
    `${nameY} against ${nameX} in iteration ${countText(swarm.iteration)}. Ring: best point.`,
  ]);
}

/** @param {string[]} names */
export function offerVariables(names) {
  pickers.forEach((picker, position) => {
    picker.replaceChildren();
    names.forEach((name, index) => picker.add(new Option(name, String(index))));
    picker.selectedIndex = Math.min(position, names.length - 1);
  });
}

/** @param {Scene} [latest] */
export function showSwarm(latest) {
  shown = latest;
  draw();
}

zoom.addEventListener("change", draw);
new ResizeObserver(draw).observe(chart);
