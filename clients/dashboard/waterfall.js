// The waterfall display of a bearing sensor, also known as a bearing-time record.

import { denseClutterCells } from "./conditions.js";
import { byId } from "./dom.js";
import { bearingOf, tappedMark, wrapBearing } from "./geometry.js";
import { COLOURS, Surface } from "./surface.js";
import { degrees, minutesAndSeconds } from "./units.js";
import { pixelOf } from "./viewport.js";

/** @import { Point } from "./geometry.js" */
/** @import { ViewState } from "./state.js" */
/** @import { TrailPoint, Scene } from "./scene.js" */

// The margins around the plot, in pixels.
const [LEFT, RIGHT, TOP, BOTTOM] = [52, 18, 22, 22];
// The choices of seconds between the lines of the time axis.
const TIME_STEPS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800];

/** The canvas that shows detections and tracks by bearing, with the newest at the top. */
export class Waterfall {
  /** @type {Scene | null} */
  #scene = null;
  #now = 0;
  #span = 1;
  #surface;

  /** @param {() => void} onChange @param {(id: number | null) => void} onSelect */
  constructor(onChange, onSelect) {
    this.#surface = new Surface(byId("waterfall"), onChange);
    this.#surface.canvas.onclick = (event) => onSelect(this.#trackAt(pixelOf(event)));
  }

  /** @param {ViewState} state */
  draw(state) {
    const { scene, selection } = state;
    byId("waterfall-view").hidden = scene.hasRange;
    const [surface, context] = [this.#surface, this.#surface.context];
    if (scene.hasRange || !surface.clear() || !scene.frame) return;
    const oldest = scene.scans[0];
    const interval = (scene.frame.time - oldest.time) / (scene.frame.frame - oldest.frame) || 1;
    [this.#scene, this.#now, this.#span] = [scene, scene.frame.time, interval * scene.depth];
    this.#drawAreas(state);
    this.#drawAxes();

    [context.fillStyle, context.globalAlpha] = [COLOURS.plots, 0.6];
    for (const { time, bearings } of scene.scans) {
      for (const bearing of bearings)
        context.fillRect(this.#x(bearing) - 1, this.#y(time) - 1, 2, 2);
    }
    const statuses = new Map(scene.frame.tracks.map(({ id, status }) => [id, status]));
    const labels = [];
    context.font = "bold 13px system-ui, sans-serif";
    for (const [id, trail] of scene.trails) {
      const [status, chosen] = [statuses.get(id), id === selection?.id];
      const colour = chosen ? COLOURS.selected : COLOURS[status ?? "quiet"];
      const dashes = status === "coasting" ? [4, 3] : [];
      surface.stroke(colour, () => this.#trace(trail), { width: chosen ? 3 : 1.5, dashes });
      const x = this.#x(trail[trail.length - 1].bearing);
      if (status) labels.push({ text: String(id), x, colour });
    }
    // Ids on one bearing are set side by side.
    let free = 0;
    for (const { text, x, colour } of labels.sort((one, other) => one.x - other.x)) {
      const { width } = context.measureText(text);
      const left = Math.max(x - width / 2, free);
      surface.write(text, left, TOP / 2, "left", colour);
      free = left + width + 5;
    }
  }

  /** Adds a trail to the path, broken where it crosses north. @param {TrailPoint[]} trail */
  #trace(trail) {
    const { context } = this.#surface;
    trail.forEach(({ bearing, time }, index) => {
      const before = trail[Math.max(index - 1, 0)].bearing;
      if (Math.abs(bearing - before) > 180) {
        const edge = before > 180 ? 360 : 0;
        context.lineTo(this.#x(edge), this.#y(time));
        context.moveTo(this.#x(360 - edge), this.#y(time));
      }
      context.lineTo(this.#x(bearing), this.#y(time));
    });
  }

  /** Draws the clutter and the blanking zones at the current heading. @param {ViewState} state */
  #drawAreas(state) {
    const [surface, { platform }] = [this.#surface, state.scene];
    /** @param {number[]} bearings */
    const band = ([first, last]) => {
      const start = wrapBearing(first + (platform.heading ?? 0));
      for (const from of [start, start - 360]) {
        const [left, right] = [from, from + last - first].map((each) =>
          this.#x(Math.min(Math.max(each, 0), 360)),
        );
        surface.context.rect(left, TOP, right - left, surface.height - TOP - BOTTOM);
      }
    };
    for (const { region, alpha } of denseClutterCells(state)) {
      surface.fill(COLOURS.clutter, alpha, () => band(region[0]));
    }
    for (const zone of state.config.sensor.blanking) {
      if (zone.type === "sector") surface.fill(COLOURS.quiet, 0.15, () => band(zone.bearings));
    }
    const crosses = () => {
      for (const fixed of state.conditions?.clutter_map?.fixed_returns ?? []) {
        const [x, y] = fixed.position ?? [0, 0];
        surface.cross(this.#x(fixed.bearing ?? bearingOf(x - platform.x, y - platform.y)), TOP + 6);
      }
    };
    surface.stroke(COLOURS.clutter, crosses, { width: 1.5 });
  }

  #drawAxes() {
    const surface = this.#surface;
    const { width, height } = surface;
    for (let bearing = 0; bearing <= 360; bearing += width > 500 ? 30 : 90) {
      const x = this.#x(bearing);
      surface.stroke(COLOURS.grid, () => surface.segment(x, TOP, x, height - BOTTOM));
      surface.write(`${degrees(bearing)}°`, x, height - BOTTOM / 2, "center");
    }
    const step = TIME_STEPS.find((each) => this.#span / each < height / 40) ?? this.#span / 4;
    for (let ago = 0; ago <= this.#span; ago += step) {
      const y = this.#y(this.#now - ago);
      surface.stroke(COLOURS.grid, () => surface.segment(LEFT, y, width - RIGHT, y));
      surface.write(`${ago ? "−" : ""}${minutesAndSeconds(ago)}`, LEFT - 6, y, "right");
    }
  }

  /** @param {number} bearing */
  #x(bearing) {
    return LEFT + ((this.#surface.width - LEFT - RIGHT) * bearing) / 360;
  }

  /** @param {number} time */
  #y(time) {
    return TOP + ((this.#surface.height - TOP - BOTTOM) * (this.#now - time)) / this.#span;
  }

  /** @param {Point} pixel */
  #trackAt(pixel) {
    const marks = [...(this.#scene?.trails ?? [])].flatMap(([id, trail]) =>
      trail.map(({ bearing, time }) => ({ id, x: this.#x(bearing), y: this.#y(time) })),
    );
    return tappedMark(pixel, marks);
  }
}
