// The detection probability and the clutter map that a session has estimated for its sensor.

import { getJson, sensorPath } from "./api.js";
import { byId, showText } from "./dom.js";
import { plural } from "./units.js";

/** @import { ViewState } from "./state.js" */
/** @import { Conditions, Session } from "./protocol.js" */

const POLL_MS = 3000;

/** A cache of the session's estimated conditions, which is refreshed every few seconds. */
export class ConditionsPoller {
  /** @type {Conditions | null} */
  conditions = null;
  #askedAt = -Infinity;

  /**
   * Fetches the conditions again if they are due and there has been a new frame.
   * @param {Session} session @param {() => void} onChange
   */
  async follow({ id, frame, config: { sensor } }, onChange) {
    if (sensor.clutter_rate !== "auto" && sensor.detection_probability !== "auto") {
      this.conditions = null;
    } else if (frame !== this.conditions?.frame && performance.now() > this.#askedAt + POLL_MS) {
      // No other request may begin until this one has ended.
      this.#askedAt = Infinity;
      this.conditions = await getJson(sensorPath(id, "conditions")).catch(() => this.conditions);
      this.#askedAt = performance.now();
      onChange();
    }
  }
}

/** @param {ViewState} state */
export function showConditions({ conditions, config: { sensor } }) {
  const facts = [];
  if (conditions && sensor.detection_probability === "auto") {
    facts.push(`detects ${Math.round(100 * conditions.detection_probability)}%`);
  }
  if (conditions?.clutter_map) {
    facts.push(`${plural(Number(conditions.clutter_rate.toPrecision(2)), "false alarm")} a scan`);
    facts.push(plural(conditions.clutter_map.fixed_returns.length, "fixed return"));
  }
  showText(byId("conditions"), facts.length ? `Learnt: ${facts.join(" · ")}` : "");
}

/**
 * Returns the cells of the clutter map that have at least about 1.5 times the mean rate. Each has
 * its bounds, and an opacity that grows with the logarithm of its rate.
 * @param {ViewState} state
 */
export function denseClutterCells({ conditions, config }) {
  const cells = conditions?.clutter_map?.cells ?? [];
  const meanRate = (conditions?.clutter_rate ?? 0) / cells.flat().length;
  /** @param {number} column @param {number} index @param {number} count */
  const bounds = (column, index, count) => {
    const [low, high] = config.sensor.region[column] ?? [0, 0];
    return [index, index + 1].map((edge) => low + ((high - low) * edge) / count);
  };
  return cells
    .flatMap((row, first) =>
      row.map((rate, second) => ({
        region: [bounds(0, first, cells.length), bounds(1, second, row.length)],
        alpha: Math.min(0.07 * Math.log2(rate / meanRate), 0.35),
      })),
    )
    .filter(({ alpha }) => alpha > 0.04);
}
