// The list of sensors, and whether each is still sending.

import { byId, make, say, setText } from "./dom.js";
import { duration, plural } from "./units.js";

/** @import { Session } from "./protocol.js" */

// A feed is stale after this many of its usual intervals, but never within so few seconds.
const [STALE_INTERVALS, SHORTEST_SILENCE] = [3, 5];
// For one whose interval is not known yet.
const USUAL_INTERVAL = 10;

/** @param {Session} session */
export function isStale({ idle, scan_rate }) {
  const interval = scan_rate ? 1 / scan_rate : USUAL_INTERVAL;
  return idle !== null && idle > Math.max(STALE_INTERVALS * interval, SHORTEST_SILENCE);
}

/** @param {Session} session @param {boolean} isLost */
function freshness(session, isLost) {
  if (isLost) return "? not known";
  if (session.compiling) return "compiling its filter";
  if (session.idle === null) return session.frame ? "no recent scan" : "no scan yet";
  return isStale(session)
    ? `■ STALE for ${duration(session.idle)}`
    : `last scan ${duration(session.idle)} ago`;
}

/** @param {number | null} rate */
function pace(rate) {
  if (!rate) return "";
  const [count, unit] = rate > 0.99 ? [rate, "s"] : [60 * rate, "min"];
  return `${plural(Number(count.toPrecision(2)), "scan")}/${unit}`;
}

export class SensorList {
  /** Kept from one drawing to the next, so that focus is. @type {Map<string, HTMLAnchorElement>} */
  #links = new Map();
  #onChoose;

  /** @param {(id: string) => void} onChoose */
  constructor(onChoose) {
    this.#onChoose = onChoose;
  }

  /** @param {Session[]} sessions @param {string | null} current @param {boolean} hasMore @param {boolean} isLost */
  draw(sessions, current, hasMore, isLost) {
    if (sessions.map(({ id }) => id).join() !== [...this.#links.keys()].join()) {
      this.#links = new Map(sessions.map(({ id }) => [id, this.#link(id)]));
      byId("sensors").replaceChildren(...[...this.#links.values()].map((link) => make("li", link)));
    }
    for (const session of sessions) {
      const link = /** @type {HTMLAnchorElement} */ (this.#links.get(session.id));
      const [, rate, age, warnings] = /** @type {HTMLCollectionOf<HTMLElement>} */ (link.children);
      link.ariaCurrent = String(session.id === current);
      say(rate, pace(session.scan_rate));
      setText(age, freshness(session, isLost));
      age.className = isLost || isStale(session) ? "trouble" : "";
      warnings.className = "trouble";
      say(
        warnings,
        session.warnings.length ? `⚠ ${plural(session.warnings.length, "warning")}` : "",
      );
    }
    say(byId("more-sensors"), hasMore ? "To see another, add ?sensor=ID to the address." : "");
  }

  /** @param {string} id */
  #link(id) {
    const link = make("a", make("strong", id), make("small"), make("small"), make("small"));
    link.href = `?${new URLSearchParams({ sensor: id })}`;
    link.onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      this.#onChoose(id);
    };
    return link;
  }
}
