// Calls to the server.

const TOKEN_KEY = "volery-token";
const TIMEOUT_MS = 20_000;

/** The server answered, but with an error. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** Whether the last answer said that the token may only read. */
export let readOnly = false;

export const token = () => sessionStorage.getItem(TOKEN_KEY) ?? "";

/** @param {string} value */
export function setToken(value) {
  // A header can carry only ASCII. Anything else is a wrong token anyway.
  sessionStorage.setItem(TOKEN_KEY, value.trim().replace(/[^ -~]/g, "?"));
}

/**
 * @template T
 * @param {"GET" | "POST"} method
 * @param {string} route
 * @param {Record<string, string>} parameters
 * @returns {Promise<T>}
 */
export async function call(method, route, parameters) {
  const response = await fetch(`api/${route}?${new URLSearchParams(parameters)}`, {
    method,
    headers: token() ? { Authorization: `Bearer ${token()}` } : {},
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (!response.ok) throw new Refusal(response.status, (await response.text()).trim());
  readOnly = response.headers.get("Volery-Access") === "read";
  return response.json();
}

/**
 * What to tell the user of an error that leaves the rest of the page working.
 * Any other is thrown on.
 * @param {unknown} error
 */
export function refusalText(error) {
  if (error instanceof Refusal && error.status !== 401) return error.message;
  throw error;
}

/** What to tell the user whose action failed. @param {unknown} error */
export const failureText = (error) =>
  error instanceof Refusal ? error.message : "The server did not answer.";

/**
 * Submits a form, so that the browser streams the file to disk and the token
 * stays out of the URL.
 * @param {{id: string, table: string, format: string}} parameters
 */
export function download(parameters) {
  const form = document.createElement("form");
  form.method = "post";
  form.action = `api/export?${new URLSearchParams(parameters)}`;
  const field = document.createElement("input");
  form.append(Object.assign(field, { type: "hidden", name: "token", value: token() }));
  document.body.append(form);
  form.submit();
  form.remove();
}
