// The playback of one session, either live or paused at a frame from its history.

import { readFrames, sensorPath } from "./api.js";
import { Subscription } from "./live.js";
import { COUNT_FRAMES, Scene } from "./scene.js";

/** @import { Frame, Session } from "./protocol.js" */

// If more frames than this were skipped, the trails are fetched again rather than joined up.
const MAX_SKIPPED_FRAMES = 10;
// History is fetched only up to about this many track points, so a busy scene's trails start short.
const MAX_POINTS_FETCHED = 10000;
// The socket is taken for dead if more polls than this in a row report frames that it has not sent.
const MAX_SILENT_POLLS = 5;

/** The keeper of the scene on show, which it builds from live frames and from history. */
export class Player {
  /** The number of the frame on show, or null while live. @type {number | null} */
  pausedAt = null;
  /** @type {Frame | null} */
  #newest = null;
  /** Whether the scene must be rebuilt from history. */
  #outdated = true;
  #loading = false;
  #closed = false;
  #silentPolls = 0;
  #onChange;

  /** @param {Session} session @param {() => void} onChange */
  constructor(session, onChange) {
    this.session = session;
    this.scene = new Scene(session.config);
    this.#onChange = onChange;
    this.subscription = new Subscription(session, (frame) => this.#receive(frame), onChange);
  }

  /** The number of the oldest frame that history holds. */
  get first() {
    return this.session.history.first_frame ?? this.latest;
  }

  /** The number of the newest frame that is known of. */
  get latest() {
    return Math.max(this.session.frame, this.#newest?.frame ?? 0);
  }

  /** Takes the session's description from a new poll. @param {Session} session */
  updateSession(session) {
    const behind =
      session.history.first_frame !== null && session.frame > (this.#newest?.frame ?? 0);
    this.#silentPolls = behind && !document.hidden ? this.#silentPolls + 1 : 0;
    if (this.#silentPolls > MAX_SILENT_POLLS) {
      this.#silentPolls = 0;
      this.subscription.connect();
    }
    this.session = session;
    this.scene.sensor = session.config.sensor;
    this.#catchUp();
  }

  /** Pauses at a frame, or with null goes live. @param {number | null} frame */
  goTo(frame) {
    this.pausedAt = frame === null ? null : Math.min(Math.max(frame, this.first), this.latest);
    this.#outdated ||= (this.pausedAt ?? this.latest) !== this.scene.frame?.frame;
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
    this.#silentPolls = 0;
    this.#showNewest();
    this.#catchUp();
  }

  #showNewest() {
    const skipped = (this.#newest?.frame ?? 0) - (this.scene.frame?.frame ?? 0);
    if (this.#newest && this.pausedAt === null && skipped > 0) {
      // A platform velocity that is not given is derived from the frame before. No frame may then
      // be skipped, or the live view would differ from a replay.
      const { position, velocity } = this.#newest.platform ?? {};
      this.#outdated ||= skipped > (position && !velocity ? 1 : MAX_SKIPPED_FRAMES);
      this.scene.add(this.#newest);
    }
    this.#onChange();
  }

  /**
   * Rebuilds the scene until it is up to date. One fetch runs at a time, for whichever frame is
   * wanted by then, so dragging the slider does not queue requests.
   */
  async #catchUp() {
    if (this.#loading) return;
    this.#loading = true;
    try {
      while (this.#outdated && !this.#closed && (this.pausedAt ?? this.#newest)) {
        this.#outdated = false;
        await this.#load(this.pausedAt ?? this.latest);
      }
    } catch {
      this.#outdated = true; // The next frame or poll tries again.
    } finally {
      this.#loading = false;
    }
  }

  /** Builds the scene at a frame from the history that leads up to it. @param {number} last */
  async #load(last) {
    const scene = new Scene(this.session.config);
    const pointsPerFrame = this.#newest
      ? this.#newest.tracks.length + this.#newest.detections.length / 20
      : 1;
    const depth = Math.min(scene.depth, Math.ceil(MAX_POINTS_FETCHED / pointsPerFrame));
    const [frames, counts] = await Promise.all([
      readFrames(sensorPath(this.session.id, "frames"), last - depth, last, { detections: true }),
      readFrames(sensorPath(this.session.id, "cardinality"), last - COUNT_FRAMES, last),
    ]);
    for (const frame of frames) scene.add(frame);
    scene.counts = counts;
    if (frames.length) {
      this.scene = scene;
      this.#outdated ||= this.pausedAt !== null && this.pausedAt !== last;
    } else if (this.pausedAt === last) {
      // History has just dropped the frame, so move on to one that it holds.
      this.goTo(last < this.latest ? Math.max(last + 1, this.first) : null);
    }
    this.#showNewest();
  }
}
