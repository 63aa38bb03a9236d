// Follows and steers the selected session.

import { call, download, Refusal } from "./api.js";
import { showCurve } from "./curve_chart.js";
import { byId, say } from "./dom.js";
import { showFacts } from "./session_facts.js";
import { offerVariables, pickers, showSwarm } from "./swarm_chart.js";

/** @import { Progress, Session, Swarm } from "./types.d.ts" */

const menu = byId("download", HTMLDetailsElement);
const confirmation = byId("confirm-stop", HTMLDialogElement);

/** @type {Session | undefined} */
let shown;
/** What the charts were last drawn for. */
let charted = "";

export const selectedId = () => new URLSearchParams(location.hash.slice(1)).get("session");

/** @param {string} id */
export const linkTo = (id) => `#${new URLSearchParams({ session: id })}`;

/** @param {Session} session */
function show(session) {
  if (session.id !== shown?.id || session.names.join() !== shown.names.join()) {
    offerVariables(session.names);
    showCurve();
    showSwarm();
    say("action-error", "");
    confirmation.close();
    charted = "";
  }
  shown = session;
  showFacts(session);
  byId("pause").hidden = session.state !== "running";
  byId("resume").hidden = session.state !== "paused";
  byId("stop").hidden = session.state !== "running" && session.state !== "paused";
  for (const button of menu.querySelectorAll("button")) {
    button.disabled =
      button.dataset.table === "evaluations" && session.options?.history === "summary";
    button.title = button.disabled ? "This session keeps only a summary" : "";
  }
  say("unreadable", "");
  byId("session").hidden = false;
  document.title = `${session.id} · Volery`;
}

/** @param {Session} session */
async function refreshCharts(session) {
  const { id } = session;
  const variables = pickers.map((picker) => picker.selectedIndex);
  const wanted = JSON.stringify([session.state, session.optim_values, variables]);
  if (wanted === charted || !session.optim_values) return;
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
    show(await call("GET", "session", { id }));
    if (shown) await refreshCharts(shown);
  } catch (error) {
    // One missing or damaged session leaves the rest of the page working.
    if (!(error instanceof Refusal) || error.status === 401) throw error;
    say("unreadable", error.message);
    if (error.status === 404) byId("session").hidden = true;
  }
}

/** @param {(id: string) => Promise<unknown>} action */
async function act(action) {
  try {
    if (shown) await action(shown.id);
    say("action-error", "");
  } catch (error) {
    say("action-error", error instanceof Refusal ? error.message : "The server did not answer.");
  }
}

/** @param {() => void} refresh Called when there is news to fetch. */
export function wireSession(refresh) {
  const routes = { pause: "pause", resume: "resume", "stop-confirmed": "stop" };
  for (const [button, route] of Object.entries(routes)) {
    byId(button).onclick = () => act((id) => call("POST", route, { id })).then(refresh);
  }
  byId("stop").onclick = () => confirmation.showModal();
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
