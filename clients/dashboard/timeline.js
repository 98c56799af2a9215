// Pausing, going back through stored frames, and returning to live.

import { byId, setText } from "./dom.js";
import { clockTime } from "./units.js";

/** @import { Player } from "./player.js" */

export class Timeline {
  /** @type {Player | null} */
  #player = null;
  /** @type {HTMLInputElement} */
  #slider = byId("slider");

  constructor() {
    byId("pause").onclick = () => this.#toggle();
    byId("back").onclick = () => this.#step(-1);
    byId("forward").onclick = () => this.#step(1);
    this.#slider.oninput = () => this.#player?.goTo(this.#slider.valueAsNumber);
    addEventListener("keydown", (event) => {
      // A Mac's Back and Forward. Ctrl and Alt are let by, as some keyboards need them for brackets.
      if (event.metaKey) return;
      const ownsSpace =
        event.target instanceof Element && event.target.matches("button, select, summary");
      if (event.key === " " && !ownsSpace) this.#toggle();
      else if (event.key === "[") this.#step(-1);
      else if (event.key === "]") this.#step(1);
      else return;
      event.preventDefault();
    });
  }

  /** @param {Player | null} player */
  draw(player) {
    this.#player = player;
    const [frame, paused] = [player?.scene.frame, Boolean(player?.pinned)];
    const position = player?.pinned ?? player?.latest ?? 0;
    Object.assign(this.#slider, {
      min: player?.first ?? 0,
      max: player?.latest ?? 0,
      disabled: !frame,
    });
    this.#slider.valueAsNumber = position;
    this.#slider.ariaValueText = frame ? clockTime(frame.time) : null;
    for (const id of ["pause", "back", "forward"]) byId(id).toggleAttribute("disabled", !frame);
    setText(byId("pause"), paused ? "Go live" : "Pause");
    byId("pause").className = paused ? "paused" : "";
    const state = paused ? "paused at" : "latest,";
    setText(byId("clock"), frame ? `${clockTime(frame.time)}\n${state} frame ${frame.frame}` : "");
  }

  #toggle() {
    const player = this.#player;
    if (player?.scene.frame) player.goTo(player.pinned ? null : player.scene.frame.frame);
  }

  /** @param {number} frames */
  #step(frames) {
    const player = this.#player;
    if (player?.scene.frame) player.goTo((player.pinned ?? player.scene.frame.frame) + frames);
  }
}
