// The dialog that raises a session's limits.

import { call, failureText } from "./api.js";
import { byId, say } from "./dom.js";

/** @import { Session } from "./types.d.ts" */

const dialog = byId("extension", HTMLDialogElement);
const fields = [...dialog.querySelectorAll("input")];

let sessionId = "";

/** How much of each limit a session has used. @param {Session} session */
function used({ result, optim_values: progress }) {
  return new Map([
    ["max_function_evaluations", result?.funccount ?? progress?.funccount ?? 0],
    ["max_iterations", result?.iterations ?? progress?.iteration ?? 0],
    ["max_time", progress?.elapsed ?? 0],
  ]);
}

/**
 * The share that is used of each limit that a session has.
 * @param {Session} session
 */
function shares(session) {
  return [...used(session)].flatMap(([name, amount]) => {
    const limit = Number(session.options?.[name]);
    return limit < Number.MAX_SAFE_INTEGER
      ? [{ name, limit, share: limit ? amount / limit : 1 }]
      : [];
  });
}

/** Whether it has a limit, and is running or ended on one. @param {Session} session */
export function canExtend(session) {
  const { state, result } = session;
  if (state === "failed") return false;
  if (!result) return shares(session).length > 0;
  return (
    result.exitflag === -5 || (result.exitflag === 0 && shares(session).some((s) => s.share >= 1))
  );
}

/** Offers to double the limit that is nearest. @param {Session} session */
export function openExtension(session) {
  sessionId = session.id;
  const limits = shares(session);
  const nearest = Math.min(Math.max(...limits.map(({ share }) => share)), 1);
  for (const field of fields) {
    const own = limits.find(({ name }) => name === field.name);
    field.disabled = own === undefined;
    field.parentElement?.toggleAttribute("hidden", field.disabled);
    if (!own) continue;
    field.min = String(own.limit);
    field.value = String(own.share >= nearest ? 2 * own.limit || 1 : own.limit);
  }
  say("extension-error", "");
  dialog.showModal();
}

export const closeExtension = () => dialog.close();

/** @param {() => void} refresh Called when there is news to fetch. */
export function wireExtension(refresh) {
  byId("extension-cancel").onclick = closeExtension;
  dialog.onsubmit = async (event) => {
    event.preventDefault();
    const raised = fields.filter((field) => !field.disabled && field.value !== field.min);
    const limits = Object.fromEntries(
      raised.map((field) => [field.name, `${field.valueAsNumber}`]),
    );
    try {
      await call("POST", "extend", { id: sessionId, ...limits });
      closeExtension();
      refresh();
    } catch (error) {
      say("extension-error", failureText(error));
    }
  };
}
