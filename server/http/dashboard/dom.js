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

/** @typedef {Record<string, string | number>} Attributes */

/** @param {string} namespace */
function maker(namespace) {
  /** @type {(tag: string, attributes?: Attributes, ...children: (Node | string)[]) => Element} */
  return (tag, attributes = {}, ...children) => {
    const node = document.createElementNS(namespace, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
    node.append(...children);
    return node;
  };
}

export const html = maker("http://www.w3.org/1999/xhtml");
export const svg = maker("http://www.w3.org/2000/svg");

/**
 * Gives `parent` these children. It changes as little as it can, so that focus,
 * selected text, opened details and a click under way survive a refresh.
 * @param {Node} parent
 * @param {(Node | string)[]} children
 */
export function fill(parent, children) {
  children.forEach((child, index) => {
    const next = typeof child === "string" ? new Text(child) : child;
    const old = parent.childNodes[index];
    if (old instanceof HTMLDetailsElement && next instanceof HTMLDetailsElement) {
      next.open = old.open;
    }
    if (!old) parent.appendChild(next);
    else if (old.isEqualNode(next)) return;
    else if (old instanceof Element && old.cloneNode().isEqualNode(next.cloneNode())) {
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
