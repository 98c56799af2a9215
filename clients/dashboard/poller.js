// The polling of the server's list of sensors. A poll that fails is also how the dashboard learns
// that its connection is lost.

import { AuthError, getJson, RequestError, sensorPath, token } from "./api.js";

/** @import { Session } from "./protocol.js" */

const POLL_MS = 1000;
const TIMEOUT_SECONDS = 4;
const MAX_LISTED = 100;

/** The latest list of sessions, and whether the server can be reached and accepts the token. */
export class SensorPoller {
  /** This is null until the first answer. @type {Session[] | null} */
  sessions = null;
  hasMore = false;
  /** When the server stopped answering, by `performance.now`. @type {number | null} */
  lostAt = null;
  /** Why the server will not show its sensors to this token. @type {string | null} */
  authProblem = null;
  #mayRead = false;

  /**
   * Polls for ever, unless the server refuses the token.
   * @param {() => string | null} wanted gives a sensor to include even if it is past the first page
   * @param {() => void} onChange
   */
  async watch(wanted, onChange) {
    for (;;) {
      const began = performance.now();
      try {
        await this.#poll(wanted());
        this.lostAt = null;
      } catch (error) {
        if (error instanceof AuthError) {
          [this.sessions, this.lostAt, this.authProblem] = [null, null, error.message];
          // Signing in reloads the page, so there is no need to go on polling.
          return onChange();
        }
        this.lostAt ??= began;
      }
      onChange();
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  /** @param {string | null} wanted */
  async #poll(wanted) {
    /** @type {{items: Session[], next: string | null}} */
    const { items, next } = await getJson("sensors", { limit: MAX_LISTED }, TIMEOUT_SECONDS);
    if (next !== null && wanted && !items.some(({ id }) => id === wanted)) {
      try {
        items.unshift(await getJson(sensorPath(wanted), {}, TIMEOUT_SECONDS));
      } catch (error) {
        if (!(error instanceof RequestError)) throw error;
      }
    }
    if (token() && items.length && !this.#mayRead) await this.#checkReadRole(items[0].id);
    [this.sessions, this.hasMore] = [items, next !== null];
  }

  /**
   * Throws if the token lacks the read role. One with only the feed role can list sensors, but each
   * would seem to have no tracks.
   * @param {string} sensor
   */
  async #checkReadRole(sensor) {
    try {
      await getJson(sensorPath(sensor, "cardinality"), { limit: 1 }, TIMEOUT_SECONDS);
      this.#mayRead = true;
    } catch (error) {
      if (error instanceof AuthError) throw error;
    }
  }
}
