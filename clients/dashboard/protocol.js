/**
 * The server's messages, as far as the dashboard reads them.
 *
 * @typedef {object} Track
 * @property {number} id
 * @property {"detected" | "coasting"} status
 * @property {number} existence
 * @property {number[]} position
 * @property {number[]} velocity
 * @property {number[][]} covariance
 * @property {number} first_seen
 * @property {number} [latitude]
 * @property {number} [longitude]
 *
 * @typedef {{frame: number, time: number}} Stamp
 *
 * @typedef {object} Cardinality
 * @property {number} estimate
 * @property {number} mean
 * @property {number | null} variance
 * @property {{start: number, probabilities: number[]} | null} distribution
 *
 * @typedef {object} Frame
 * @property {"frame"} type
 * @property {number} frame
 * @property {number} time
 * @property {Cardinality} cardinality
 * @property {Track[]} tracks
 * @property {number[][]} detections
 * @property {{position?: number[], velocity?: number[], heading?: number}} [platform]
 *
 * @typedef {object} Config
 * @property {{type: string}} filter
 * @property {{type: string, region: number[][], relative?: boolean}} sensor
 * @property {{velocity_std?: number, range_mean?: number, range_std?: number}} birth
 * @property {object} [site]
 *
 * @typedef {object} Session
 * @property {string} id
 * @property {string} session
 * @property {Config} config
 * @property {number} frame
 * @property {number | null} scan_rate
 * @property {number | null} idle
 * @property {{first_frame: number | null}} history
 * @property {{message: string}[]} warnings
 * @property {boolean} compiling
 */

export {};
