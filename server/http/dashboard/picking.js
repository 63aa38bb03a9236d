// Lets the pointer or the keyboard pick an evaluation in a chart.

import { byId, fill, html, svg, table } from "./dom.js";
import { openEvaluation } from "./evaluation_dialog.js";
import { shortText, valueText, variableText } from "./text.js";

/** @import { Row, Scene } from "./types.d.ts" */

/**
 * @typedef {object} Target
 * @property {Row} row
 * @property {number} x
 * @property {number} y
 * @property {number} [width] Of a bar that is centred there.
 * @property {string} [outline] A path to light up with it.
 */

const REACH = 24;
const TIP_VARIABLES = 8;

const tip = byId("tip");

/** @type {WeakMap<SVGSVGElement, {scene: Scene, targets: Target[]}>} */
const drawings = new WeakMap();
/** @type {{chart: SVGSVGElement, id: number} | undefined} */
let picked;

/**
 * @param {Scene} scene
 * @param {Row} row
 */
function describe({ session, variables, order }, row) {
  const values = session.objectives.flatMap(({ name }, i) =>
    Number.isNaN(row.values[i]) ? [] : [[name, valueText(row.values[i])]],
  );
  const point = order
    .filter((i) => !Number.isNaN(row.x[i]))
    .slice(0, TIP_VARIABLES)
    .map((i) => [variables[i].name, variableText(variables[i], row.x[i])]);
  return [
    html("strong", {}, `Evaluation ${row.id} · ${row.state}`),
    table([...values, ...point].map((cells) => cells.map((cell) => shortText(cell, 24)))),
  ];
}

/**
 * @param {SVGSVGElement} chart
 * @param {Target | undefined} target
 */
function pick(chart, target) {
  for (const node of document.querySelectorAll(".picked")) node.remove();
  const scene = drawings.get(chart)?.scene;
  picked = target && { chart, id: target.row.id };
  tip.hidden = !target;
  if (!target || !scene) return;
  chart.append(
    svg("path", { class: "picked", d: target.outline ?? "" }),
    svg("circle", { class: "picked", cx: target.x, cy: target.y, r: 7 }),
  );
  fill(tip, describe(scene, target.row));
  const box = chart.getBoundingClientRect();
  const [x, y] = [box.left + target.x, box.top + target.y];
  const left = x + tip.offsetWidth + 30 > innerWidth ? x - tip.offsetWidth - 14 : x + 14;
  tip.style.left = `${Math.max(left, 0)}px`;
  tip.style.top = `${Math.max(Math.min(y + 10, innerHeight - tip.offsetHeight - 4), 0)}px`;
}

/**
 * @param {Target[]} targets
 * @param {number} x
 * @param {number} y
 */
function nearest(targets, x, y) {
  let found;
  let least = REACH;
  for (const target of targets) {
    const across = Math.max(Math.abs(target.x - x) - (target.width ?? 0) / 2, 0);
    const distance = Math.hypot(across, target.y - y);
    if (distance < least) [found, least] = [target, distance];
  }
  return found;
}

/** @param {SVGSVGElement} chart */
function wire(chart) {
  const targets = () => drawings.get(chart)?.targets ?? [];
  /** @param {MouseEvent} event */
  const point = ({ clientX, clientY }) => {
    const { left, top } = chart.getBoundingClientRect();
    pick(chart, nearest(targets(), clientX - left, clientY - top));
  };
  const open = () => {
    const id = picked?.id;
    const scene = drawings.get(chart)?.scene;
    pick(chart, undefined);
    if (id !== undefined && scene) openEvaluation(scene.session, id);
  };
  chart.tabIndex = 0;
  chart.setAttribute("role", "application");
  chart.setAttribute("aria-describedby", "chart-keys");
  chart.onpointermove = point;
  chart.onpointerleave = chart.onblur = () => pick(chart, undefined);
  chart.onclick = (event) => {
    point(event);
    open();
  };
  chart.onkeydown = (event) => {
    const all = [...targets()].sort((a, b) => a.x - b.x || a.y - b.y);
    const at = all.findIndex(({ row }) => row.id === picked?.id);
    const next = { ArrowRight: at + 1, ArrowLeft: Math.max(at, 0) - 1, Home: 0, End: -1 }[
      event.key
    ];
    if (next !== undefined) pick(chart, all.at(next % all.length));
    else if (event.key === "Enter") open();
    else if (event.key === "Escape") pick(chart, undefined);
    else return;
    event.preventDefault();
  };
}

/**
 * Gives a chart its nodes, and the evaluations that can be picked in it.
 * @param {SVGSVGElement} chart
 * @param {Element[]} nodes
 * @param {Scene} scene
 * @param {Target[]} targets
 */
export function present(chart, nodes, scene, targets) {
  if (!drawings.has(chart)) wire(chart);
  drawings.set(chart, { scene, targets });
  fill(chart, nodes);
  if (picked?.chart === chart)
    pick(
      chart,
      targets.find(({ row }) => row.id === picked?.id),
    );
}

window.addEventListener("hashchange", () => picked && pick(picked.chart, undefined));
