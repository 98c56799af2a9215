// Which frame of a sensor is on show: the newest, or one from its history.

import { readFrames, sensorPath } from "./api.js";
import { Subscription } from "./live.js";
import { COUNT_FRAMES, Scene } from "./scene.js";

/** @import { Frame, Session } from "./protocol.js" */

// If more frames than this were skipped, the trails are fetched again rather than joined up.
const LONGEST_SKIP = 10;
// History is fetched only up to about this many track points, so a crowd's trails begin short.
const POINTS_FETCHED = 10000;
// A socket that brings nothing for this many descriptions of a busy sensor is taken for dead.
const QUIET_DESCRIPTIONS = 5;

export class Player {
  /** The frame that it is paused at. @type {number | null} */
  pinned = null;
  /** @type {Frame | null} */
  #newest = null;
  #outdated = true;
  #loading = false;
  #closed = false;
  #quiet = 0;
  #onChange;

  /** @param {Session} session @param {() => void} onChange */
  constructor(session, onChange) {
    this.session = session;
    this.scene = new Scene(session.config);
    this.#onChange = onChange;
    this.subscription = new Subscription(session, (frame) => this.#receive(frame), onChange);
  }

  get first() {
    return this.session.history.first_frame ?? this.latest;
  }

  get latest() {
    return Math.max(this.session.frame, this.#newest?.frame ?? 0);
  }

  /** Takes a fresh description of the same session. @param {Session} session */
  describe(session) {
    const behind =
      session.history.first_frame !== null && session.frame > (this.#newest?.frame ?? 0);
    this.#quiet = behind && !document.hidden ? this.#quiet + 1 : 0;
    if (this.#quiet > QUIET_DESCRIPTIONS) {
      this.#quiet = 0;
      this.subscription.connect();
    }
    this.session = session;
    this.scene.sensor = session.config.sensor;
    this.#catchUp();
  }

  /** @param {number | null} frame null for live */
  goTo(frame) {
    this.pinned = frame === null ? null : Math.min(Math.max(frame, this.first), this.latest);
    this.#outdated ||= (this.pinned ?? this.latest) !== this.scene.frame?.frame;
    this.#onChange();
    this.#catchUp();
  }

  close() {
    this.#closed = true;
    this.subscription.close();
  }

  /** @param {Frame} frame */
  #receive(frame) {
    this.#newest = frame;
    this.#quiet = 0;
    this.#showNewest();
    this.#catchUp();
  }

  #showNewest() {
    const skipped = (this.#newest?.frame ?? 0) - (this.scene.frame?.frame ?? 0);
    if (this.#newest && this.pinned === null && skipped > 0) {
      // A platform's velocity, if not given, must be from the frame just before, as in a replay.
      const { position, velocity } = this.#newest.platform ?? {};
      this.#outdated ||= skipped > (position && !velocity ? 1 : LONGEST_SKIP);
      this.scene.add(this.#newest);
    }
    this.#onChange();
  }

  /** One fetch at a time, each for what is wanted by then, so dragging the slider queues none. */
  async #catchUp() {
    if (this.#loading) return;
    this.#loading = true;
    try {
      while (this.#outdated && !this.#closed && (this.pinned ?? this.#newest)) {
        this.#outdated = false;
        await this.#load(this.pinned ?? this.latest);
      }
    } catch {
      this.#outdated = true; // tried again with the next frame or description
    } finally {
      this.#loading = false;
    }
  }

  /** @param {number} last */
  async #load(last) {
    const scene = new Scene(this.session.config);
    const crowd = this.#newest
      ? this.#newest.tracks.length + this.#newest.detections.length / 20
      : 1;
    const depth = Math.min(scene.depth, Math.ceil(POINTS_FETCHED / crowd));
    const [frames, counts] = await Promise.all([
      readFrames(sensorPath(this.session.id, "frames"), last - depth, last, { detections: true }),
      readFrames(sensorPath(this.session.id, "cardinality"), last - COUNT_FRAMES, last),
    ]);
    for (const frame of frames) scene.add(frame);
    scene.counts = counts;
    if (frames.length) {
      this.scene = scene;
      this.#outdated ||= this.pinned !== null && this.pinned !== last;
    } else if (this.pinned === last) {
      // Retention has just taken it.
      this.goTo(last < this.latest ? Math.max(last + 1, this.first) : null);
    }
    this.#showNewest();
  }
}
