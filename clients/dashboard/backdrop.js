// What lies under the tracks in the plan view: rings, scale, detections and the platform.

import { drawAreas } from "./areas.js";
import { arcOf, coverageOf, originOf, RADIANS, roundStep, TURN } from "./geometry.js";
import { COLOURS } from "./surface.js";
import { degrees } from "./units.js";

/** @import { Picture } from "./picture.js" */
/** @import { Surface } from "./surface.js" */
/** @import { Viewport } from "./viewport.js" */

const FADING_SWEEPS = 8;
// Pixels between rings, at least.
const RING_SPACING = 60;

/** @param {Surface} surface @param {Viewport} view @param {Picture} picture */
export function drawBackdrop(surface, view, picture) {
  const step = picture.units.metres * roundStep(RING_SPACING / view.scale / picture.units.metres);
  drawAreas(surface, view, picture);
  drawRings(surface, view, picture, step);
  drawCoverage(surface, view, picture);
  drawDetections(surface, view, picture);
  drawPlatform(surface, view, picture);

  const [left, right, y] = [14, 14 + step * view.scale, surface.height - 14];
  surface.stroke(COLOURS.text, () => {
    surface.segment(left, y - 5, left, y);
    surface.pen.lineTo(right, y);
    surface.pen.lineTo(right, y - 5);
  });
  surface.write(picture.units.label(step), (left + right) / 2, y - 10, "center", COLOURS.text);
}

/** @param {Surface} surface @param {Viewport} view @param {Picture} picture @param {number} step */
function drawRings(surface, view, { scene, units }, step) {
  const { pen, width, height } = surface;
  const [x, y, spacing] = [view.x(scene.own.x), view.y(scene.own.y), step * view.scale];
  // Only the rings that cross the canvas, however far away the platform is.
  const toMiddle = Math.hypot(width / 2 - x, height / 2 - y);
  const corner = Math.hypot(width, height) / 2;
  const inView = x >= 0 && x <= width && y >= 0 && y <= height;
  const along = inView
    ? (y > height / 3 ? -75 : 75) * RADIANS
    : Math.atan2(height / 2 - y, width / 2 - x);
  const first = Math.max(Math.ceil((toMiddle - corner) / spacing), 1);
  for (let ring = first; ring * spacing < toMiddle + corner; ring++) {
    const radius = ring * spacing;
    surface.stroke(COLOURS.grid, () => pen.arc(x, y, radius, 0, TURN));
    const [labelX, labelY] = [x + radius * Math.cos(along), y + radius * Math.sin(along)];
    if (labelY < 0 || labelY > height - 18) continue;
    pen.globalAlpha = 0.7;
    surface.write(units.label(ring * step), labelX, labelY + 9, "center");
  }
  surface.stroke(COLOURS.grid, () => {
    surface.segment(x, 0, x, height);
    surface.segment(0, y, width, y);
  });
}

/** @param {Surface} surface @param {Viewport} view @param {Picture} picture */
function drawCoverage(surface, view, { config, scene }) {
  const { pen } = surface;
  const { radius } = coverageOf(config);
  if (config.sensor.type === "position") {
    const from = originOf(config.sensor, scene.own);
    const [[west, east], [south, north]] = config.sensor.region;
    const [width, height] = [(east - west) * view.scale, (north - south) * view.scale];
    surface.stroke(
      COLOURS.line,
      () => pen.rect(view.x(from.x + west), view.y(from.y + north), width, height),
      { width: 2 },
    );
    return;
  }
  const [x, y, reach] = [view.x(scene.own.x), view.y(scene.own.y), radius * view.scale];
  const sector = config.sensor.region[scene.hasRange ? 1 : 0];
  const [start, end] = arcOf(sector, scene.own);
  surface.stroke(
    COLOURS.line,
    () => {
      pen.arc(x, y, reach, start, end);
      if (sector[1] - sector[0] === 360) return;
      pen.lineTo(x, y);
      pen.closePath();
    },
    { width: 2 },
  );
  for (let bearing = 0; bearing < 360 && reach > 80; bearing += 10) {
    const inner = reach - (bearing % 30 ? 4 : 9);
    surface.stroke(COLOURS.quiet, () => surface.ray(x, y, bearing, inner, reach), { alpha: 0.6 });
    if (bearing % 30) continue;
    const labelX = x + (reach + 15) * Math.sin(bearing * RADIANS);
    const labelY = y - (reach + 12) * Math.cos(bearing * RADIANS);
    surface.write(bearing ? degrees(bearing) : "N", labelX, labelY, "center");
  }
}

/** @param {Surface} surface @param {Viewport} view @param {Picture} picture */
function drawDetections(surface, view, { scene, config }) {
  const { pen } = surface;
  const reach = coverageOf(config).radius * view.scale;
  const recent = scene.sweeps.slice(-FADING_SWEEPS);
  recent.forEach(({ own, plots, bearings }, index) => {
    const age = recent.length - 1 - index;
    const [alpha, side] = age ? [0.5 * (1 - age / FADING_SWEEPS), 2] : [1, 3];
    [pen.fillStyle, pen.globalAlpha] = [COLOURS.plots, alpha];
    for (const { x, y } of plots)
      pen.fillRect(Math.round(view.x(x) - side / 2), Math.round(view.y(y) - side / 2), side, side);
    // A bearing alone could be at any range. Older ones are only marks on the rim.
    const [x, y, inner] = [view.x(own.x), view.y(own.y), age ? reach - 14 : 0];
    const rays = () => {
      for (const bearing of bearings) surface.ray(x, y, bearing, inner, reach);
    };
    surface.stroke(COLOURS.plots, rays, { alpha: age ? alpha : 0.25 });
  });
}

/** @param {Surface} surface @param {Viewport} view @param {Picture} picture */
function drawPlatform(surface, view, { scene, leader }) {
  const { pen } = surface;
  const { x, y, vx, vy, heading } = scene.own;
  surface.stroke(
    COLOURS.text,
    () => {
      for (const { own } of scene.sweeps) pen.lineTo(view.x(own.x), view.y(own.y));
      pen.lineTo(view.x(x + leader * vx), view.y(y + leader * vy));
    },
    { alpha: 0.35 },
  );
  surface.stroke(
    COLOURS.text,
    () => {
      pen.save();
      pen.translate(view.x(x), view.y(y));
      pen.rotate(heading === null ? Math.atan2(vx || 0, vy || 0) : heading * RADIANS);
      surface.segment(0, -9, 6, 6);
      pen.lineTo(-6, 6);
      pen.closePath();
      pen.restore();
    },
    { width: 1.5 },
  );
}
