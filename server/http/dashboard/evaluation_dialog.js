// One evaluation, whole.

import { call, failureText } from "./api.js";
import { numberAxis } from "./axis.js";
import { byId, fill, html, say, svg, table } from "./dom.js";
import { frame, line } from "./frame.js";
import { valueAxis } from "./scales.js";
import { durationText } from "./text.js";

/** @import { Evaluation, Real, Session } from "./types.d.ts" */

const REFRESH_MS = 2000;

const dialog = byId("evaluation", HTMLDialogElement);
const chart = byId("evaluation-curve", SVGSVGElement);

/** Counts the openings, so that a late answer for an earlier one is dropped. */
let opening = 0;

/** @param {Evaluation["curve"]} reports */
function drawCurve(reports) {
  const points = reports.map((report) => report.map(Number));
  const steps = points.map(([step]) => step);
  const across = numberAxis(steps, { whole: steps.every(Number.isInteger), ticks: 8 });
  const up = valueAxis(
    points.map(([, value]) => value),
    { maximize: false, scale: "linear", ticks: 5, strip: false },
  );
  const place = frame(chart, across, up, ["Step", "Reported value"]);
  fill(chart, [...place.nodes, svg("path", { class: "best", d: line(points, place, up) })]);
}

/**
 * @param {Session} session
 * @param {Evaluation} evaluation
 */
function sections({ objectives }, evaluation) {
  const { values, worker, start, duration } = evaluation;
  /** @type {(name: string, list: Real[]) => string[][]} */
  const numbered = (name, list) => list.map((value, i) => [`${name} ${i + 1}`, String(value)]);
  const notes = [evaluation.known && "known", evaluation.front && "on the front"];
  const outcome = [
    ["State", [evaluation.state, ...notes].filter(Boolean).join(", ")],
    ...objectives.map(({ name }, i) => [name, values[i] === "NaN" ? "" : String(values[i])]),
    ...numbered("Constraint", evaluation.constraints),
    ...numbered("Equality", evaluation.equalities),
    ["Worker", worker ?? ""],
    ["Started", start === undefined ? "" : new Date(start * 1000).toLocaleString()],
    ["Duration", duration === undefined ? "" : durationText(duration)],
  ];
  return Object.entries({
    Outcome: outcome.filter(([, value]) => value !== ""),
    Point: evaluation.point,
    Attributes: evaluation.attributes,
  })
    .filter(([, rows]) => rows.length > 0)
    .map(([name, rows]) => html("section", {}, html("h3", {}, name), table(rows)));
}

/**
 * Follows an evaluation for as long as it runs and the dialog is open.
 * @param {Session} session
 * @param {number} id
 * @param {number} mine The opening that this is for.
 */
async function load(session, id, mine) {
  const wanted = () => dialog.open && mine === opening;
  if (!wanted()) return;
  try {
    /** @type {Evaluation} */
    const evaluation = await call("GET", "evaluation", { id: session.id, point: String(id) });
    if (!wanted()) return;
    fill(byId("evaluation-facts"), sections(session, evaluation));
    say("evaluation-failure", evaluation.failure);
    byId("evaluation-reports").hidden = evaluation.curve.length === 0;
    if (evaluation.curve.length > 0) drawCurve(evaluation.curve);
    if (evaluation.state === "running") setTimeout(load, REFRESH_MS, session, id, mine);
  } catch (error) {
    if (wanted()) say("evaluation-error", failureText(error));
  }
}

/**
 * @param {Session} session
 * @param {number} id
 */
export function openEvaluation(session, id) {
  fill(byId("evaluation-title"), [`Evaluation ${id}`]);
  fill(byId("evaluation-facts"), []);
  say("evaluation-failure", "");
  say("evaluation-error", "");
  byId("evaluation-reports").hidden = true;
  dialog.showModal();
  load(session, id, ++opening);
}

window.addEventListener("hashchange", () => dialog.close());
