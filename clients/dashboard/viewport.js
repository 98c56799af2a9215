// Which part of the world the plan view shows, and the gestures that change that.

import { apart, coverageOf, originOf } from "./geometry.js";

/** @import { Point } from "./geometry.js" */
/** @import { Picture } from "./picture.js" */
/** @import { Surface } from "./surface.js" */

export const ZOOM_STEP = 1.5;
const [LEAST_ZOOM, MOST_ZOOM] = [0.05, 2000];
// Pixels: left for the bearing labels, moved by an arrow key, and allowed to a tap.
const [MARGIN, NUDGE, TREMOR] = [26, 60, 6];

export class Viewport {
  /** Pixels to a metre. */
  scale = 1;
  /** Where the mouse is, in pixels. @type {Point | null} */
  cursor = null;
  #zoom = 1;
  #shift = { x: 0, y: 0 };
  #centre = { x: 0, y: 0 };
  /** @type {Map<number, Point>} */
  #pointers = new Map();
  #travel = 0;
  #surface;
  #onChange;

  /** @param {Surface} surface @param {() => void} onChange @param {(pixel: Point) => void} onTap */
  constructor(surface, onChange, onTap) {
    this.#surface = surface;
    this.#onChange = onChange;
    const { canvas } = surface;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#travel = this.#pointers.size ? Infinity : 0;
      this.#pointers.set(event.pointerId, pixelOf(event));
      this.cursor = pixelOf(event);
    };
    canvas.onpointermove = (event) => this.#move(event);
    canvas.onpointerup = (event) => {
      if (this.#pointers.delete(event.pointerId) && this.#travel < TREMOR) onTap(pixelOf(event));
    };
    canvas.onpointercancel = (event) => this.#pointers.delete(event.pointerId);
    canvas.onpointerleave = (event) => {
      // A finger cannot hover, so its read-out stays where it last touched.
      if (event.pointerType === "mouse") this.cursor = null;
      onChange();
    };
    canvas.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
        this.zoom(ZOOM_STEP ** (-pixels / 200), pixelOf(event));
      },
      { passive: false },
    );
    canvas.onkeydown = (event) => this.#press(event);
  }

  /** Call before drawing, as the canvas and the platform may have moved. @param {Picture} picture */
  aim({ config, scene }) {
    const { x, y, radius } = coverageOf(config);
    const { width, height } = this.#surface;
    const from = originOf(config.sensor, scene.own);
    this.scale = (this.#zoom * Math.max(Math.min(width, height) / 2 - MARGIN, 1)) / radius;
    this.#centre = { x: from.x + x + this.#shift.x, y: from.y + y + this.#shift.y };
  }

  /** @param {number} east */
  x(east) {
    return this.#surface.width / 2 + (east - this.#centre.x) * this.scale;
  }

  /** @param {number} north */
  y(north) {
    return this.#surface.height / 2 - (north - this.#centre.y) * this.scale;
  }

  /** @param {Point} pixel */
  place({ x, y }) {
    return { x: (x - this.x(0)) / this.scale, y: (this.y(0) - y) / this.scale };
  }

  fit() {
    this.#zoom = 1;
    this.#shift = { x: 0, y: 0 };
    this.#onChange();
  }

  /** @param {number} factor @param {Point} [pixel] which stays where it is; by default the middle */
  zoom(factor, pixel) {
    const { width, height } = this.#surface;
    const [right, down] = pixel ? [pixel.x - width / 2, pixel.y - height / 2] : [0, 0];
    const zoom = Math.min(Math.max(this.#zoom * factor, LEAST_ZOOM), MOST_ZOOM);
    this.#pan(-right, -down);
    this.scale *= zoom / this.#zoom;
    this.#zoom = zoom;
    this.#pan(right, down);
  }

  /** Brings a place to the middle, unless it can be seen already. @param {Point} place */
  reveal(place) {
    const { width, height } = this.#surface;
    const [x, y] = [this.x(place.x), this.y(place.y)];
    if (x < 0 || y < 0 || x > width || y > height) this.#pan(width / 2 - x, height / 2 - y);
  }

  /** Moves the picture by so many pixels. @param {number} right @param {number} down */
  #pan(right, down) {
    this.#shift.x -= right / this.scale;
    this.#shift.y += down / this.scale;
    this.#onChange();
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const [now, before] = [pixelOf(event), this.#pointers.get(event.pointerId)];
    this.cursor = now;
    this.#onChange();
    if (!before) return;
    this.#pointers.set(event.pointerId, now);
    this.#travel += apart(now, before);
    const other = [...this.#pointers.values()].find((each) => each !== now);
    const fingers = other ? 2 : 1;
    if (this.#travel >= TREMOR)
      this.#pan((now.x - before.x) / fingers, (now.y - before.y) / fingers);
    if (other && apart(before, other) > 0) {
      const middle = { x: (now.x + other.x) / 2, y: (now.y + other.y) / 2 };
      this.zoom(apart(now, other) / apart(before, other), middle);
    }
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => this.#pan(NUDGE, 0),
      ArrowRight: () => this.#pan(-NUDGE, 0),
      ArrowUp: () => this.#pan(0, NUDGE),
      ArrowDown: () => this.#pan(0, -NUDGE),
      "+": () => this.zoom(ZOOM_STEP),
      "=": () => this.zoom(ZOOM_STEP),
      "-": () => this.zoom(1 / ZOOM_STEP),
      0: () => this.fit(),
    };
    if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  }
}

/** @param {MouseEvent} event */
export function pixelOf(event) {
  return { x: event.offsetX, y: event.offsetY };
}
