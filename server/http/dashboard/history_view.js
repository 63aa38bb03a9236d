// Follows the evaluations of the selected session, and draws the view in sight.

import { linkTo, selectedView } from "./address.js";
import { byImportance, follow, wireAnalysis } from "./analysis_view.js";
import { call } from "./api.js";
import { byId, offer, say } from "./dom.js";
import { tabulate } from "./evaluation_table.js";
import { looksOf } from "./marks.js";
import { drawOverview, resetOverview } from "./overview_charts.js";
import { drawParallel, resetParallel } from "./parallel_chart.js";
import { countText } from "./text.js";
import { drawTimeline } from "./timeline_chart.js";
import { drawVariables, resetVariables } from "./variable_charts.js";

/** @import { Real, Row, Sample, Scene, Session } from "./types.d.ts" */

/** As in evaluation_data.cc. */
const MAX_VARIABLES = 200;

/** @type {Record<string, ((scene: Scene) => void) | undefined>} */
const DRAWERS = {
  overview: drawOverview,
  evaluations: drawParallel,
  variables: drawVariables,
  timeline: drawTimeline,
};

const objectivePicker = byId("objective", HTMLSelectElement);
const scalePicker = byId("scale", HTMLSelectElement);

/** @type {Pick<Scene, "session" | "sample" | "rows"> | undefined} */
let data;
let onScene = () => {};

/** @param {Session} session */
const keepsHistory = (session) => session.options?.history !== "summary";

/**
 * @param {Row<Real>} row
 * @returns {Row}
 */
function parse({ x, values, curve, ...rest }) {
  return {
    ...rest,
    x: x.map(Number),
    values: values.map(Number),
    curve: curve?.map(([step, value]) => [step, Number(value)]),
  };
}

function draw() {
  if (!data) return;
  const { session, rows } = data;
  const objective = objectivePicker.selectedIndex;
  const variables = session.variables.slice(0, MAX_VARIABLES);
  const scene = {
    ...data,
    variables,
    objective,
    scale: scalePicker.value,
    looks: looksOf(rows, objective, session.objectives[objective].maximize),
    order: byImportance(variables.length),
  };
  follow(scene);
  tabulate(scene);
  if (!byId("session").hidden) DRAWERS[selectedView()]?.(scene);
  onScene();
}

/** Says what the charts leave out. @param {NonNullable<typeof data>} about */
function scopeText({ session, sample, rows }) {
  const count = countText(sample.count);
  if (sample.loading) return `Reading the history: ${count} evaluations so far.`;
  const sampled =
    `The charts show ${countText(rows.length)} of ${count} evaluations: ` +
    "the best, the first, the latest and an even sample. ";
  const cut = `Only the first ${MAX_VARIABLES} variables are shown.`;
  return (sample.sampled ? sampled : "") + (session.variables.length > MAX_VARIABLES ? cut : "");
}

/** Shows the view that the address names. @param {Session} session */
export function showViews(session) {
  for (const link of byId("views").querySelectorAll("a")) {
    const { view = "" } = link.dataset;
    const current = view === selectedView();
    link.href = linkTo({ view });
    link.setAttribute("aria-current", current ? "page" : "false");
    byId(`${view}-view`).hidden = !current;
  }
  byId("session").classList.toggle("summary", !keepsHistory(session));
  if (!keepsHistory(session)) {
    say("scope", "This session keeps only a summary, so it has no evaluations to show.");
  }
}

/** Starts afresh for another session. @param {Session} session */
export function resetHistory(session) {
  data = undefined;
  const names = session.objectives.map(({ name }) => name);
  offer(objectivePicker, names, 0);
  byId("objective-label").hidden = names.length === 1;
  byId("front-card").hidden = byId("reports-card").hidden = true;
  for (const chart of document.querySelectorAll(".evaluated .chart")) chart.replaceChildren();
  say("scope", "");
  resetOverview(session);
  resetVariables(session.variables.slice(0, MAX_VARIABLES));
  resetParallel();
  follow();
  tabulate();
}

/** @param {Session} session */
export async function refreshHistory(session) {
  if (!keepsHistory(session)) return;
  const same =
    session.update_time === data?.session.update_time && session.state === data.session.state;
  if (same && session.result && !data?.sample.loading) return;
  /** @type {Sample} */
  const { rows, ...sample } = await call("GET", "sample", {
    id: session.id,
    version: data?.sample.version ?? "",
  });
  const running = data?.rows.some(({ state }) => state === "running");
  data = { session, sample, rows: rows?.map(parse) ?? data?.rows ?? [] };
  say("scope", scopeText(data));
  if (rows || running || !same) draw();
}

/** @param {() => void} changed Called when there is a new scene. */
export function wireHistory(changed) {
  onScene = changed;
  wireAnalysis(draw);
  // Any control of a chart, after its own listeners.
  byId("session").addEventListener("change", draw);
  // The views change size when they come into sight, too.
  const widths = new WeakMap();
  const observer = new ResizeObserver((entries) => {
    const moved = entries.filter(({ target }) => widths.get(target) !== target.clientWidth);
    for (const { target } of moved) widths.set(target, target.clientWidth);
    if (moved.length > 0) requestAnimationFrame(draw);
  });
  for (const view of Object.keys(DRAWERS)) observer.observe(byId(`${view}-view`));
}
