/**
 * All that a view needs to draw itself.
 *
 * @typedef {object} Picture
 * @property {import("./protocol.js").Config} config
 * @property {import("./scene.js").Scene} scene
 * @property {import("./protocol.js").Conditions | null} conditions what has been learnt
 * @property {import("./selection.js").Selection | null} selection
 * @property {import("./units.js").Units} units
 * @property {number} leader seconds of travel that a velocity leader shows
 */

export {};
