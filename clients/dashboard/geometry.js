// Metres, seconds and degrees; x is east, y north, and bearings run clockwise from north.

/** @import { Config, Sensor, Track } from "./protocol.js" */

/** @typedef {{x: number, y: number}} Point */
/** @typedef {Point & {vx: number, vy: number, heading: number | null}} Own the sensor's platform */

export const TURN = 2 * Math.PI;
export const RADIANS = Math.PI / 180;
// Standard deviations that hold 95% of a Gaussian in the plane.
const NINETY_FIVE = 2.448;
// Pixels from a tap to its track.
const REACH = 22;

/** The same direction, from 0 up to 360. @param {number} bearing */
export function wrapped(bearing) {
  return ((bearing % 360) + 360) % 360;
}

/** @param {number} east @param {number} north */
export function bearingOf(east, north) {
  return wrapped(Math.atan2(east, north) / RADIANS);
}

/** A sensor's bearings, as the angles of an arc on a canvas. @param {number[]} bearings @param {Own} own */
export function arcOf(bearings, own) {
  return bearings.map((bearing) => (bearing + (own.heading ?? 0) - 90) * RADIANS);
}

/** The place from which a sensor measures. @param {Sensor} sensor @param {Own} own @returns {Point} */
export function originOf(sensor, own) {
  return sensor.type === "position" && !sensor.relative ? { x: 0, y: 0 } : own;
}

/**
 * The id of the mark that is nearest to a pixel, or null if none is within reach of a tap.
 * @param {Point} pixel @param {(Point & {id: number})[]} marks
 */
export function tapped(pixel, marks) {
  let [nearest, least] = [/** @type {number | null} */ (null), REACH];
  for (const mark of marks) {
    const distance = apart(pixel, mark);
    if (distance < least) [nearest, least] = [mark.id, distance];
  }
  return nearest;
}

/** @param {Point} one @param {Point} other */
export function apart(one, other) {
  return Math.hypot(one.x - other.x, one.y - other.y);
}

/**
 * A track as the platform sees it. `cpa` and `tcpa` are null for one that is not closing.
 * @param {Track} track @param {Own} own
 */
export function relativeMotion(track, own) {
  if ("bearing" in track) return { bearing: track.bearing, drift: track.bearing_rate };
  const [vx, vy] = track.velocity;
  const [east, north] = [track.position[0] - own.x, track.position[1] - own.y];
  const [closingX, closingY] = [vx - own.vx, vy - own.vy];
  const time = -(east * closingX + north * closingY) / (closingX ** 2 + closingY ** 2);
  const closing = time > 0 && Number.isFinite(time);
  return {
    range: Math.hypot(east, north),
    bearing: bearingOf(east, north),
    height: track.position.at(2),
    course: bearingOf(vx, vy),
    speed: Math.hypot(vx, vy),
    cpa: closing ? Math.hypot(east + time * closingX, north + time * closingY) : null,
    tcpa: closing ? time : null,
  };
}

/** The 95% ellipse of a position. Its angle is anticlockwise from east. @param {number[][]} covariance */
export function ellipseOf(covariance) {
  const [[xx, xy], [, yy]] = covariance;
  const [middle, half] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  return {
    major: NINETY_FIVE * Math.sqrt(middle + half),
    minor: NINETY_FIVE * Math.sqrt(Math.max(middle - half, 0)),
    angle: Math.atan2(2 * xy, xx - yy) / 2,
  };
}

/** The circle that a sensor covers, with x and y from its origin. @param {Config} config */
export function coverageOf({ sensor, birth }) {
  if (sensor.type === "position") {
    const [[west, east], [south, north]] = sensor.region;
    const radius = Math.max(east - west, north - south) / 2;
    return { x: (west + east) / 2, y: (south + north) / 2, radius };
  }
  const guess = (birth.range_mean ?? 10000) + 2 * (birth.range_std ?? 0);
  return { x: 0, y: 0, radius: sensor.type === "bearing" ? guess : sensor.region[0][1] };
}

/** The least of 1, 2 and 5 times a power of ten that is at least `value`. @param {number} value */
export function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}
