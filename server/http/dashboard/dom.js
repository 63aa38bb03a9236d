// Builds the page from nodes. Strings only ever become text, never markup.

/**
 * @template {Element} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof (type ?? HTMLElement))) throw new Error(`the page lacks #${id}`);
  return /** @type {T} */ (/** @type {Element} */ (found));
}

/** A direction override in a name would reverse the words after it. @param {string} text */
const harmless = (text) => text.replace(/[\u202a-\u202e\u2066-\u2069]/g, "\ufffd");

/** @param {Node | string} child */
const toNode = (child) => (typeof child === "string" ? new Text(harmless(child)) : child);

/** @typedef {Record<string, string | number>} Attributes */

/** @param {string} namespace */
function maker(namespace) {
  /** @type {(tag: string, attributes?: Attributes, ...children: (Node | string)[]) => Element} */
  return (tag, attributes = {}, ...children) => {
    const node = document.createElementNS(namespace, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
    node.append(...children.map(toNode));
    return node;
  };
}

export const html = maker("http://www.w3.org/1999/xhtml");
export const svg = maker("http://www.w3.org/2000/svg");

/**
 * @param {Element} from
 * @param {Element} to
 */
function copyAttributes(from, to) {
  for (const name of to.getAttributeNames()) if (!from.hasAttribute(name)) to.removeAttribute(name);
  for (const { name, value } of from.attributes) {
    if (to.getAttribute(name) !== value) to.setAttribute(name, value);
  }
}

/**
 * Gives `parent` these children. It changes as little as it can, so that focus,
 * selected text, opened details and a click under way survive a refresh.
 * @param {Node} parent
 * @param {(Node | string)[]} children
 */
export function fill(parent, children) {
  children.forEach((child, index) => {
    const next = toNode(child);
    const old = parent.childNodes[index];
    if (old instanceof HTMLDetailsElement && next instanceof HTMLDetailsElement) {
      next.open = old.open;
    }
    if (!old) parent.appendChild(next);
    else if (old.isEqualNode(next)) return;
    else if (old instanceof Element && next instanceof Element && old.tagName === next.tagName) {
      copyAttributes(next, old);
      fill(old, [...next.childNodes]);
    } else old.replaceWith(next);
  });
  while (parent.childNodes.length > children.length) parent.lastChild?.remove();
}

/**
 * Shows a message, or hides its place if it is empty.
 * @param {string} id
 * @param {string} message
 */
export function say(id, message) {
  fill(byId(id), [message]);
  byId(id).hidden = message === "";
}

/**
 * Offers these choices, whose values are their indices.
 * @param {HTMLSelectElement} picker
 * @param {string[]} names
 * @param {number} chosen
 */
export function offer(picker, names, chosen) {
  picker.replaceChildren();
  names.forEach((name, index) => picker.add(new Option(harmless(name), String(index))));
  picker.selectedIndex = Math.min(chosen, names.length - 1);
}

/**
 * Handles clicks on whatever in `parent` has the attribute data-NAME, now or later.
 * @param {Element} parent
 * @param {string} name
 * @param {(value: string) => void} handle
 */
export function onPress(parent, name, handle) {
  parent.addEventListener("click", ({ target }) => {
    const pressed = target instanceof Element ? target.closest(`[data-${name}]`) : null;
    if (pressed) handle(pressed.getAttribute(`data-${name}`) ?? "");
  });
}

/**
 * A table of names and values.
 * @param {(Node | string)[][]} rows
 * @param {string[]} [headings]
 */
export function table(rows, headings) {
  /** @type {(tag: string, cells: (Node | string)[]) => Element} */
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const node = html("table", {}, ...(headings ? [row("th", headings)] : []));
  for (const cells of rows) node.append(row("td", cells));
  return node;
}
