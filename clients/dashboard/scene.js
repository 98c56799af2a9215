// The data that the views draw: one frame, and the recent history that led up to it.

import { bearingOf, originOf, RADIANS_PER_DEGREE, wrapBearing } from "./geometry.js";

/** @import { Platform, Point } from "./geometry.js" */
/** @import { Cardinality, Config, Frame, FrameStamp } from "./protocol.js" */

/** @typedef {FrameStamp & Point & {bearing: number}} TrailPoint a track in one frame */
/** @typedef {FrameStamp & {platform: Platform, plots: Point[], bearings: number[]}} Scan */

// How many frames are shown in a trail, in the waterfall, and in the chart of the count.
export const TRAIL_FRAMES = 60;
const WATERFALL_FRAMES = 150;
export const COUNT_FRAMES = 300;

/** The current frame, with the recent detections, trails and counts in the tracks' coordinates. */
export class Scene {
  /** @type {Frame | null} */
  frame = null;
  /** @type {Platform} */
  platform = { x: 0, y: 0, vx: 0, vy: 0, heading: null };
  /** The recent scans, oldest first. @type {Scan[]} */
  scans = [];
  /** Each track's recent points, oldest first, by its id. @type {Map<number, TrailPoint[]>} */
  trails = new Map();
  /** @type {(FrameStamp & Cardinality)[]} */
  counts = [];

  /** @param {Config} config */
  constructor(config) {
    this.sensor = config.sensor;
    this.hasRange = config.sensor.type !== "bearing";
    this.hasPositions = config.motion.type !== "constant-bearing-rate";
    const positionAxes = config.sensor.type === "range-bearing-elevation" ? 3 : 2;
    /** The number of coordinates in a track's position, or 1 if it has only a bearing. */
    this.axes = this.hasPositions ? positionAxes : 1;
    /** The number of frames for which scans and trails are kept. */
    this.depth = this.hasRange ? TRAIL_FRAMES : WATERFALL_FRAMES;
  }

  /** The frame's tracks that have a position. */
  get positionedTracks() {
    return this.frame?.tracks.filter((track) => "position" in track) ?? [];
  }

  /** Moves on to a later frame, and drops what has become too old. @param {Frame} frame */
  add(frame) {
    const stamp = { frame: frame.frame, time: frame.time };
    const platform = this.#platformAt(frame);
    [this.frame, this.platform] = [frame, platform];
    this.scans.push({ ...stamp, platform, ...this.#locate(frame.detections, platform) });
    this.counts.push({ ...stamp, ...frame.cardinality });
    for (const track of frame.tracks) {
      const trail = this.trails.get(track.id) ?? [];
      const [x, y] = "position" in track ? track.position : [NaN, NaN];
      const bearing =
        "bearing" in track ? track.bearing : bearingOf(x - platform.x, y - platform.y);
      trail.push({ frame: frame.frame, time: frame.time, x, y, bearing });
      this.trails.set(track.id, trail);
    }

    dropUpTo(this.scans, frame.frame - this.depth);
    dropUpTo(this.counts, frame.frame - COUNT_FRAMES);
    for (const [id, trail] of this.trails) {
      dropUpTo(trail, frame.frame - this.depth);
      if (!trail.length) this.trails.delete(id);
    }
  }

  /**
   * Returns the platform's state. The closest point of approach needs its velocity, so if the scan
   * gives none it is derived from the last position.
   * @param {Frame} frame
   */
  #platformAt({ platform = {}, time }) {
    const [x, y] = platform.position ?? [0, 0];
    const elapsed = this.frame ? time - this.frame.time : Infinity;
    const [vx, vy] = platform.velocity ?? [
      (x - this.platform.x) / elapsed,
      (y - this.platform.y) / elapsed,
    ];
    return { x, y, vx, vy, heading: platform.heading ?? null };
  }

  /**
   * Converts detections to points, or to bearings from north if they have no range.
   * @param {number[][]} detections @param {Platform} platform
   */
  #locate(detections, platform) {
    const heading = platform.heading ?? 0;
    if (!this.hasRange) {
      const bearings = detections.map(([bearing]) => wrapBearing(bearing + heading));
      return { plots: [], bearings };
    }
    const from = originOf(this.sensor, platform);
    const plots = detections.map(([first, second, third]) => {
      if (this.sensor.type === "position") return { x: from.x + first, y: from.y + second };
      const ground = this.axes === 3 ? first * Math.cos(third * RADIANS_PER_DEGREE) : first;
      const angle = (second + heading) * RADIANS_PER_DEGREE;
      return { x: from.x + ground * Math.sin(angle), y: from.y + ground * Math.cos(angle) };
    });
    return { plots, bearings: [] };
  }
}

/** @param {FrameStamp[]} items @param {number} frame */
function dropUpTo(items, frame) {
  while (items.length && items[0].frame <= frame) items.shift();
}
