// Panning and zooming the plan view, by mouse, touch and keyboard.

import { coverageOf, distanceBetween, originOf } from "./geometry.js";

/** @import { Point } from "./geometry.js" */
/** @import { ViewState } from "./state.js" */
/** @import { Surface } from "./surface.js" */

export const ZOOM_STEP = 1.5;
const [MIN_ZOOM, MAX_ZOOM] = [0.05, 2000];
// The pixels that are left around the coverage for the bearing labels.
const MARGIN = 26;
// The pixels by which an arrow key pans.
const KEY_PAN = 60;
// A pointer that moves fewer pixels than this while it is down is a tap, and not a drag.
const TAP_TOLERANCE = 6;

/** The mapping from metres to the plan view's pixels, and the gestures that change it. */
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
      if (this.#pointers.delete(event.pointerId) && this.#travel < TAP_TOLERANCE)
        onTap(pixelOf(event));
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

  /**
   * Recomputes the mapping. Call it before drawing, as the canvas or the platform may have changed.
   * @param {ViewState} state
   */
  update({ config, scene }) {
    const { x, y, radius } = coverageOf(config);
    const { width, height } = this.#surface;
    const from = originOf(config.sensor, scene.platform);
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

  /** Converts a pixel to metres east and north. @param {Point} pixel */
  place({ x, y }) {
    return { x: (x - this.x(0)) / this.scale, y: (this.y(0) - y) / this.scale };
  }

  /** Shows the sensor's whole coverage. */
  fit() {
    this.#zoom = 1;
    this.#shift = { x: 0, y: 0 };
    this.#onChange();
  }

  /** @param {number} factor @param {Point} [pixel] which stays where it is; by default the middle */
  zoom(factor, pixel) {
    const { width, height } = this.#surface;
    const [right, down] = pixel ? [pixel.x - width / 2, pixel.y - height / 2] : [0, 0];
    const zoom = Math.min(Math.max(this.#zoom * factor, MIN_ZOOM), MAX_ZOOM);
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

  /** Moves what is shown by this many pixels. @param {number} right @param {number} down */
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
    this.#travel += distanceBetween(now, before);
    const other = [...this.#pointers.values()].find((each) => each !== now);
    const fingers = other ? 2 : 1;
    if (this.#travel >= TAP_TOLERANCE)
      this.#pan((now.x - before.x) / fingers, (now.y - before.y) / fingers);
    if (other && distanceBetween(before, other) > 0) {
      const middle = { x: (now.x + other.x) / 2, y: (now.y + other.y) / 2 };
      this.zoom(distanceBetween(now, other) / distanceBetween(before, other), middle);
    }
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => this.#pan(KEY_PAN, 0),
      ArrowRight: () => this.#pan(-KEY_PAN, 0),
      ArrowUp: () => this.#pan(0, KEY_PAN),
      ArrowDown: () => this.#pan(0, -KEY_PAN),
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
