// Drawing on a canvas, in the style sheet's colours.

import { RADIANS_PER_DEGREE } from "./geometry.js";

const style = getComputedStyle(document.documentElement);
/** @param {string} name */
const colour = (name) => style.getPropertyValue(`--${name}`).trim();

export const COLOURS = {
  grid: colour("grid"),
  line: colour("line"),
  text: colour("text"),
  quiet: colour("quiet"),
  detected: colour("detected"),
  coasting: colour("coasting"),
  plots: colour("plots"),
  clutter: colour("clutter"),
  selected: colour("selected"),
};

/** A canvas that follows its element's size, and is drawn on in CSS pixels at any density. */
export class Surface {
  width = 0;
  height = 0;

  /** @param {HTMLCanvasElement} canvas @param {() => void} onResize */
  constructor(canvas, onResize) {
    this.canvas = canvas;
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      onResize();
    }).observe(canvas);
  }

  /** Resizes and clears the canvas for a new drawing. Returns false if it has no area. */
  clear() {
    const { canvas, context } = this;
    const [across, down] = [this.width, this.height].map((side) =>
      Math.round(side * devicePixelRatio),
    );
    if (canvas.width !== across || canvas.height !== down)
      [canvas.width, canvas.height] = [across, down];
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, this.width, this.height);
    context.font = "12px system-ui, sans-serif";
    context.textBaseline = "middle";
    context.lineJoin = "round";
    return across > 0 && down > 0;
  }

  /**
   * Strokes whatever `trace` adds to the path.
   * @param {string} colour @param {() => void} trace
   * @param {{width?: number, alpha?: number, dashes?: number[]}} options
   */
  stroke(colour, trace, { width = 1, alpha = 1, dashes = [] } = {}) {
    const { context } = this;
    [context.strokeStyle, context.lineWidth, context.globalAlpha] = [colour, width, alpha];
    context.setLineDash(dashes);
    context.beginPath();
    trace();
    context.stroke();
    context.globalAlpha = 1;
  }

  /**
   * Fills whatever `trace` adds to the path.
   * @param {string} colour @param {number} alpha @param {() => void} trace
   */
  fill(colour, alpha, trace) {
    const { context } = this;
    [context.fillStyle, context.globalAlpha] = [colour, alpha];
    context.beginPath();
    trace();
    context.fill("evenodd");
    context.globalAlpha = 1;
  }

  /** @param {number} x @param {number} y */
  cross(x, y) {
    this.segment(x - 4, y - 4, x + 4, y + 4);
    this.segment(x - 4, y + 4, x + 4, y - 4);
  }

  /**
   * Adds to the path a line on a bearing from (x, y), between the distances `near` and `far`.
   * @param {number} x @param {number} y @param {number} bearing @param {number} near @param {number} far
   */
  ray(x, y, bearing, near, far) {
    const [right, down] = [
      Math.sin(bearing * RADIANS_PER_DEGREE),
      -Math.cos(bearing * RADIANS_PER_DEGREE),
    ];
    this.segment(x + near * right, y + near * down, x + far * right, y + far * down);
  }

  /** @param {number} x @param {number} y @param {number} toX @param {number} toY */
  segment(x, y, toX, toY) {
    this.context.moveTo(x, y);
    this.context.lineTo(toX, toY);
  }

  /**
   * @param {string} words @param {number} x @param {number} y
   * @param {CanvasTextAlign} align @param {string} colour
   */
  write(words, x, y, align = "left", colour = COLOURS.quiet) {
    [this.context.textAlign, this.context.fillStyle] = [align, colour];
    this.context.fillText(words, x, y);
  }
}
