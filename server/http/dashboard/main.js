// Keeps the page fresh, and copes with a server that is locked or gone.

import { Refusal, setToken, token } from "./api.js";
import { refreshAnalysis } from "./analysis_view.js";
import { refreshComparison } from "./compare_chart.js";
import { byId, say } from "./dom.js";
import { refreshTable, wireTable } from "./evaluation_table.js";
import { wireHistory } from "./history_view.js";
import { refreshList, wireList } from "./session_list.js";
import { refreshSession, wireSession } from "./session_view.js";

const signIn = byId("sign-in", HTMLFormElement);

/**
 * Runs a task again and again, one run at a time, while the tab is in view.
 * @param {() => Promise<void>} task Must not throw.
 * @param {number} interval In milliseconds.
 * @returns {() => void} Asks for a run without delay.
 */
function poll(task, interval) {
  let timer = 0;
  let running = false;
  let again = false;
  async function run() {
    again = running;
    if (running) return;
    clearTimeout(timer);
    running = true;
    const start = performance.now();
    if (!document.hidden && signIn.hidden) await task();
    running = false;
    // A server that answers slowly is asked less often.
    const pause = Math.max(interval, Math.min(3 * (performance.now() - start), 10_000));
    timer = setTimeout(run, again ? 0 : pause);
  }
  return run;
}

/** @param {unknown} error */
function showTrouble(error) {
  if (error instanceof Refusal && error.status === 401) {
    byId("app").hidden = true;
    byId("token-refused").hidden = token() === "";
    signIn.hidden = false;
    byId("token").focus();
    say("connection", "");
    return;
  }
  document.body.classList.add("offline");
  const reason = error instanceof Refusal ? error.message : "";
  say("connection", `${reason || "Connection lost"}. Retrying…`);
}

const pollList = poll(async () => {
  try {
    await refreshList();
    byId("app").hidden = false;
    document.body.classList.remove("offline");
    say("connection", "Live");
  } catch (error) {
    showTrouble(error);
  }
}, 2000);
// Each apart, so that a slow answer holds up no other.
const [pollSession, pollTable, pollAnalysis, pollComparison] = [
  refreshSession,
  refreshTable,
  refreshAnalysis,
  refreshComparison,
].map((task) => poll(() => task().catch(showTrouble), 1000));
const refreshers = [pollList, pollSession, pollTable, pollAnalysis, pollComparison];

function refreshAll() {
  for (const refresh of refreshers) refresh();
}

signIn.addEventListener("submit", (event) => {
  event.preventDefault();
  const field = byId("token", HTMLInputElement);
  setToken(field.value);
  field.value = "";
  signIn.hidden = true;
  refreshAll();
});
byId("skip").onclick = () => byId("main").focus();
wireList(pollList);
wireTable(pollTable);
wireHistory(() => {
  pollTable();
  pollAnalysis();
});
wireSession(refreshAll);
window.addEventListener("hashchange", refreshAll);
document.addEventListener("visibilitychange", refreshAll);
refreshAll();
