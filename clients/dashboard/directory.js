// What the server has, asked for again and again. Its silence is how a lost connection shows.

import { Locked, Refusal, read, sensorPath, token } from "./api.js";

/** @import { Session } from "./protocol.js" */

const POLL_MS = 1000;
const PATIENCE_SECONDS = 4;
const MOST_LISTED = 100;

export class Directory {
  /** Null until the first answer. @type {Session[] | null} */
  sessions = null;
  hasMore = false;
  /** When the server stopped answering, by `performance.now`. @type {number | null} */
  lostAt = null;
  /** Why the server will not show its sensors to this token. @type {string | null} */
  lockedBecause = null;
  #mayRead = false;

  /**
   * Returns only if the server wants another token.
   * @param {() => string | null} wanted a sensor to describe even if the list is cut short
   * @param {() => void} onChange
   */
  async watch(wanted, onChange) {
    for (;;) {
      const began = performance.now();
      try {
        await this.#ask(wanted());
        this.lostAt = null;
      } catch (error) {
        if (error instanceof Locked) {
          [this.sessions, this.lostAt, this.lockedBecause] = [null, null, error.message];
          // Giving a token loads the page again.
          return onChange();
        }
        this.lostAt ??= began;
      }
      onChange();
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  /** @param {string | null} wanted */
  async #ask(wanted) {
    /** @type {{items: Session[], next: string | null}} */
    const { items, next } = await read("sensors", { limit: MOST_LISTED }, PATIENCE_SECONDS);
    if (next !== null && wanted && !items.some(({ id }) => id === wanted)) {
      try {
        items.unshift(await read(sensorPath(wanted), {}, PATIENCE_SECONDS));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }
    if (token() && items.length && !this.#mayRead) await this.#tryReading(items[0].id);
    [this.sessions, this.hasMore] = [items, next !== null];
  }

  /** A token that only feeds may list sensors too, and would show each as having no tracks.
   * @param {string} sensor */
  async #tryReading(sensor) {
    try {
      await read(sensorPath(sensor, "cardinality"), { limit: 1 }, PATIENCE_SECONDS);
      this.#mayRead = true;
    } catch (error) {
      if (error instanceof Locked) throw error;
    }
  }
}
