// In the plan view, where detections are not taken at face value: clutter and blanking zones.

import { hotCells } from "./conditions.js";
import { arcOf, coverageOf, originOf } from "./geometry.js";
import { COLOURS } from "./surface.js";

/** @import { Picture } from "./picture.js" */
/** @import { Surface } from "./surface.js" */
/** @import { Viewport } from "./viewport.js" */

/** @param {Surface} surface @param {Viewport} view @param {Picture} picture */
export function drawAreas(surface, view, picture) {
  const { pen } = surface;
  const { config, scene, conditions } = picture;
  const { radius } = coverageOf(config);
  const from = originOf(config.sensor, scene.own);
  /** @param {number[]} ranges @param {number[]} bearings */
  const sector = ([near, far], bearings) => {
    const [x, y] = [view.x(scene.own.x), view.y(scene.own.y)];
    const [start, end] = arcOf(bearings, scene.own);
    pen.arc(x, y, far * view.scale, start, end);
    pen.arc(x, y, near * view.scale, end, start, true);
    pen.closePath();
  };
  /** @param {number[][]} points */
  const polygon = (points) => {
    for (const [x, y] of points) pen.lineTo(view.x(x), view.y(y));
    pen.closePath();
  };
  /** @param {number[][]} region */
  const cell = ([first, second]) => {
    if (!scene.hasRange) return sector([0, radius], first);
    if (config.sensor.type !== "position") return sector(first, second);
    const [west, east] = first.map((x) => view.x(from.x + x));
    const [south, north] = second.map((y) => view.y(from.y + y));
    pen.rect(west, north, east - west, south - north);
  };

  for (const { region, alpha } of hotCells(picture)) {
    surface.fill(COLOURS.clutter, alpha, () => cell(region));
  }
  for (const zone of config.sensor.blanking) {
    const outline = () =>
      zone.type === "polygon"
        ? polygon(zone.points)
        : sector(zone.ranges ?? [0, radius], zone.bearings);
    surface.fill(COLOURS.quiet, 0.15, outline);
    surface.stroke(COLOURS.quiet, outline, { dashes: [6, 4], alpha: 0.7 });
  }
  if (!scene.hasRange) return; // the waterfall marks its fixed returns
  const crosses = () => {
    for (const { position } of conditions?.clutter_map?.fixed_returns ?? []) {
      if (position) surface.cross(view.x(position[0]), view.y(position[1]));
    }
  };
  surface.stroke(COLOURS.clutter, crosses, { width: 1.5 });
}
