// The best and mean value over a run, or the hypervolume of its front.

import { numberAxis } from "./axis.js";
import { byId, fill, svg } from "./dom.js";
import { frame, line, placeholder } from "./frame.js";
import { countText, valueText } from "./text.js";

/** @import { Progress } from "./types.d.ts" */

const chart = byId("curve", SVGSVGElement);
const against = byId("against", HTMLSelectElement);
const logScale = byId("log", HTMLInputElement);

/** @type {Progress | undefined} */
let progress;
/** Whether the user has taken over the choice of scale. */
let scaleChosen = false;
/** @type {number | undefined} */
let pointerX;

/** No value is negative, and they span three decades. @param {number[]} values */
function suitsLogScale(values) {
  const others = values.filter((value) => Number.isFinite(value) && value !== 0);
  return Math.min(...others) > 0 && Math.max(...others) / Math.min(...others) >= 1000;
}

/** Says what the axis leaves out. @param {number[]} values */
function gapsText(values) {
  const gaps = [];
  if (!values.every(Number.isFinite)) gaps.push("NaN or infinite");
  if (logScale.checked && values.some((value) => value <= 0)) gaps.push("zero or negative");
  return gaps.length > 0 ? `Values that are ${gaps.join(", or ")} are not drawn.` : "";
}

function draw() {
  if (!progress || progress.iteration.length === 0) {
    fill(chart, [placeholder("No iteration has ended yet")]);
    fill(byId("curve-caption"), []);
    return;
  }
  const counts = against.value === "iteration" ? progress.iteration : progress.funccount;
  const best = (progress.hypervolume ?? progress.bestfval).map(Number);
  const mean = progress.hypervolume ? [] : progress.meanfval.map(Number);
  const both = [...best, ...mean];
  if (!scaleChosen) logScale.checked = suitsLogScale(both);
  const up = numberAxis(both, { log: logScale.checked, ticks: 8 });
  const across = numberAxis(counts, { whole: true, ticks: chart.clientWidth / 70 });
  const { nodes, bottom, x, y } = frame(chart, across, up);

  for (const [name, values] of Object.entries({ mean, best })) {
    const points = values.map((value, i) => [counts[i], value]);
    nodes.push(svg("path", { class: name, d: line(points, { x, y }, up) }));
  }

  let caption = gapsText(both);
  if (pointerX !== undefined) {
    const distances = counts.map((count) => Math.abs(x(count) - (pointerX ?? 0)));
    const i = distances.lastIndexOf(Math.min(...distances));
    nodes.push(svg("path", { class: "cursor", d: `M${x(counts[i])} 0V${bottom}` }));
    caption =
      `Iteration ${countText(progress.iteration[i])} · ${countText(progress.funccount[i])} ` +
      (progress.hypervolume
        ? `evaluations · hypervolume ${valueText(best[i])}`
        : `evaluations · best ${valueText(best[i])} · mean ${valueText(mean[i])}`);
  }
  fill(chart, nodes);
  fill(byId("curve-caption"), [caption]);
}

/** @param {Progress} [latest] Nothing, to start afresh for another session. */
export function showCurve(latest) {
  progress = latest;
  fill(byId("curve-best"), [latest?.hypervolume ? "Hypervolume" : "Best"]);
  byId("curve-mean").hidden = latest?.hypervolume !== undefined;
  if (!latest) scaleChosen = false;
  draw();
}

against.addEventListener("change", draw);
logScale.addEventListener("change", () => {
  scaleChosen = true;
  draw();
});
chart.addEventListener("pointermove", (event) => {
  pointerX = event.clientX - chart.getBoundingClientRect().left;
  draw();
});
chart.addEventListener("pointerleave", () => {
  pointerX = undefined;
  draw();
});
new ResizeObserver(draw).observe(chart);
