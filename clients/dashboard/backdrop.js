// The layers under the tracks in the plan view: range rings, the sensor's coverage, detections, the
// platform and the scale bar.

import { drawAreas } from "./areas.js";
import {
  arcOf,
  coverageOf,
  FULL_CIRCLE,
  originOf,
  RADIANS_PER_DEGREE,
  roundStep,
} from "./geometry.js";
import { COLOURS } from "./surface.js";
import { degrees } from "./units.js";

/** @import { ViewState } from "./state.js" */
/** @import { Surface } from "./surface.js" */
/** @import { Viewport } from "./viewport.js" */

// Detections stay on show for this many scans, and fade as they age.
const FADING_SCANS = 8;
// The least distance between range rings, in pixels.
const RING_SPACING = 60;

/** @param {Surface} surface @param {Viewport} view @param {ViewState} state */
export function drawBackdrop(surface, view, state) {
  const step = state.units.metres * roundStep(RING_SPACING / view.scale / state.units.metres);
  drawAreas(surface, view, state);
  drawRings(surface, view, state, step);
  drawCoverage(surface, view, state);
  drawDetections(surface, view, state);
  drawPlatform(surface, view, state);

  // The scale bar is as long as the distance between rings.
  const [left, right, y] = [14, 14 + step * view.scale, surface.height - 14];
  surface.stroke(COLOURS.text, () => {
    surface.segment(left, y - 5, left, y);
    surface.context.lineTo(right, y);
    surface.context.lineTo(right, y - 5);
  });
  surface.write(state.units.label(step), (left + right) / 2, y - 10, "center", COLOURS.text);
}

/**
 * Draws range rings around the platform, `step` metres apart.
 * @param {Surface} surface @param {Viewport} view @param {ViewState} state @param {number} step
 */
function drawRings(surface, view, { scene, units }, step) {
  const { context, width, height } = surface;
  const [x, y, spacing] = [view.x(scene.platform.x), view.y(scene.platform.y), step * view.scale];
  // Only the rings that cross the canvas are drawn, since the platform may be far outside it.
  const toMiddle = Math.hypot(width / 2 - x, height / 2 - y);
  const corner = Math.hypot(width, height) / 2;
  const inView = x >= 0 && x <= width && y >= 0 && y <= height;
  const labelAngle = inView
    ? (y > height / 3 ? -75 : 75) * RADIANS_PER_DEGREE
    : Math.atan2(height / 2 - y, width / 2 - x);
  const first = Math.max(Math.ceil((toMiddle - corner) / spacing), 1);
  for (let ring = first; ring * spacing < toMiddle + corner; ring++) {
    const radius = ring * spacing;
    surface.stroke(COLOURS.grid, () => context.arc(x, y, radius, 0, FULL_CIRCLE));
    const [labelX, labelY] = [x + radius * Math.cos(labelAngle), y + radius * Math.sin(labelAngle)];
    if (labelY < 0 || labelY > height - 18) continue;
    context.globalAlpha = 0.7;
    surface.write(units.label(ring * step), labelX, labelY + 9, "center");
  }
  surface.stroke(COLOURS.grid, () => {
    surface.segment(x, 0, x, height);
    surface.segment(0, y, width, y);
  });
}

/**
 * Outlines the sensor's region. A polar sensor also gets a bearing scale on the rim.
 * @param {Surface} surface @param {Viewport} view @param {ViewState} state
 */
function drawCoverage(surface, view, { config, scene }) {
  const { context } = surface;
  const { radius } = coverageOf(config);
  if (config.sensor.type === "position") {
    const from = originOf(config.sensor, scene.platform);
    const [[west, east], [south, north]] = config.sensor.region;
    const [width, height] = [(east - west) * view.scale, (north - south) * view.scale];
    surface.stroke(
      COLOURS.line,
      () => context.rect(view.x(from.x + west), view.y(from.y + north), width, height),
      { width: 2 },
    );
    return;
  }
  const [x, y, reach] = [view.x(scene.platform.x), view.y(scene.platform.y), radius * view.scale];
  const sector = config.sensor.region[scene.hasRange ? 1 : 0];
  const [start, end] = arcOf(sector, scene.platform);
  surface.stroke(
    COLOURS.line,
    () => {
      context.arc(x, y, reach, start, end);
      if (sector[1] - sector[0] === 360) return;
      context.lineTo(x, y);
      context.closePath();
    },
    { width: 2 },
  );
  for (let bearing = 0; bearing < 360 && reach > 80; bearing += 10) {
    const inner = reach - (bearing % 30 ? 4 : 9);
    surface.stroke(COLOURS.quiet, () => surface.ray(x, y, bearing, inner, reach), { alpha: 0.6 });
    if (bearing % 30) continue;
    const labelX = x + (reach + 15) * Math.sin(bearing * RADIANS_PER_DEGREE);
    const labelY = y - (reach + 12) * Math.cos(bearing * RADIANS_PER_DEGREE);
    surface.write(bearing ? degrees(bearing) : "N", labelX, labelY, "center");
  }
}

/** @param {Surface} surface @param {Viewport} view @param {ViewState} state */
function drawDetections(surface, view, { scene, config }) {
  const { context } = surface;
  const reach = coverageOf(config).radius * view.scale;
  const recent = scene.scans.slice(-FADING_SCANS);
  recent.forEach(({ platform, plots, bearings }, index) => {
    const age = recent.length - 1 - index;
    const [alpha, side] = age ? [0.5 * (1 - age / FADING_SCANS), 2] : [1, 3];
    [context.fillStyle, context.globalAlpha] = [COLOURS.plots, alpha];
    for (const { x, y } of plots)
      context.fillRect(
        Math.round(view.x(x) - side / 2),
        Math.round(view.y(y) - side / 2),
        side,
        side,
      );
    // A detection without a range is a line from the sensor, and later only a mark on the rim.
    const [x, y, inner] = [view.x(platform.x), view.y(platform.y), age ? reach - 14 : 0];
    const rays = () => {
      for (const bearing of bearings) surface.ray(x, y, bearing, inner, reach);
    };
    surface.stroke(COLOURS.plots, rays, { alpha: age ? alpha : 0.25 });
  });
}

/** @param {Surface} surface @param {Viewport} view @param {ViewState} state */
function drawPlatform(surface, view, { scene, leader }) {
  const { context } = surface;
  const { x, y, vx, vy, heading } = scene.platform;
  surface.stroke(
    COLOURS.text,
    () => {
      for (const { platform } of scene.scans)
        context.lineTo(view.x(platform.x), view.y(platform.y));
      context.lineTo(view.x(x + leader * vx), view.y(y + leader * vy));
    },
    { alpha: 0.35 },
  );
  surface.stroke(
    COLOURS.text,
    () => {
      context.save();
      context.translate(view.x(x), view.y(y));
      context.rotate(
        heading === null ? Math.atan2(vx || 0, vy || 0) : heading * RADIANS_PER_DEGREE,
      );
      surface.segment(0, -9, 6, 6);
      context.lineTo(-6, 6);
      context.closePath();
      context.restore();
    },
    { width: 1.5 },
  );
}
