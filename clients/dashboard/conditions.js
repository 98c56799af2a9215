// What a session has learnt of its sensor, asked for every few seconds.

import { read, sensorPath } from "./api.js";
import { byId, say } from "./dom.js";
import { plural } from "./units.js";

/** @import { Picture } from "./picture.js" */
/** @import { Conditions, Session } from "./protocol.js" */

const PAUSE_MS = 3000;

export class Learnt {
  /** @type {Conditions | null} */
  conditions = null;
  #askedAt = -Infinity;

  /** @param {Session} session @param {() => void} onChange */
  async follow({ id, frame, config: { sensor } }, onChange) {
    if (sensor.clutter_rate !== "auto" && sensor.detection_probability !== "auto") {
      this.conditions = null;
    } else if (frame !== this.conditions?.frame && performance.now() > this.#askedAt + PAUSE_MS) {
      this.#askedAt = Infinity;
      this.conditions = await read(sensorPath(id, "conditions")).catch(() => this.conditions);
      this.#askedAt = performance.now();
      onChange();
    }
  }
}

/** @param {Picture} picture */
export function showConditions({ conditions, config: { sensor } }) {
  const facts = [];
  if (conditions && sensor.detection_probability === "auto") {
    facts.push(`detects ${Math.round(100 * conditions.detection_probability)}%`);
  }
  if (conditions?.clutter_map) {
    facts.push(`${plural(Number(conditions.clutter_rate.toPrecision(2)), "false alarm")} a scan`);
    facts.push(plural(conditions.clutter_map.fixed_returns.length, "fixed return"));
  }
  say(byId("conditions"), facts.length ? `Learnt: ${facts.join(" · ")}` : "");
}

/**
 * The cells of the clutter map that stand out, each with its bounds and an opacity.
 * @param {Picture} picture
 */
export function hotCells({ conditions, config }) {
  const cells = conditions?.clutter_map?.cells ?? [];
  const usual = (conditions?.clutter_rate ?? 0) / cells.flat().length;
  /** @param {number} column @param {number} index @param {number} count */
  const bounds = (column, index, count) => {
    const [low, high] = config.sensor.region[column] ?? [0, 0];
    return [index, index + 1].map((edge) => low + ((high - low) * edge) / count);
  };
  return cells
    .flatMap((row, first) =>
      row.map((rate, second) => ({
        region: [bounds(0, first, cells.length), bounds(1, second, row.length)],
        alpha: Math.min(0.07 * Math.log2(rate / usual), 0.35),
      })),
    )
    .filter(({ alpha }) => alpha > 0.04);
}
