// What the page shows is in its address, so that it can be linked to.

const VIEWS = ["overview", "evaluations", "variables", "timeline", "compare"];

const parameters = () => new URLSearchParams(location.hash.slice(1));

export const selectedId = () => parameters().get("session");

export const selectedView = () =>
  VIEWS.find((view) => view === parameters().get("view")) ?? VIEWS[0];

/** The sessions that the selected one is compared with. */
export const comparedIds = () => parameters().getAll("with");

/**
 * A link to the present address with some parts changed.
 * @param {Record<string, string | string[]>} changes
 */
export function linkTo(changes) {
  const changed = parameters();
  for (const [name, values] of Object.entries(changes)) {
    changed.delete(name);
    for (const value of [values].flat()) changed.append(name, value);
  }
  return `#${changed}`;
}
