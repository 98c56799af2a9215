// The table of the current frame's tracks.

import { byId, createElement, setText } from "./dom.js";
import { relativeMotion } from "./geometry.js";
import { degrees, minutesAndSeconds } from "./units.js";

/** @import { ViewState } from "./state.js" */
/** @import { Units } from "./units.js" */

/** @typedef {{id: number, coasting: number} & ReturnType<typeof relativeMotion>} Row */
/**
 * @typedef {object} Column
 * @property {keyof Row} key
 * @property {string} name
 * @property {(units: Units) => string} unit
 * @property {(value: number, units: Units) => string} format
 * @property {string} [hint]
 * @property {number[]} [axes] the values of `Scene.axes` for which it is shown; by default all
 */

/** @type {Pick<Column, "axes" | "unit" | "format">} */
const DISTANCE = {
  axes: [2, 3],
  unit: (units) => units.distanceName,
  format: (value, units) => units.distance(value),
};
/** @type {Column[]} */
const COLUMNS = [
  { key: "id", name: "Id", unit: () => "", format: String },
  {
    key: "coasting",
    name: "Status",
    unit: () => "",
    format: (value) => (value ? "◇ coast" : "● seen"),
  },
  { key: "range", name: "Range", ...DISTANCE },
  { key: "bearing", name: "Brg", hint: "Bearing from north", unit: () => "°", format: degrees },
  {
    key: "bearingRate",
    name: "Rate",
    hint: "Of the bearing, clockwise",
    axes: [1],
    unit: () => "°/min",
    format: (value) => (60 * value).toFixed(1),
  },
  {
    key: "height",
    name: "Up",
    hint: "Above the plane that is level at the origin",
    axes: [3],
    unit: () => "m",
    format: (value) => value.toFixed(0),
  },
  { key: "course", name: "Crs", hint: "Course", axes: [2, 3], unit: () => "°", format: degrees },
  {
    key: "speed",
    name: "Speed",
    axes: [2, 3],
    unit: (units) => units.speedName,
    format: (value, units) => units.speed(value),
  },
  { key: "cpa", name: "CPA", hint: "Closest point of approach to the sensor", ...DISTANCE },
  {
    key: "tcpa",
    name: "TCPA",
    axes: [2, 3],
    hint: "Time to that point",
    unit: () => "min:s",
    format: minutesAndSeconds,
  },
];
// This many rows are drawn beyond each edge of the view, so that scrolling shows no blank.
const OVERSCAN_ROWS = 4;

/** A sortable table that creates only the rows in sight, so that many tracks stay cheap. */
export class TrackTable {
  /** @type {Row[]} */
  #rows = [];
  /** @type {HTMLTableRowElement[]} */
  #rowElements = [];
  #sort = { column: COLUMNS[0], sign: 1 };
  /** @type {number | null} */
  #selected = null;
  /** @type {number | null} */
  #revealed = null;
  #rowHeight = 28;
  #scroller = byId("scroller");
  // These empty rows have the height of all the rows that are out of sight above and below.
  #above = createElement("tr");
  #below = createElement("tr");
  #headings;
  /** @type {Column[]} */
  #columns = [];

