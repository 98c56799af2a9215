// The geometry that the views share. Units are metres, seconds and degrees. The x axis points east
// and y north, and bearings run clockwise from north.

/** @import { Config, Sensor, Track } from "./protocol.js" */

/** @typedef {{x: number, y: number}} Point */
/**
 * The state of whatever carries the sensor.
 * @typedef {Point & {vx: number, vy: number, heading: number | null}} Platform
 */

export const FULL_CIRCLE = 2 * Math.PI;
export const RADIANS_PER_DEGREE = Math.PI / 180;
// The ellipse at this many standard deviations holds 95% of a Gaussian in the plane: √(-2 ln 0.05).
const SIGMAS_95 = 2.448;
// A tap selects a track that is within this many pixels.
const TAP_RADIUS = 22;

/** Returns the same direction, from 0 up to 360. @param {number} bearing */
export function wrapBearing(bearing) {
  return ((bearing % 360) + 360) % 360;
}

/** @param {number} east @param {number} north */
export function bearingOf(east, north) {
  return wrapBearing(Math.atan2(east, north) / RADIANS_PER_DEGREE);
}

/**
 * Converts bearings from the platform's heading to the angles of an arc on a canvas.
 * @param {number[]} bearings @param {Platform} platform
 */
export function arcOf(bearings, platform) {
  return bearings.map((bearing) => (bearing + (platform.heading ?? 0) - 90) * RADIANS_PER_DEGREE);
}

/**
 * Returns the point from which a sensor's detections are measured.
 * @param {Sensor} sensor @param {Platform} platform @returns {Point}
 */
export function originOf(sensor, platform) {
  return sensor.type === "position" && !sensor.relative ? { x: 0, y: 0 } : platform;
}

/**
 * Returns the id of the mark that is nearest to a pixel, or null if none is within reach of a tap.
 * @param {Point} pixel @param {(Point & {id: number})[]} marks
 */
export function tappedMark(pixel, marks) {
  let [nearest, least] = [/** @type {number | null} */ (null), TAP_RADIUS];
  for (const mark of marks) {
    const distance = distanceBetween(pixel, mark);
    if (distance < least) [nearest, least] = [mark.id, distance];
  }
  return nearest;
}

/** @param {Point} one @param {Point} other */
export function distanceBetween(one, other) {
  return Math.hypot(one.x - other.x, one.y - other.y);
}

/**
 * Returns a track's range and bearing from the platform, its course and speed, and its closest
 * point of approach: the distance `cpa` and the time `tcpa`, which are null unless it is closing.
 * A track without a position has only a bearing and its rate.
 * @param {Track} track @param {Platform} platform
 */
export function relativeMotion(track, platform) {
  if ("bearing" in track) return { bearing: track.bearing, bearingRate: track.bearing_rate };
  const [vx, vy] = track.velocity;
  const [east, north] = [track.position[0] - platform.x, track.position[1] - platform.y];
  const [closingX, closingY] = [vx - platform.vx, vy - platform.vy];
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

/**
 * Returns the semi-axes of a position's 95% error ellipse, and the angle of its major axis in
 * radians anticlockwise from east. The covariance's eigenvalues are `middle` ± `half`.
 * @param {number[][]} covariance
 */
export function errorEllipse(covariance) {
  const [[xx, xy], [, yy]] = covariance;
  const [middle, half] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  return {
    major: SIGMAS_95 * Math.sqrt(middle + half),
    minor: SIGMAS_95 * Math.sqrt(Math.max(middle - half, 0)),
    angle: Math.atan2(2 * xy, xx - yy) / 2,
  };
}

/**
 * Returns the circle that a sensor covers, with its centre relative to the sensor's origin. For a
 * bearing sensor, the radius comes from the prior on a new target's range.
 * @param {Config} config
 */
export function coverageOf({ sensor, birth }) {
  if (sensor.type === "position") {
    const [[west, east], [south, north]] = sensor.region;
    const radius = Math.max(east - west, north - south) / 2;
    return { x: (west + east) / 2, y: (south + north) / 2, radius };
  }
  const guess = (birth.range_mean ?? 10000) + 2 * (birth.range_std ?? 0);
  return { x: 0, y: 0, radius: sensor.type === "bearing" ? guess : sensor.region[0][1] };
}

/** Rounds up to 1, 2 or 5 times a power of ten. @param {number} value */
export function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}
