// The public routes. Addresses are relative to the page, so they hold behind a proxy's prefix.

/** @typedef {Record<string, string | number | boolean>} Query */

export class Refusal extends Error {}
/** The server wants a token, or a better one. */
export class Locked extends Refusal {}

// Kept for this tab alone, and never put in an address.
const TOKEN = "tracker-token";

export function token() {
  return sessionStorage.getItem(TOKEN);
}

/** @param {string | null} value */
export function setToken(value) {
  if (value) sessionStorage.setItem(TOKEN, value);
  else sessionStorage.removeItem(TOKEN);
}

/** @param {URL | string} url @param {AbortSignal} [signal] */
export function request(url, signal) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : undefined;
  return fetch(url, { signal, headers, cache: "no-store" });
}

/** @param {string} path @param {Query} query */
export function route(path, query = {}) {
  const url = new URL(`v1/${path}`, document.baseURI);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, String(value));
  return url;
}

/** @param {string} sensor @param {string} rest */
export function sensorPath(sensor, rest = "") {
  return `sensors/${encodeURIComponent(sensor)}${rest && `/${rest}`}`;
}

/**
 * Throws a `Refusal` if the server says no, and another error if it cannot say anything.
 * @param {string} path @param {Query} query @param {number} seconds @returns {Promise<any>}
 */
export async function read(path, query = {}, seconds = 30) {
  const signal = AbortSignal.timeout(1000 * seconds);
  const response = await request(route(path, query), signal);
  const body = await response.json();
  if (response.ok) return body;
  if (response.status === 401 || response.status === 403) throw new Locked(body.message);
  throw response.status < 500 ? new Refusal(body.message) : new Error(body.message);
}

/**
 * The items of a list that is in order of frame, from after one frame up to another.
 * @param {string} path @param {number} after @param {number} last @param {Query} query
 * @returns {Promise<any[]>}
 */
export async function readFrames(path, after, last, query = {}) {
  /** @type {{frame: number}[]} */
  let items = [];
  for (let cursor = Math.max(after, 0); cursor < last; ) {
    const page = await read(path, { ...query, cursor, limit: Math.min(last - cursor, 1000) });
    items = items.concat(page.items);
    cursor = page.next === null ? last : Number(page.next);
  }
  return items.filter((item) => item.frame <= last);
}
