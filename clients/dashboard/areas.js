// The plan view's shaded areas and marks: dense clutter, blanking zones and fixed returns.

import { denseClutterCells } from "./conditions.js";
import { arcOf, coverageOf, originOf } from "./geometry.js";
import { COLOURS } from "./surface.js";

/** @import { ViewState } from "./state.js" */
/** @import { Surface } from "./surface.js" */
/** @import { Viewport } from "./viewport.js" */

/** @param {Surface} surface @param {Viewport} view @param {ViewState} state */
export function drawAreas(surface, view, state) {
  const { context } = surface;
  const { config, scene, conditions } = state;
  const { radius } = coverageOf(config);
  const from = originOf(config.sensor, scene.platform);
  /** @param {number[]} ranges @param {number[]} bearings */
  const sector = ([near, far], bearings) => {
    const [x, y] = [view.x(scene.platform.x), view.y(scene.platform.y)];
    const [start, end] = arcOf(bearings, scene.platform);
    context.arc(x, y, far * view.scale, start, end);
    context.arc(x, y, near * view.scale, end, start, true);
    context.closePath();
  };
  /** @param {number[][]} points */
  const polygon = (points) => {
    for (const [x, y] of points) context.lineTo(view.x(x), view.y(y));
    context.closePath();
  };
  /** @param {number[][]} region */
  const cell = ([first, second]) => {
    if (!scene.hasRange) return sector([0, radius], first);
    if (config.sensor.type !== "position") return sector(first, second);
    const [west, east] = first.map((x) => view.x(from.x + x));
    const [south, north] = second.map((y) => view.y(from.y + y));
    context.rect(west, north, east - west, south - north);
  };

  for (const { region, alpha } of denseClutterCells(state)) {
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
  // The fixed returns of a bearing sensor are marked in the waterfall instead.
  if (!scene.hasRange) return;
  const crosses = () => {
    for (const { position } of conditions?.clutter_map?.fixed_returns ?? []) {
      if (position) surface.cross(view.x(position[0]), view.y(position[1]));
    }
  };
  surface.stroke(COLOURS.clutter, crosses, { width: 1.5 });
}
