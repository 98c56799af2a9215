// The selected track, and the panel that describes it.

import { RequestError, readFrames, route, sensorPath } from "./api.js";
import { byId, setText } from "./dom.js";
import { errorEllipse } from "./geometry.js";
import { clockTime, duration, plural } from "./units.js";

/** @import { Point } from "./geometry.js" */
/** @import { FrameStamp, Track } from "./protocol.js" */
/** @import { Player } from "./player.js" */
/** @import { ViewState } from "./state.js" */

/** The selected track's whole history, which is fetched as it grows. */
export class Selection {
  /** @type {(FrameStamp & Point)[]} */
  points = [];
  isUnknown = false;
  #fetchedUpTo = 0;
  #askedUpTo = 0;
  #loading = false;

  /** @param {string} sensor @param {number} id */
  constructor(sensor, id) {
    this.id = id;
    this.path = sensorPath(sensor, `tracks/${id}`);
  }

  /**
   * Fetches the track's new points, and drops those that the server's history has dropped.
   * @param {Player} player @param {() => void} onChange
   */
  async follow({ first, latest, scene }, onChange) {
    if (this.points[0]?.frame < first)
      this.points = this.points.filter(({ frame }) => frame >= first);
    const mayHaveGrown = !this.#askedUpTo || scene.trails.has(this.id);
    if (this.#loading || latest <= this.#askedUpTo || !mayHaveGrown) return;
    this.#loading = true;
    try {
      /** @type {(FrameStamp & Track)[]} */
      const fresh = await readFrames(this.path, this.#fetchedUpTo, latest);
      for (const point of fresh) {
        const [x, y] = "position" in point ? point.position : [NaN, NaN];
        this.points.push({ frame: point.frame, time: point.time, x, y });
      }
      this.#fetchedUpTo = this.#askedUpTo = latest;
      this.isUnknown = false;
      onChange();
    } catch (error) {
      // After any other failure, the next paint tries again.
      if (!(error instanceof RequestError)) return;
      [this.isUnknown, this.#askedUpTo] = [true, latest];
      onChange();
    } finally {
      this.#loading = false;
    }
  }
}

/** @param {ViewState} state */
export function showSelection({ selection, scene, units, config }) {
  byId("selection").hidden = !selection;
  if (!selection) return;
  const track = scene.frame?.tracks.find(({ id }) => id === selection.id);
  const state = track?.status ?? (selection.isUnknown ? "not in history" : "not in this frame");
  setText(byId("selection-title"), `Track ${selection.id}, ${state}`);

  const facts = [];
  const [first, last] = [selection.points[0], selection.points.at(-1)];
  if (last) {
    const points = plural(selection.points.length, "point");
    facts.push(`${points} over ${duration(last.time - first.time)}, from ${clockTime(first.time)}`);
  }
  if (track) {
    const error = scene.hasPositions
      ? `${units.distance(errorEllipse(track.covariance).major)} ${units.distanceName}`
      : `${(1.96 * Math.sqrt(track.covariance[0][0])).toFixed(1)}°`;
    facts.push(`Within ${error} (95%); existence ${track.existence.toFixed(2)}`);
  }
  if (track?.latitude !== undefined && track.longitude !== undefined) {
    facts.push(`${hemisphere(track.latitude, "N", "S")}  ${hemisphere(track.longitude, "E", "W")}`);
  }
  setText(byId("selection-facts"), facts.join("\n"));

  for (const format of ["csv", "geojson"]) {
    /** @type {HTMLAnchorElement} */
    const link = byId(`track-${format}`);
    link.href = route(selection.path, { format }).href;
    link.hidden = selection.isUnknown || (format === "geojson" && !config.site);
  }
}

/** @param {number} angle @param {string} positive @param {string} negative */
function hemisphere(angle, positive, negative) {
  return `${Math.abs(angle).toFixed(5)}° ${angle < 0 ? negative : positive}`;
}
