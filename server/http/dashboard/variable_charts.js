// The value against each variable, and any two variables against each other.

import { byId, fill, offer, svg } from "./dom.js";
import { showLegend } from "./marks.js";
import { objectiveDimension, variableDimension } from "./scales.js";
import { beyondText, scatter } from "./scatter.js";

/** @import { Scene, Variable } from "./types.d.ts" */

const PER_PAGE = 12;

const slices = byId("slices");
const pager = byId("slices-page", HTMLSelectElement);
const pickers = [byId("pair-x", HTMLSelectElement), byId("pair-y", HTMLSelectElement)];
/** Until the user chooses, the pair is the two that matter most. */
let pairChosen = false;

/** @param {Scene} scene */
function drawSlices(scene) {
  const first = pager.selectedIndex * PER_PAGE;
  const indices = scene.order.slice(first, first + PER_PAGE);
  while (slices.children.length > indices.length) slices.lastChild?.remove();
  while (slices.children.length < indices.length) slices.append(svg("svg", { class: "chart" }));
  const { title, ...up } = objectiveDimension(scene, 5);
  const beyond = [...slices.querySelectorAll("svg")].map((chart, position) => {
    const across = variableDimension(scene, chart.clientWidth / 70, indices[position]);
    chart.setAttribute("aria-label", `Value against ${across.title}`);
    return scatter(chart, scene, across, { ...up, title: "" });
  });
  showLegend(byId("slices-legend"), scene.looks.values());
  fill(byId("slices-caption"), [`Upwards: ${title}. ${beyondText(beyond[0])}`]);
}

/** @param {Variable[]} variables */
export function resetVariables(variables) {
  const names = variables.map(({ name }) => name);
  pickers.forEach((picker, position) => offer(picker, names, position));
  pairChosen = false;
  const pages = Array.from({ length: Math.ceil(names.length / PER_PAGE) }, (_, page) => {
    return `${page * PER_PAGE + 1} to ${Math.min((page + 1) * PER_PAGE, names.length)}`;
  });
  offer(pager, pages, 0);
  pager.hidden = pages.length === 1;
}

/** @param {Scene} scene */
export function drawVariables(scene) {
  drawSlices(scene);
  const [across, up] = pickers.map((picker, position) => {
    if (!pairChosen) picker.selectedIndex = scene.order[position] ?? 0;
    return variableDimension(scene, 9, picker.selectedIndex);
  });
  scatter(byId("pair", SVGSVGElement), scene, across, up);
}

for (const picker of pickers) picker.addEventListener("change", () => (pairChosen = true));
