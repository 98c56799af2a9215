// The list of sensors, and whether each is still sending.

import { byId, createElement, setText, showText } from "./dom.js";
import { duration, plural } from "./units.js";

/** @import { Session } from "./protocol.js" */

// A sensor is stale once it has been silent for this many of its usual intervals between scans, and
// for at least this many seconds.
const [STALE_INTERVALS, MIN_STALE_SECONDS] = [3, 5];
// The interval, in seconds, for a sensor whose scan rate is not known yet.
const ASSUMED_INTERVAL = 10;

/** @param {Session} session */
export function isStale({ idle, scan_rate }) {
  const interval = scan_rate ? 1 / scan_rate : ASSUMED_INTERVAL;
  return idle !== null && idle > Math.max(STALE_INTERVALS * interval, MIN_STALE_SECONDS);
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
function formatScanRate(rate) {
  if (!rate) return "";
  const [count, unit] = rate > 0.99 ? [rate, "s"] : [60 * rate, "min"];
  return `${plural(Number(count.toPrecision(2)), "scan")}/${unit}`;
}

/** The navigation list, with a link to each sensor and a summary of its state. */
export class SensorList {
  /** These are reused, so that a redraw keeps the focus. @type {Map<string, HTMLAnchorElement>} */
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
      byId("sensors").replaceChildren(
        ...[...this.#links.values()].map((link) => createElement("li", link)),
      );
    }
    for (const session of sessions) {
      const link = /** @type {HTMLAnchorElement} */ (this.#links.get(session.id));
      const [, rate, age, warnings] = /** @type {HTMLCollectionOf<HTMLElement>} */ (link.children);
      link.ariaCurrent = String(session.id === current);
      showText(rate, formatScanRate(session.scan_rate));
      setText(age, freshness(session, isLost));
      age.className = isLost || isStale(session) ? "trouble" : "";
      warnings.className = "trouble";
      showText(
        warnings,
        session.warnings.length ? `⚠ ${plural(session.warnings.length, "warning")}` : "",
      );
    }
    showText(byId("more-sensors"), hasMore ? "To see another, add ?sensor=ID to the address." : "");
  }

  /** @param {string} id */
  #link(id) {
    const link = createElement(
      "a",
      createElement("strong", id),
      createElement("small"),
      createElement("small"),
      createElement("small"),
    );
    link.href = `?${new URLSearchParams({ sensor: id })}`;
    link.onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      this.#onChoose(id);
    };
    return link;
  }
}
