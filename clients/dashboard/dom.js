// Small helpers for finding, creating and updating elements.

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id @returns {T}
 */
export function byId(id) {
  return /** @type {T} */ (document.getElementById(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag @param {...(Node | string)} children
 */
export function createElement(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/**
 * Sets an element's text only if it differs, so that a screen reader does not repeat it and the
 * user's selection of it survives.
 * @param {Element} element @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Sets an element's text, and hides the element if that is empty.
 * @param {HTMLElement} element @param {string} text
 */
export function showText(element, text) {
  setText(element, text);
  element.hidden = !text;
}
