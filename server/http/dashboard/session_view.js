// Follows and steers the selected session.

import { selectedId, selectedView } from "./address.js";
import { call, download, failureText, readOnly, Refusal, refusalText } from "./api.js";
import { showCurve } from "./curve_chart.js";
import { byId, say } from "./dom.js";
import { canExtend, closeExtension, openExtension, wireExtension } from "./extension.js";
import { refreshHistory, resetHistory, showViews } from "./history_view.js";
import { showFacts } from "./session_facts.js";
import { offerVariables, pickers, showSwarm } from "./swarm_chart.js";

/** @import { Progress, Session, Swarm } from "./types.d.ts" */

const menu = byId("download", HTMLDetailsElement);
const confirmation = byId("confirm-stop", HTMLDialogElement);

/** @type {Session | undefined} */
let shown;
/** What the charts were last drawn for. */
let charted = "";

/** @param {Session} session */
function show(session) {
  if (session.id !== shown?.id || session.create_time !== shown.create_time) {
    offerVariables(session.variables.map(({ name }) => name));
    showCurve();
    showSwarm();
    resetHistory(session);
    say("action-error", "");
    confirmation.close();
    closeExtension();
    charted = "";
  }
  shown = session;
  showFacts(session);
  byId("read-only").hidden = !readOnly;
  byId("pause").hidden = readOnly || session.state !== "running";
  byId("resume").hidden = readOnly || session.state !== "paused";
  byId("stop").hidden = readOnly || (session.state !== "running" && session.state !== "paused");
  byId("extend").hidden = byId("extend-hinted").hidden = readOnly || !canExtend(session);
  byId("swarm-card").hidden = session.options?.algorithm === "auto";
  for (const button of menu.querySelectorAll("button")) {
    button.disabled =
      button.dataset.table === "evaluations" && session.options?.history === "summary";
    button.title = button.disabled ? "This session keeps only a summary" : "";
  }
  say("unreadable", "");
  byId("session").hidden = false;
  showViews(session);
  document.title = `${session.id} · Volery`;
}

/** @param {Session} session */
async function refreshCharts(session) {
  const { id } = session;
  const variables = pickers.map((picker) => picker.selectedIndex);
  const wanted = JSON.stringify([session.state, session.optim_values, variables]);
  if (wanted === charted || !session.optim_values || selectedView() !== "overview") return;
  const [x, y] = variables.map(String);
  /** @type {[Progress, Swarm]} */
  const [progress, swarm] = await Promise.all([
    call("GET", "progress", { id }),
    call("GET", "swarm", { id, x, y }),
  ]);
  showCurve(progress);
  showSwarm({ session, swarm, variables });
  charted = wanted;
}

export async function refreshSession() {
  const id = selectedId();
  if (id !== shown?.id) byId("session").hidden = true;
  if (id === null) return say("unreadable", "");
  try {
    /** @type {Session} */
    const session = await call("GET", "session", { id });
    show(session);
    await refreshCharts(session);
    await refreshHistory(session);
  } catch (error) {
    // One missing or damaged session leaves the rest of the page working.
    say("unreadable", refusalText(error));
    if (error instanceof Refusal && error.status === 404) byId("session").hidden = true;
  }
}

/** @param {(id: string) => Promise<unknown>} action */
async function act(action) {
  try {
    if (shown) await action(shown.id);
    say("action-error", "");
  } catch (error) {
    say("action-error", failureText(error));
  }
}

/** @param {() => void} refresh Called when there is news to fetch. */
export function wireSession(refresh) {
  const routes = { pause: "pause", resume: "resume", "stop-confirmed": "stop" };
  for (const [button, route] of Object.entries(routes)) {
    byId(button).onclick = () => act((id) => call("POST", route, { id })).then(refresh);
  }
  byId("stop").onclick = () => confirmation.showModal();
  byId("extend").onclick = byId("extend-hinted").onclick = () => shown && openExtension(shown);
  wireExtension(refresh);
  for (const picker of pickers) picker.onchange = refresh;
  for (const button of menu.querySelectorAll("button")) {
    const { table = "", format = "" } = button.dataset;
    button.onclick = () =>
      act(async (id) => {
        // A form that fails would replace the page, so make sure of the server.
        await call("GET", "session", { id });
        download({ id, table, format });
      });
  }
  document.addEventListener("click", ({ target }) => {
    if (target !== menu.firstElementChild) menu.open = false;
  });
}
