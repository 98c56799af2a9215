// The formatting of distances, speeds, angles and times for display.

const NAUTICAL_MILE = 1852;
// A time within these bounds is taken for Unix time, from 2001 on; any other for a relative one.
const UNIX_TIMES = [1e9, 1e11];

/** A formatter of distances and speeds, in metric or nautical units. */
export class Units {
  /**
   * @param {string} system "metric" or "nautical"
   * @param {number} reach the radius of the sensor's coverage in metres, which sets the precision
   */
  constructor(system, reach) {
    const nautical = system === "nautical";
    const far = reach >= 10000;
    this.distanceName = nautical ? "NM" : far ? "km" : "m";
    /** The number of metres in one unit of distance. */
    this.metres = nautical ? NAUTICAL_MILE : far ? 1000 : 1;
    /** Enough decimal places to resolve a five-hundredth of the reach, as 10^2.7 is about 500. */
    this.places = Math.max(0, Math.ceil(2.7 - Math.log10(reach / this.metres)));
    this.speedName = nautical ? "kn" : "m/s";
    this.metresASecond = nautical ? NAUTICAL_MILE / 3600 : 1;
  }

  /** @param {number} metres */
  distance(metres) {
    return (metres / this.metres).toFixed(this.places);
  }

  /** Formats a round distance with its unit, as on a ring or a scale. @param {number} metres */
  label(metres) {
    return `${Number((metres / this.metres).toPrecision(10))} ${this.distanceName}`;
  }

  /** @param {number} metresASecond */
  speed(metresASecond) {
    return (metresASecond / this.metresASecond).toFixed(1);
  }
}

/** Formats a bearing as three digits, such as 045. @param {number} angle */
export function degrees(angle) {
  return String(Math.round(angle) % 360).padStart(3, "0");
}

/** @param {number} seconds */
export function minutesAndSeconds(seconds) {
  const whole = Math.round(seconds);
  if (whole >= 6000) return ">99 min";
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 100) return `${Math.round(seconds)} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800
    ? `${Math.round(seconds / 3600)} h`
    : `${Math.round(seconds / 86400)} days`;
}

/** @param {number} time */
export function clockTime(time) {
  if (time < UNIX_TIMES[0] || time >= UNIX_TIMES[1]) return `t = ${Number(time.toFixed(2))} s`;
  return `${new Date(1000 * time).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

/** @param {number} count @param {string} noun */
export function plural(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
