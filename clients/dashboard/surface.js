// A canvas that is drawn on in CSS pixels, in the style sheet's colours.

import { RADIANS } from "./geometry.js";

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

export class Surface {
  width = 0;
  height = 0;

  /** @param {HTMLCanvasElement} canvas @param {() => void} onResize */
  constructor(canvas, onResize) {
    this.canvas = canvas;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      onResize();
    }).observe(canvas);
  }

  /** Returns false if there is no room to draw in. */
  clear() {
    const { canvas, pen } = this;
    const [across, down] = [this.width, this.height].map((side) =>
      Math.round(side * devicePixelRatio),
    );
    if (canvas.width !== across || canvas.height !== down)
      [canvas.width, canvas.height] = [across, down];
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    pen.font = "12px system-ui, sans-serif";
    pen.textBaseline = "middle";
    pen.lineJoin = "round";
    return across > 0 && down > 0;
  }

  /**
   * Strokes whatever `trace` adds to the path.
   * @param {string} colour @param {() => void} trace
   * @param {{width?: number, alpha?: number, dashes?: number[]}} options
   */
  stroke(colour, trace, { width = 1, alpha = 1, dashes = [] } = {}) {
    const { pen } = this;
    [pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = [colour, width, alpha];
    pen.setLineDash(dashes);
    pen.beginPath();
    trace();
    pen.stroke();
    pen.globalAlpha = 1;
  }

  /** Fills whatever `trace` adds to the path. @param {string} colour @param {number} alpha @param {() => void} trace */
  fill(colour, alpha, trace) {
    const { pen } = this;
    [pen.fillStyle, pen.globalAlpha] = [colour, alpha];
    pen.beginPath();
    trace();
    pen.fill("evenodd");
    pen.globalAlpha = 1;
  }

  /** @param {number} x @param {number} y */
  cross(x, y) {
    this.segment(x - 4, y - 4, x + 4, y + 4);
    this.segment(x - 4, y + 4, x + 4, y - 4);
  }

  /**
   * The part of a line on a bearing that lies between two distances from its start.
   * @param {number} x @param {number} y @param {number} bearing @param {number} near @param {number} far
   */
  ray(x, y, bearing, near, far) {
    const [right, down] = [Math.sin(bearing * RADIANS), -Math.cos(bearing * RADIANS)];
    this.segment(x + near * right, y + near * down, x + far * right, y + far * down);
  }

  /** @param {number} x @param {number} y @param {number} toX @param {number} toY */
  segment(x, y, toX, toY) {
    this.pen.moveTo(x, y);
    this.pen.lineTo(toX, toY);
  }

  /**
   * @param {string} words @param {number} x @param {number} y
   * @param {CanvasTextAlign} align @param {string} colour
   */
  write(words, x, y, align = "left", colour = COLOURS.quiet) {
    [this.pen.textAlign, this.pen.fillStyle] = [align, colour];
    this.pen.fillText(words, x, y);
  }
}
