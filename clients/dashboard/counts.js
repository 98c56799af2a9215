// The charts of the cardinality, which is the filter's estimate of the number of targets.

import { byId, setText } from "./dom.js";
import { roundStep } from "./geometry.js";
import { COLOURS, Surface } from "./surface.js";
import { duration } from "./units.js";

/** @import { ViewState } from "./state.js" */
/** @import { Cardinality, FrameStamp } from "./protocol.js" */

// The margins around a plot, in pixels.
const [RIGHT, TOP, BOTTOM] = [10, 22, 20];
const MIN_BARS = 5;
// Counts less likely than this get no bar.
const MIN_PROBABILITY = 0.001;

/** A view of the number of targets over time, and of its distribution in the current frame. */
export class CardinalityView {
  #history;
  #distribution;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#history = new Surface(byId("count-chart"), onChange);
    this.#distribution = new Surface(byId("distribution"), onChange);
  }

  /** @param {ViewState} state */
  draw({ scene }) {
    const count = scene.frame?.cardinality;
    const spread =
      typeof count?.variance === "number" ? `, σ ${Math.sqrt(count.variance).toFixed(1)}` : "";
    const figures = count ? `: ${count.estimate} (mean ${count.mean.toFixed(1)}${spread})` : "";
    setText(byId("counts-heading"), `Targets${figures}`);
    byId("counts").classList.toggle("plain", !count?.distribution);
    byId("distribution-view").hidden = !count?.distribution;
    if (this.#history.clear() && scene.counts.length) drawHistory(this.#history, scene.counts);
    if (this.#distribution.clear() && count?.distribution) {
      drawDistribution(this.#distribution, count.distribution, count.estimate);
    }
  }
}

/**
 * Draws the estimate against time, over a band of two standard deviations about the mean.
 * @param {Surface} surface @param {(FrameStamp & Cardinality)[]} counts
 */
function drawHistory(surface, counts) {
  const { context, width, height } = surface;
  const bands = counts.map(({ time, mean, variance }) => {
    const spread = 2 * Math.sqrt(variance ?? 0);
    return { time, low: Math.max(mean - spread, 0), high: mean + spread };
  });
  const estimates = counts.map(({ estimate }) => estimate);
  const least = Math.min(...bands.map(({ low }) => low), ...estimates);
  const most = Math.max(...bands.map(({ high }) => high), ...estimates);
  const step = roundStep(Math.max((most - least) / Math.max(height / 35, 2), 1));
  const bottom = step * Math.floor(least / step);
  const top = Math.max(step * Math.ceil(most / step), bottom + 2 * step);
  const [start, end] = [counts[0].time, counts[counts.length - 1].time];
  const left = 18 + 7 * String(top).length;
  const x = (/** @type {number} */ time) =>
    left + (width - left - RIGHT) * ((time - start) / (end - start) || 0);
  const y = (/** @type {number} */ count) =>
    TOP + ((height - TOP - BOTTOM) * (top - count)) / (top - bottom);

  for (let count = bottom; count <= top; count += step) {
    surface.stroke(COLOURS.grid, () => surface.segment(left, y(count), width - RIGHT, y(count)));
    surface.write(String(count), left - 6, y(count), "right");
  }
  const about = counts[0].variance === null ? "; this filter gives no spread" : ", and mean ± 2σ";
  surface.write(`estimate${about}`, 12, 8);
  surface.write(`${duration(end - start)} before`, left, height - 8);
  surface.fill(COLOURS.detected, 0.25, () => {
    for (const { time, high } of bands) context.lineTo(x(time), y(high));
    for (const { time, low } of bands.toReversed()) context.lineTo(x(time), y(low));
  });
  const steps = () => {
    counts.forEach(({ time, estimate }, index) => {
      context.lineTo(x(time), y(estimates[Math.max(index - 1, 0)]));
      context.lineTo(x(time), y(estimate));
    });
  };
  surface.stroke(COLOURS.detected, steps, { width: 1.5 });
}

/**
 * Draws a bar for the probability of each count, with that of the estimate highlighted.
 * @param {Surface} surface @param {{start: number, probabilities: number[]}} distribution
 * @param {number} estimate
 */
function drawDistribution(surface, { start, probabilities }, estimate) {
  const { context, width, height } = surface;
  const likely = (/** @type {number} */ probability) => probability >= MIN_PROBABILITY;
  const half = Math.floor(MIN_BARS / 2);
  const first = Math.max(Math.min(start + probabilities.findIndex(likely), estimate - half), 0);
  const last = Math.max(
    start + probabilities.findLastIndex(likely),
    estimate + half,
    first + MIN_BARS - 1,
  );
  const pitch = (width - 2 * RIGHT) / (last - first + 1);
  const labelStep = roundStep(Math.max((8 + 7 * String(last).length) / pitch, 1));
  const likeliest = Math.max(...probabilities);
  surface.write("chance of each count", RIGHT, 8);
  for (let count = first; count <= last; count++) {
    const [x, probability] = [
      RIGHT + (count - first + 0.5) * pitch,
      probabilities[count - start] ?? 0,
    ];
    const barHeight = Math.max(((height - TOP - BOTTOM - 12) * probability) / likeliest, 1);
    [context.fillStyle, context.globalAlpha] = [COLOURS.detected, count === estimate ? 1 : 0.45];
    context.fillRect(x - 0.4 * pitch, height - BOTTOM - barHeight, 0.8 * pitch, barHeight);
    context.globalAlpha = 1;
    if (count % labelStep === 0) surface.write(String(count), x, height - 8, "center");
    if (count === estimate) {
      const percent = `${Math.round(100 * probability)}%`;
      surface.write(percent, x, height - BOTTOM - barHeight - 8, "center", COLOURS.text);
    }
  }
}