  /** @param {() => void} onChange @param {(id: number) => void} onSelect */
  constructor(onChange, onSelect) {
    this.#headings = COLUMNS.map((column) => {
      const [name, unit] = [createElement("span"), createElement("small")];
      const button = createElement("button", name, unit);
      button.title = column.hint ?? "";
      button.onclick = () => {
        this.#sort = { column, sign: this.#sort.column === column ? -this.#sort.sign : 1 };
        onChange();
      };
      return { column, name, unit, cell: createElement("th", button) };
    });
    const body = byId("rows");
    this.#above.ariaHidden = this.#below.ariaHidden = "true";
    body.append(this.#above, this.#below);
    body.onclick = ({ target }) => {
      const id = target instanceof Element && target.closest("tr")?.dataset.id;
      if (id) onSelect(Number(id));
    };
    this.#scroller.onkeydown = (event) => {
      const index = this.#rows.findIndex(({ id }) => id === this.#selected);
      /** @type {Record<string, number>} */
      const moves = { ArrowDown: index + 1, ArrowUp: index - 1, Home: 0, End: Infinity };
      const wanted = moves[event.key];
      if (wanted === undefined || !this.#rows.length) return;
      event.preventDefault();
      onSelect(this.#rows[Math.min(Math.max(wanted, 0), this.#rows.length - 1)].id);
    };
    this.#scroller.onscroll = onChange;
    new ResizeObserver(onChange).observe(this.#scroller);
  }

  /** @param {ViewState} state */
  draw({ scene, selection, units }) {
    this.#chooseColumns(scene.axes);
    const { column, sign } = this.#sort;
    this.#rows = (scene.frame?.tracks ?? []).map((track) => ({
      id: track.id,
      coasting: Number(track.status === "coasting"),
      ...relativeMotion(track, scene.platform),
    }));
    // Tracks without a value go last, whichever way the rest run.
    const rank = (/** @type {Row} */ row) => sign * (row[column.key] ?? sign * Number.MAX_VALUE);
    this.#rows.sort((one, other) => rank(one) - rank(other));

    setText(byId("tracks-heading"), `Tracks: ${this.#rows.length}`);
    byId("table").ariaRowCount = String(this.#rows.length + 1);
    const [order, arrow] = sign > 0 ? ["ascending", "▴"] : ["descending", "▾"];
    for (const heading of this.#headings) {
      const sorted = heading.column === column;
      heading.cell.ariaSort = sorted ? order : null;
      setText(heading.name, `${sorted ? arrow : ""}${heading.column.name}`);
      setText(heading.unit, heading.column.unit(units) || "\u00a0");
    }
    this.#selected = selection?.id ?? null;
    this.#drawRows(units);
    // The style sheet decides a row's height, which can be measured only once one has been drawn.
    const height = this.#rowElements[0]?.getBoundingClientRect().height;
    if (height && Math.abs(height - this.#rowHeight) > 0.1) {
      this.#rowHeight = height;
      this.#drawRows(units);
    }
    // A new selection is brought into sight once, when it first has a row.
    const index = this.#rows.findIndex(({ id }) => id === this.#selected);
    if (this.#selected !== this.#revealed && (index >= 0 || !selection)) {
      this.#revealed = this.#selected;
      if (index >= 0) this.#scrollTo(index);
    }
  }

  /** @param {number} axes */
  #chooseColumns(axes) {
    const headings = this.#headings.filter(({ column }) => column.axes?.includes(axes) ?? true);
    if (headings.length === this.#columns.length) return;
    this.#columns = headings.map(({ column }) => column);
    this.#sort = { column: COLUMNS[0], sign: 1 };
    byId("table").dataset.axes = String(axes);
    byId("headings").replaceChildren(...headings.map(({ cell }) => cell));
    for (const rowElement of this.#rowElements.splice(0)) rowElement.remove();
  }

  /** @param {number} index */
  #scrollTo(index) {
    const room = this.#scroller.clientHeight - byId("headings").offsetHeight - this.#rowHeight;
    const top = index * this.#rowHeight;
    this.#scroller.scrollTop = Math.min(Math.max(this.#scroller.scrollTop, top - room), top);
  }

  /** @param {Units} units */
  #drawRows(units) {
    const fitting = Math.ceil(this.#scroller.clientHeight / this.#rowHeight) + 2 * OVERSCAN_ROWS;
    const scrolled = Math.floor(this.#scroller.scrollTop / this.#rowHeight) - OVERSCAN_ROWS;
    const first = Math.max(Math.min(scrolled, this.#rows.length - fitting), 0);
    const shown = this.#rows.slice(first, first + fitting);
    this.#above.style.height = `${first * this.#rowHeight}px`;
    this.#below.style.height = `${(this.#rows.length - first - shown.length) * this.#rowHeight}px`;

    for (const rowElement of this.#rowElements.splice(shown.length)) rowElement.remove();
    shown.forEach((row, index) => {
      if (!this.#rowElements[index]) {
        this.#rowElements.push(
          createElement("tr", ...this.#columns.map(() => createElement("td"))),
        );
        this.#below.before(this.#rowElements[index]);
      }
      const rowElement = this.#rowElements[index];
      rowElement.dataset.id = String(row.id);
      rowElement.className = row.coasting ? "coasting" : "";
      rowElement.ariaCurrent = String(row.id === this.#selected);
      rowElement.ariaRowIndex = String(first + index + 2);
      this.#columns.forEach(({ key, format }, cell) => {
        const value = row[key] ?? null;
        setText(rowElement.cells[cell], value === null ? "–" : format(value, units));
      });
    });
  }
}
