// The client of the REST API. URLs are relative to the page, so they work behind a proxy that adds
// a path prefix.

/** @typedef {Record<string, string | number | boolean>} Query */

/** The server has refused a request with a 4xx status. */
export class RequestError extends Error {}
/** The server requires a token, or one with more rights (401 or 403). */
export class AuthError extends RequestError {}

// The token is kept in session storage, so it lasts only as long as the tab. It is never put in a
// URL, where logs and the browser's history would keep it.
const TOKEN_KEY = "tracker-token";

export function token() {
  return sessionStorage.getItem(TOKEN_KEY);
}

/** @param {string | null} value */
export function setToken(value) {
  if (value) sessionStorage.setItem(TOKEN_KEY, value);
  else sessionStorage.removeItem(TOKEN_KEY);
}

/** @param {URL | string} url @param {AbortSignal} [signal] */
export function request(url, signal) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : undefined;
  return fetch(url, { signal, headers, cache: "no-store" });
}

/** Returns the URL of a path below /v1. @param {string} path @param {Query} query */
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
 * Fetches a route's JSON. Throws a `RequestError` for a 4xx status, and another error if the server
 * fails or does not answer within `seconds`.
 * @param {string} path @param {Query} query @param {number} seconds @returns {Promise<any>}
 */
export async function getJson(path, query = {}, seconds = 30) {
  const signal = AbortSignal.timeout(1000 * seconds);
  const response = await request(route(path, query), signal);
  const body = await response.json();
  if (response.ok) return body;
  if (response.status === 401 || response.status === 403) throw new AuthError(body.message);
  throw response.status < 500 ? new RequestError(body.message) : new Error(body.message);
}

/**
 * Fetches, page by page, the items of a history list for the frames after `after`, up to `last`.
 * @param {string} path @param {number} after @param {number} last @param {Query} query
 * @returns {Promise<any[]>}
 */
export async function readFrames(path, after, last, query = {}) {
  /** @type {{frame: number}[]} */
  let items = [];
  for (let cursor = Math.max(after, 0); cursor < last; ) {
    const page = await getJson(path, { ...query, cursor, limit: Math.min(last - cursor, 1000) });
    items = items.concat(page.items);
    cursor = page.next === null ? last : Number(page.next);
  }
  return items.filter((item) => item.frame <= last);
}
