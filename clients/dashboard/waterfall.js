// Bearings over time, the newest at the top, as a sonar operator reads them.

import { hotCells } from "./conditions.js";
import { byId } from "./dom.js";
import { bearingOf, tapped, wrapped } from "./geometry.js";
import { COLOURS, Surface } from "./surface.js";
import { degrees, minutesAndSeconds } from "./units.js";
import { pixelOf } from "./viewport.js";

/** @import { Point } from "./geometry.js" */
/** @import { Picture } from "./picture.js" */
/** @import { Fix, Scene } from "./scene.js" */

// Pixels around the plot.
const [LEFT, RIGHT, TOP, BOTTOM] = [52, 18, 22, 22];
const TIME_STEPS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800];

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

  /** @param {Picture} picture */
  draw(picture) {
    const { scene, selection } = picture;
    byId("waterfall-view").hidden = scene.hasRange;
    const [surface, pen] = [this.#surface, this.#surface.pen];
    if (scene.hasRange || !surface.clear() || !scene.frame) return;
    const oldest = scene.sweeps[0];
    const interval = (scene.frame.time - oldest.time) / (scene.frame.frame - oldest.frame) || 1;
    [this.#scene, this.#now, this.#span] = [scene, scene.frame.time, interval * scene.depth];
    this.#drawAreas(picture);
    this.#drawAxes();

    [pen.fillStyle, pen.globalAlpha] = [COLOURS.plots, 0.6];
    for (const { time, bearings } of scene.sweeps) {
      for (const bearing of bearings) pen.fillRect(this.#x(bearing) - 1, this.#y(time) - 1, 2, 2);
    }
    const statuses = new Map(scene.frame.tracks.map(({ id, status }) => [id, status]));
    const labels = [];
    pen.font = "bold 13px system-ui, sans-serif";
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
      const { width } = pen.measureText(text);
      const left = Math.max(x - width / 2, free);
      surface.write(text, left, TOP / 2, "left", colour);
      free = left + width + 5;
    }
  }

  /** Adds a trail to the path, broken where it crosses north. @param {Fix[]} trail */
  #trace(trail) {
    const { pen } = this.#surface;
    trail.forEach(({ bearing, time }, index) => {
      const before = trail[Math.max(index - 1, 0)].bearing;
      if (Math.abs(bearing - before) > 180) {
        const edge = before > 180 ? 360 : 0;
        pen.lineTo(this.#x(edge), this.#y(time));
        pen.moveTo(this.#x(360 - edge), this.#y(time));
      }
      pen.lineTo(this.#x(bearing), this.#y(time));
    });
  }

  /** Clutter and blanking, where they lie at the present heading. @param {Picture} picture */
  #drawAreas(picture) {
    const [surface, { own }] = [this.#surface, picture.scene];
    /** @param {number[]} bearings */
    const band = ([first, last]) => {
      const start = wrapped(first + (own.heading ?? 0));
      for (const from of [start, start - 360]) {
        const [left, right] = [from, from + last - first].map((each) =>
          this.#x(Math.min(Math.max(each, 0), 360)),
        );
        surface.pen.rect(left, TOP, right - left, surface.height - TOP - BOTTOM);
      }
    };
    for (const { region, alpha } of hotCells(picture)) {
      surface.fill(COLOURS.clutter, alpha, () => band(region[0]));
    }
    for (const zone of picture.config.sensor.blanking) {
      if (zone.type === "sector") surface.fill(COLOURS.quiet, 0.15, () => band(zone.bearings));
    }
    const crosses = () => {
      for (const fixed of picture.conditions?.clutter_map?.fixed_returns ?? []) {
        const [x, y] = fixed.position ?? [0, 0];
        surface.cross(this.#x(fixed.bearing ?? bearingOf(x - own.x, y - own.y)), TOP + 6);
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
    return tapped(pixel, marks);
  }
}
