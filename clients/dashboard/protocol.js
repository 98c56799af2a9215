/**
 * The types of the server's messages, with only the fields that the dashboard reads.
 *
 * @typedef {object} TrackBase
 * @property {number} id
 * @property {"detected" | "coasting"} status
 * @property {number} existence
 * @property {number[][]} covariance
 * @property {number} first_seen
 * @property {number} [latitude]
 * @property {number} [longitude]
 *
 * @typedef {TrackBase & {position: number[], velocity: number[]}} PositionedTrack
 * @typedef {PositionedTrack | TrackBase & {bearing: number, bearing_rate: number}} Track
 *
 * @typedef {{frame: number, time: number}} FrameStamp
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
 * @typedef {{type: "polygon", points: number[][]}} Polygon
 * @typedef {{type: "sector", bearings: number[], ranges?: number[]}} Sector
 *
 * @typedef {object} Sensor
 * @property {string} type
 * @property {number[][]} region
 * @property {boolean} [relative]
 * @property {number | "auto"} [clutter_rate]
 * @property {number | "auto"} [detection_probability]
 * @property {(Polygon | Sector)[]} blanking
 *
 * @typedef {object} Conditions
 * @property {number} frame
 * @property {number} detection_probability
 * @property {number} clutter_rate
 * @property {{cells: number[][], fixed_returns: {position?: number[], bearing?: number}[]} | null} clutter_map
 *
 * @typedef {object} Config
 * @property {string} [preset]
 * @property {{type: string}} filter
 * @property {{type: string}} motion
 * @property {Sensor} sensor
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
