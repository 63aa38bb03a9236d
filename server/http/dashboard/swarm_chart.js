// The particles on two variables.

import { byId, fill, offer, svg } from "./dom.js";
import { frame, placeholder } from "./frame.js";
import { variableAxis } from "./scales.js";
import { countText, valueText } from "./text.js";

/** @import { Session, Swarm } from "./types.d.ts" */

const chart = byId("swarm", SVGSVGElement);
const zoom = byId("zoom", HTMLInputElement);
export const pickers = [byId("swarm-x", HTMLSelectElement), byId("swarm-y", HTMLSelectElement)];

/** @typedef {{session: Session, swarm: Swarm, variables: number[]}} Scene */

/** @type {Scene | undefined} */
let shown;

function draw() {
  if (!shown || shown.swarm.fval.length === 0) {
    fill(chart, [placeholder("There is no swarm to show")]);
    fill(byId("swarm-caption"), []);
    return;
  }
  const { session, swarm, variables } = shown;
  const [xs, ys] = [swarm.x.map(Number), swarm.y.map(Number)];
  const [bestX, bestY] = variables.map((index) => Number(session.best_x[index]));
  const [first, second] = variables.map((index) => session.variables[index]);
  const settings = { zoom: zoom.checked, strip: false };
  const across = variableAxis(first, [...xs, bestX], { ...settings, ticks: 6 });
  const up = variableAxis(second, [...ys, bestY], { ...settings, ticks: 8 });
  const { nodes, x, y } = frame(chart, across, up);

  const values = swarm.fval.map(Number);
  const ranking = values.filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  if (session.objectives[0].maximize) ranking.reverse();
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
  fill(byId("swarm-caption"), [
    `${second.name} against ${first.name} in iteration ${countText(swarm.iteration)}. ` +
      "Ring: best point.",
  ]);
}

/** @param {string[]} names */
export function offerVariables(names) {
  pickers.forEach((picker, position) => offer(picker, names, position));
}

/** @param {Scene} [latest] */
export function showSwarm(latest) {
  shown = latest;
  draw();
}

zoom.addEventListener("change", draw);
new ResizeObserver(draw).observe(chart);
