// The list of sessions.

import { linkTo, selectedId } from "./address.js";
import { call } from "./api.js";
import { byId, fill, html } from "./dom.js";
import { countText, stateText, valueText } from "./text.js";

/** @import { Brief, SessionPage } from "./types.d.ts" */

const FIRST_LIMIT = 100;
const MAX_LIMIT = 6400;

const filter = byId("filter", HTMLInputElement);
let limit = FIRST_LIMIT;
/** The ids in the list. @type {string[]} */
export let listed = [];

/** @param {Brief} session */
function item(session) {
  const state = stateText(session);
  const best = session.fval === undefined ? "" : `${valueText(session.fval, 4)} · `;
  const current = String(session.id === selectedId());
  const link = html(
    "a",
    { href: linkTo({ session: session.id }), title: session.id, "aria-current": current },
    html("strong", {}, session.id),
    html("span", { class: `state ${state}` }, state),
    html("span", { class: "muted" }, `${best}${countText(session.funccount)} evaluations`),
  );
  return html("li", {}, link);
}

export async function refreshList() {
  /** @type {SessionPage} */
  const page = await call("GET", "sessions", { limit: String(limit), filter: filter.value });
  const [newest] = page.sessions;
  if (newest && selectedId() === null) location.replace(linkTo({ session: newest.id }));
  listed = page.sessions.map(({ id }) => id);
  fill(byId("sessions"), page.sessions.map(item));
  byId("more").hidden = !page.more || limit >= MAX_LIMIT;
  byId("no-match").hidden = newest !== undefined;
  byId("welcome").hidden = newest !== undefined || filter.value !== "" || selectedId() !== null;
}

/** @param {() => void} refresh Called when the user wants other sessions. */
export function wireList(refresh) {
  filter.oninput = () => {
    limit = FIRST_LIMIT;
    refresh();
  };
  byId("more").onclick = () => {
    limit *= 4;
    refresh();
  };
}
