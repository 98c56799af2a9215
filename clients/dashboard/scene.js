// One frame, and as much of what led up to it as the views draw.

import { bearingOf, originOf, RADIANS, wrapped } from "./geometry.js";

/** @import { Own, Point } from "./geometry.js" */
/** @import { Cardinality, Config, Frame, Stamp } from "./protocol.js" */

/** @typedef {Stamp & Point & {bearing: number}} Fix */
/** @typedef {Stamp & {own: Own, plots: Point[], bearings: number[]}} Sweep */

export const TRAIL_FRAMES = 60;
const WATERFALL_FRAMES = 150;
export const COUNT_FRAMES = 300;

export class Scene {
  /** @type {Frame | null} */
  frame = null;
  /** @type {Own} */
  own = { x: 0, y: 0, vx: 0, vy: 0, heading: null };
  /** The oldest first, like the next two. @type {Sweep[]} */
  sweeps = [];
  /** By track id. @type {Map<number, Fix[]>} */
  trails = new Map();
  /** @type {(Stamp & Cardinality)[]} */
  counts = [];

  /** @param {Config} config */
  constructor(config) {
    this.sensor = config.sensor;
    this.hasRange = config.sensor.type !== "bearing";
    this.hasPlan = config.motion.type !== "constant-bearing-rate";
    const placed = config.sensor.type === "range-bearing-elevation" ? 3 : 2;
    /** The figures in a track's position, or 1 for a bearing. */
    this.axes = this.hasPlan ? placed : 1;
    this.depth = this.hasRange ? TRAIL_FRAMES : WATERFALL_FRAMES;
  }

  /** The frame's tracks that have a position. */
  get placed() {
    return this.frame?.tracks.filter((track) => "position" in track) ?? [];
  }

  /** @param {Frame} frame later than the last */
  add(frame) {
    const stamp = { frame: frame.frame, time: frame.time };
    const own = this.#platformAt(frame);
    [this.frame, this.own] = [frame, own];
    this.sweeps.push({ ...stamp, own, ...this.#locate(frame.detections, own) });
    this.counts.push({ ...stamp, ...frame.cardinality });
    for (const track of frame.tracks) {
      const trail = this.trails.get(track.id) ?? [];
      const [x, y] = "position" in track ? track.position : [NaN, NaN];
      const bearing = "bearing" in track ? track.bearing : bearingOf(x - own.x, y - own.y);
      trail.push({ frame: frame.frame, time: frame.time, x, y, bearing });
      this.trails.set(track.id, trail);
    }

    dropUpTo(this.sweeps, frame.frame - this.depth);
    dropUpTo(this.counts, frame.frame - COUNT_FRAMES);
    for (const [id, trail] of this.trails) {
      dropUpTo(trail, frame.frame - this.depth);
      if (!trail.length) this.trails.delete(id);
    }
  }

  /** A feed may give no velocity, and the closest point of approach needs one. @param {Frame} frame */
  #platformAt({ platform = {}, time }) {
    const [x, y] = platform.position ?? [0, 0];
    const elapsed = this.frame ? time - this.frame.time : Infinity;
    const [vx, vy] = platform.velocity ?? [(x - this.own.x) / elapsed, (y - this.own.y) / elapsed];
    return { x, y, vx, vy, heading: platform.heading ?? null };
  }

  /** @param {number[][]} detections @param {Own} own */
  #locate(detections, own) {
    const heading = own.heading ?? 0;
    if (!this.hasRange) {
      const bearings = detections.map(([bearing]) => wrapped(bearing + heading));
      return { plots: [], bearings };
    }
    const from = originOf(this.sensor, own);
    const plots = detections.map(([first, second, third]) => {
      if (this.sensor.type === "position") return { x: from.x + first, y: from.y + second };
      const ground = this.axes === 3 ? first * Math.cos(third * RADIANS) : first;
      const angle = (second + heading) * RADIANS;
      return { x: from.x + ground * Math.sin(angle), y: from.y + ground * Math.cos(angle) };
    });
    return { plots, bearings: [] };
  }
}

/** @param {Stamp[]} items @param {number} frame */
function dropUpTo(items, frame) {
  while (items.length && items[0].frame <= frame) items.shift();
}
