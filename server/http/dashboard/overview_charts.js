// The history of a run, its Pareto front, and its intermediate values.

import { numberAxis } from "./axis.js";
import { byId, fill, offer } from "./dom.js";
import { frame, line } from "./frame.js";
import { layers, showLegend } from "./marks.js";
import { present } from "./picking.js";
import { objectiveDimension, timeAxis, valueAxis } from "./scales.js";
import { beyondText, scatter } from "./scatter.js";

/** @import { Dimension } from "./scales.js" */
/** @import { Row, Scene, Session } from "./types.d.ts" */

const against = byId("history-against", HTMLSelectElement);
const frontPickers = [byId("front-x", HTMLSelectElement), byId("front-y", HTMLSelectElement)];
const onlyFront = byId("front-only", HTMLInputElement);

/**
 * When each row ended. A known result was there from the start.
 * @param {Scene} scene
 * @param {number} ticks
 * @returns {Dimension | undefined} Nothing if the rows have no times.
 */
function timeDimension({ rows, sample }, ticks) {
  const first = Math.min(...rows.map((row) => (row.known ? Infinity : (row.start ?? Infinity))));
  if (first === Infinity) return undefined;
  /** @param {Row} row */
  const of = ({ known, state, start = first, duration = 0 }) => {
    if (known) return 0;
    return (state === "running" ? sample.now : start + duration) - first;
  };
  return { title: "Time", axis: timeAxis(Math.max(...rows.map(of)), ticks), of };
}

/**
 * @param {Scene} scene
 * @param {Dimension} across
 */
function bestSoFar({ session, rows, objective }, across) {
  const sign = session.objectives[objective].maximize ? -1 : 1;
  /** @type {number[][]} */
  const records = [];
  const ended = rows.filter(({ state }) => state !== "running");
  ended.sort((a, b) => across.of(a) - across.of(b));
  let best = NaN;
  for (const row of ended) {
    const value = row.values[objective];
    const better = row.state === "complete" && !(sign * value >= sign * best);
    if (better) best = value;
    if (better || (row === ended.at(-1) && records.length > 0))
      records.push([across.of(row), best]);
  }
  return records;
}

/** @param {Scene} scene */
function drawHistory(scene) {
  const chart = byId("history", SVGSVGElement);
  const ticks = chart.clientWidth / 80;
  const time = timeDimension(scene, ticks);
  against.hidden = time === undefined;
  const ids = scene.rows.map(({ id }) => id);
  /** @type {Dimension} */
  const across = (against.value === "time" && time) || {
    title: "Evaluation",
    axis: numberAxis(ids, { whole: true, ticks }),
    of: ({ id }) => id,
  };
  const up = objectiveDimension(scene, 8);
  const beyond = scatter(chart, scene, across, up, (place) =>
    line(bestSoFar(scene, across), place, up.axis, true),
  );
  showLegend(byId("history-legend"), scene.looks.values());
  fill(byId("history-caption"), [`The line is the best so far. ${beyondText(beyond)}`]);
}

/** @param {Scene} whole */
function drawFront(whole) {
  const rows = whole.rows.filter(
    (row) => row.front || (!onlyFront.checked && !Number.isNaN(row.values[0])),
  );
  /** @param {Row} row */
  const look = ({ front, state }) => (front ? "front" : state === "complete" ? "poor" : state);
  const scene = { ...whole, rows, looks: new Map(rows.map((row) => [row, look(row)])) };
  const [across, up] = frontPickers.map((pick) => objectiveDimension(scene, 7, pick.selectedIndex));
  const beyond = scatter(byId("front", SVGSVGElement), scene, across, up);
  fill(byId("front-caption"), [
    `No other evaluation beats an orange one on every objective. ${beyondText(beyond)}`,
  ]);
}

/**
 * @param {Scene} scene
 * @param {Row[]} rows Those with curves.
 */
function drawReports(scene, rows) {
  const chart = byId("reports", SVGSVGElement);
  const { objectives, options } = scene.session;
  const followed = objectives.find(({ name }) => name === options?.early_stopping_objective);
  const points = rows.flatMap(({ curve = [] }) => curve);
  const steps = points.map(([step]) => step);
  const across = numberAxis(steps, {
    whole: steps.every(Number.isInteger),
    ticks: chart.clientWidth / 80,
  });
  const up = valueAxis(
    points.map(([, value]) => value),
    { maximize: (followed ?? objectives[0]).maximize, scale: scene.scale, ticks: 8, strip: false },
  );
  const place = frame(chart, across, up, ["Step", "Reported value"]);
  const curves = rows.flatMap((row) => {
    const { curve = [] } = row;
    const last = curve.filter(([, value]) => up.shows(value)).at(-1);
    if (!last) return [];
    const d = line(curve, place, up);
    const look = scene.looks.get(row) ?? "";
    return [{ row, look, d, outline: d, x: place.x(last[0]), y: place.y(last[1]) }];
  });
  const ends = curves.map(({ look, x, y }) => ({ look, d: `M${x} ${y}h0` }));
  present(
    chart,
    [...place.nodes, ...layers("strand", curves), ...layers("end", ends)],
    scene,
    curves,
  );
  const many = rows.length >= 100 && rows.length < scene.rows.length;
  const which = many ? " The best 100 and the latest 100 are drawn." : "";
  fill(byId("reports-caption"), [`Each line is one evaluation, coloured as above.${which}`]);
}

/** @param {Session} session */
export function resetOverview(session) {
  const names = session.objectives.map(({ name }) => name);
  frontPickers.forEach((picker, position) => offer(picker, names, position));
}

/** @param {Scene} scene */
export function drawOverview(scene) {
  const reporting = scene.rows.filter(({ curve }) => curve);
  const several = scene.session.objectives.length > 1;
  byId("front-card").hidden = !several;
  byId("reports-card").hidden = reporting.length === 0;
  drawHistory(scene);
  if (several) drawFront(scene);
  if (reporting.length > 0) drawReports(scene, reporting);
}
