// The table of evaluations. The server sorts, filters and pages it.

import { selectedView } from "./address.js";
import { call, refusalText } from "./api.js";
import { byId, fill, html, onPress } from "./dom.js";
import { openEvaluation } from "./evaluation_dialog.js";
import { brushedRanges, wireParallel } from "./parallel_chart.js";
import { countText, durationText, valueText, variableText } from "./text.js";

/** @import { Scene, TablePage } from "./types.d.ts" */

/** @typedef {{key: string, name: string, cell: (row: TablePage["rows"][0]) => Node | string}} Column */

/** As in table_query.h. */
const [PAGE_SIZE, MAX_PAGE] = [25, 399];
const MAX_ATTRIBUTES = 16;

const grid = byId("evaluations");
const text = byId("table-text", HTMLInputElement);
const state = byId("table-state", HTMLSelectElement);
const everything = byId("table-all", HTMLInputElement);
const [previous, next] = ["previous", "next"].map((id) => byId(id, HTMLButtonElement));

/** @type {Scene | undefined} */
let scene;
let [sort, order, page] = ["id", "descending", 0];
/** The request that the table shows the answer to. */
let answered = "";

/**
 * @param {Scene} about
 * @returns {Column[]}
 */
function columnsOf({ session, variables, sample }) {
  /** @type {Column["cell"]} */
  const stateCell = (row) => {
    const notes = [row.known ? "known" : "", row.front ? "front" : ""].filter(Boolean);
    const chip = html("span", { class: `state ${row.state}` }, row.state);
    return html("span", {}, chip, ...notes.map((note) => html("span", { class: "state" }, note)));
  };
  /** @type {Column["cell"]} */
  const timeCell = ({ start, duration, state: now }) => {
    const seconds = now === "running" && start ? Math.max(sample.now - start, 0) : duration;
    return seconds === undefined ? "–" : durationText(seconds);
  };
  /** @type {(key: string, name: string, cell: Column["cell"]) => Column} */
  const column = (key, name, cell) => ({ key, name, cell });
  return [
    column("id", "Id", ({ id }) => html("button", { "aria-label": `Evaluation ${id}` }, `${id}`)),
    column("state", "State", stateCell),
    ...session.objectives.map(({ name }, i) =>
      column(`v${i}`, name, ({ values }) => (values[i] === "NaN" ? "–" : valueText(values[i]))),
    ),
    ...variables.map((variable, i) =>
      column(`x${i}`, variable.name, ({ x }) => variableText(variable, Number(x[i]))),
    ),
    column("duration", "Duration", timeCell),
    column("worker", "Worker", ({ worker }) => worker ?? "–"),
    ...[...(session.attribute_names ?? [])]
      .sort()
      .slice(0, MAX_ATTRIBUTES)
      .map((name) => column(`a${name}`, name, (row) => new Map(row.attributes).get(name) ?? "–")),
  ];
}

/**
 * @param {Scene} about
 * @param {TablePage} answer
 */
function show(about, { rows, matched, searched }) {
  const columns = columnsOf(about);
  const headings = columns.map(({ key, name }) =>
    html(
      "th",
      key === sort ? { "aria-sort": order } : {},
      html("button", { "data-sort": key, title: name }, name),
    ),
  );
  const lines = rows.map((row) =>
    html("tr", { "data-id": row.id }, ...columns.map(({ cell }) => html("td", {}, cell(row)))),
  );
  fill(grid, [html("thead", {}, html("tr", {}, ...headings)), html("tbody", {}, ...lines)]);

  const first = page * PAGE_SIZE;
  const range = `${countText(first + 1)} to ${countText(first + rows.length)} of ${countText(matched)}`;
  const part = `, among ${countText(searched)} of ${countText(about.sample.count)} evaluations`;
  const partial = about.sample.sampled && searched < about.sample.count;
  fill(byId("table-caption"), [
    (matched > 0 ? range : "No evaluation matches") + (partial ? part : ""),
  ]);
  previous.disabled = page === 0;
  next.disabled = first + PAGE_SIZE >= matched || page === MAX_PAGE;
}

/** @param {Scene} about */
function query({ session, sample, rows }) {
  const all = everything.checked && sample.sampled;
  const parameters = {
    id: session.id,
    sort,
    order,
    page: String(page),
    state: state.value,
    text: text.value.trim(),
    ranges: brushedRanges(),
    scope: all ? "all" : "sample",
  };
  // The whole history is searched only when the user asks for something new.
  const running = rows.some((row) => row.state === "running") ? sample.now : 0;
  return { parameters, key: JSON.stringify([parameters, all ? "" : [sample.version, running]]) };
}

export async function refreshTable() {
  if (!scene || selectedView() !== "evaluations") return;
  const about = scene;
  const { parameters, key } = query(about);
  if (key === answered) return;
  byId("table-all-label").hidden = !about.sample.sampled;
  if (parameters.scope === "all") fill(byId("table-caption"), ["Searching…"]);
  try {
    /** @type {TablePage} */
    const answer = await call("GET", "table", parameters);
    if (scene?.session.id !== about.session.id) return;
    if (String(page) === parameters.page) page = answer.page;
    show(about, answer);
    answered = key;
  } catch (error) {
    fill(byId("table-caption"), [refusalText(error)]);
  }
}

/** @param {Scene} [latest] Nothing, to start afresh for another session. */
export function tabulate(latest) {
  scene = latest;
  if (latest) return;
  [sort, order, page, answered] = ["id", "descending", 0, ""];
  [text.value, state.value, everything.checked] = ["", "", false];
  fill(grid, []);
}

/** @param {() => void} refresh Called when the user wants other rows. */
export function wireTable(refresh) {
  /** @param {number} wanted */
  const turnTo = (wanted) => {
    page = wanted;
    refresh();
  };
  text.oninput = state.onchange = everything.onchange = () => turnTo(0);
  wireParallel(() => turnTo(0));
  previous.onclick = () => turnTo(Math.max(page - 1, 0));
  next.onclick = () => turnTo(Math.min(page + 1, MAX_PAGE));
  onPress(grid, "sort", (key) => {
    const best = key[0] === "v" && scene?.session.objectives[Number(key.slice(1))].maximize;
    order = (key === sort ? order === "ascending" : best) ? "descending" : "ascending";
    sort = key;
    turnTo(0);
  });
  onPress(grid, "id", (id) => scene && openEvaluation(scene.session, Number(id)));
}
