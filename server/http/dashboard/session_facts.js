// The words, figures and tables of one session.

import { byId, fill, html, table } from "./dom.js";
import { countText, durationText, stateText, valueText } from "./text.js";

/** @import { Session } from "./types.d.ts" */

/**
 * @param {string} id
 * @param {(Node | string)[][]} rows
 * @param {{empty?: string, headings?: string[], total?: number}} settings
 */
function showTable(id, rows, { empty = "None", headings, total = rows.length }) {
  const parts = rows.length > 0 ? [table(rows, headings)] : [];
  if (total === 0) parts.push(html("p", { class: "muted" }, empty));
  if (total > rows.length) {
    parts.push(html("p", { class: "muted" }, `${rows.length} of ${countText(total)} shown`));
  }
  fill(byId(id), parts);
}

/** Folds a traceback away behind its first line. @param {string} reason */
function foldedReason(reason) {
  const [first, ...rest] = reason.trim().split("\n");
  if (rest.length === 0) return first || "No value";
  return html("details", {}, html("summary", {}, first), rest.join("\n"));
}

/** @param {Session} session */
function showNotes(session) {
  const { result } = session;
  /** @param {{message: string, exitflag: number}} end */
  const ending = (end) => `${end.message.replace(/\.?$/, ".")} Exit flag ${end.exitflag}.`;
  const notes = session.notices.map((notice) => ["warn", notice]);
  if (result) notes.push(["", ending(result)]);
  if (result?.hybrid) notes.push(["", `Hybrid: ${ending(result.hybrid)}`]);
  if (session.error) notes.push(["bad", session.error]);
  if (stateText(session) === "waiting") notes.push(["warn", "It is waiting for a worker."]);
  fill(
    byId("notes"),
    notes.map(([kind, text]) => html("p", { class: `note ${kind}` }, text)),
  );
}

/** @param {Session} session */
function bestFigures({ result, optim_values: progress, objectives }) {
  if (objectives.length > 1) {
    return [
      ["Front size", countText(progress?.front_size ?? 0)],
      ["Hypervolume", valueText(progress?.hypervolume ?? 0)],
    ];
  }
  const best = result?.fval ?? progress?.bestfval;
  if (best === undefined) return [["Best value", "–"]];
  if (result?.standard_error === undefined) return [["Best value", valueText(best, 8)]];
  return [["Best mean", `${valueText(best, 4)} ± ${valueText(result.standard_error, 2)}`]];
}

/** @param {Session} session */
function showFigures(session) {
  const { result, optim_values: progress, problem } = session;
  const violation = result?.violation ?? progress?.violation;
  const counts = Object.entries({
    "Stopped early": session.stopped_count ?? 0,
    Failed: session.failure_count,
    Known: session.known_count ?? 0,
  });
  const figures = [
    ...bestFigures(session),
    ...(problem.constrained && violation !== undefined
      ? [["Violation", valueText(violation)]]
      : []),
    ["Iteration", countText(result?.iterations ?? progress?.iteration ?? 0)],
    ["Evaluations", countText(result?.funccount ?? progress?.funccount ?? 0)],
    ...counts.filter(([, count]) => count > 0).map(([name, count]) => [name, countText(count)]),
    ["Run time", durationText(progress?.elapsed ?? 0)],
    ["Stage", progress?.stage || "–"],
  ];
  fill(
    byId("figures"),
    figures.map(([name, value]) =>
      html("div", { class: "card" }, html("dt", {}, name), html("dd", {}, value)),
    ),
  );
}

/**
 * @param {object} options
 * @returns {string[][]}
 */
function optionRows(options, prefix = "") {
  return Object.entries(options).flatMap(([name, value]) => {
    if (Array.isArray(value)) {
      return [[prefix + name, value.slice(0, 8).join(", ") + (value.length > 8 ? ", …" : "")]];
    }
    if (typeof value === "object") return optionRows(value, `${name}.`);
    return [[prefix + name, String(value)]];
  });
}

/** @param {Session} session */
export function showFacts(session) {
  fill(byId("title"), [session.id]);
  fill(byId("state"), [stateText(session)]);
  byId("state").className = `state ${stateText(session)}`;
  showNotes(session);
  showFigures(session);
  const [first, second] = session.objectives;
  fill(byId("best-title"), [second ? `Best point for ${first.name}` : "Best point"]);
  showTable("best", session.best, { empty: "No evaluation has given a value" });
  byId("optima-part").hidden = session.optima.length === 0;
  showTable(
    "optima",
    session.optima.map(({ fval, point }) => [
      valueText(fval, 8),
      point.map((pair) => pair.join(" = ")).join("\n"),
    ]),
    { headings: ["Value", "Point"] },
  );
  showTable(
    "workers",
    session.workers.map((worker) => [
      worker.name || "(unnamed)",
      countText(worker.held_count),
      countText(worker.evaluation_count),
    ]),
    { headings: ["Name", "Holding", "Evaluated"], total: session.worker_count },
  );
  showTable(
    "failures",
    session.recent_failures.map(({ id, reason }) => [`${id}`, foldedReason(reason)]).reverse(),
    { headings: ["Point", "Reason"], total: session.failure_count },
  );
  const { options, seed } = session;
  showTable("options", options ? optionRows({ ...options, seed }) : [], {});
}
