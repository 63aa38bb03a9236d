// Which variables matter, and the hints.

import { call, refusalText } from "./api.js";
import { byId, fill, html, say, svg, table } from "./dom.js";

/** @import { Analysis, Scene } from "./types.d.ts" */

const MOST_SHOWN = 12;
/** A running session is analysed again once it has grown by this factor. */
const GROWTH = 1.05;

/** @type {Scene | undefined} */
let scene;
/** What the analysis was last asked for. */
let asked = { subject: "", count: 0 };
/** @type {number[]} */
let importances = [];
let onAnalysis = () => {};

/** The indices of so many variables, by falling importance. @param {number} count */
export function byImportance(count) {
  const indices = Array.from({ length: count }, (_, index) => index);
  return indices.sort((a, b) => (importances[b] ?? 0) - (importances[a] ?? 0));
}

/** @param {Analysis} analysis */
function show(analysis) {
  importances = analysis.importances;
  const order = byImportance(importances.length);
  const rows = order.slice(0, MOST_SHOWN).map((index) => {
    const share = importances[index];
    const bar = svg("rect", {
      width: `${(100 * share) / importances[order[0]]}%`,
      height: 12,
      rx: 3,
    });
    const percent = share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
    return [
      scene?.variables[index].name ?? "",
      svg("svg", { "aria-hidden": "true" }, bar),
      percent,
    ];
  });
  fill(byId("importances"), [table(rows)]);
  byId("importances").classList.toggle("rough", analysis.warning !== "");
  say("importances-warning", analysis.warning);
  const cut =
    order.length > MOST_SHOWN ? ` The first ${MOST_SHOWN} of ${order.length} are shown.` : "";
  say(
    "importances-caption",
    rows.length > 0 ? `Each one's share of the value's variation.${cut}` : "",
  );
  fill(
    byId("hint-list"),
    analysis.hints.map((hint) => html("p", {}, hint)),
  );
  byId("hints").classList.toggle("improving", analysis.improving === true);
  byId("hints").hidden = analysis.hints.length === 0;
}

/** @param {Scene} [latest] Nothing, to start afresh for another session. */
export function follow(latest) {
  scene = latest;
  if (latest) return;
  asked = { subject: "", count: 0 };
  show({ importances: [], warning: "", hints: [] });
}

/** @param {Scene} about */
const subjectOf = ({ session, objective }) =>
  JSON.stringify([session.id, session.create_time, session.state, objective]);

export async function refreshAnalysis() {
  if (!scene || scene.sample.loading) return;
  const { session, objective, sample } = scene;
  const subject = subjectOf(scene);
  const allowed = session.state === "running" ? asked.count * GROWTH : asked.count;
  if (subject === asked.subject && sample.count <= allowed) return;
  /** @type {Analysis} */
  const analysis = await call("GET", "analysis", {
    id: session.id,
    objective: `${objective}`,
  }).catch((error) => ({ importances: [], warning: refusalText(error), hints: [] }));
  if (!scene || subjectOf(scene) !== subject) return;
  asked = { subject, count: sample.count };
  show(analysis);
  onAnalysis();
}

/** @param {() => void} changed Called when the importances have changed. */
export function wireAnalysis(changed) {
  onAnalysis = changed;
}
