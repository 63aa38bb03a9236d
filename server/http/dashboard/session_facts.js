// The words, figures and tables of one session.

import { byId, fill, html } from "./dom.js";
import { countText, durationText, stateText, valueText } from "./text.js";

/** @import { Session } from "./types.d.ts" */

/**
 * @param {string} id
 * @param {(Node | string)[][]} rows
 * @param {{empty?: string, headings?: string[], total?: number}} settings
 */
function showTable(id, rows, { empty = "None", headings, total = rows.length }) {
  /** @type {(tag: string, cells: (Node | string)[]) => Element} */
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const table = html("table", {}, ...(headings ? [row("th", headings)] : []));
  for (const cells of rows) table.append(row("td", cells));
  const parts = rows.length > 0 ? [table] : [];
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
function showFigures({ result, optim_values: progress, problem }) {
  const best = result?.fval ?? progress?.bestfval;
  const violation = result?.violation ?? progress?.violation;
  const figures = [
    ["Best value", best === undefined ? "–" : valueText(best, 8)],
    ...(problem.constrained && violation !== undefined ? [["Violation", valueText(violation)]] : []),
    ["Iteration", countText(result?.iterations ?? progress?.iteration ?? 0)],
    ["Evaluations", countText(result?.funccount ?? progress?.funccount ?? 0)],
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
  showTable(
    "best",
    session.best.map((value, index) => [session.names[index], value]),
    { empty: "No evaluation has given a value" },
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
