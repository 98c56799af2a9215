/**
 * The state from which every view draws itself.
 *
 * @typedef {object} ViewState
 * @property {import("./protocol.js").Config} config
 * @property {import("./scene.js").Scene} scene
 * @property {import("./protocol.js").Conditions | null} conditions the estimated clutter
 * @property {import("./selection.js").Selection | null} selection
 * @property {import("./units.js").Units} units
 * @property {number} leader seconds of travel that a velocity leader shows
 */

export {};
