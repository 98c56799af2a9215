// The playback controls: pausing, going back through stored frames, and returning to live.

import { byId, setText } from "./dom.js";
import { clockTime } from "./units.js";

/** @import { Player } from "./player.js" */

/** The slider, the buttons and the keys that control the player. */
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
      // Cmd with a bracket is Back or Forward on a Mac, so it is left to the browser. Ctrl and Alt
      // are accepted, because some keyboards need them to type a bracket.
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
    const [frame, paused] = [player?.scene.frame, Boolean(player?.pausedAt)];
    const position = player?.pausedAt ?? player?.latest ?? 0;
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
    if (player?.scene.frame) player.goTo(player.pausedAt ? null : player.scene.frame.frame);
  }

  /** @param {number} frames */
  #step(frames) {
    const player = this.#player;
    if (player?.scene.frame) player.goTo((player.pausedAt ?? player.scene.frame.frame) + frames);
  }
}
