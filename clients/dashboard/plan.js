// The plan view: tracks from above, north up.

import { drawBackdrop } from "./backdrop.js";
import { byId, setText } from "./dom.js";
import { bearingOf, ellipseOf, TURN, tapped } from "./geometry.js";
import { LabelGrid } from "./labels.js";
import { TRAIL_FRAMES } from "./scene.js";
import { COLOURS, Surface } from "./surface.js";
import { degrees } from "./units.js";
import { Viewport, ZOOM_STEP } from "./viewport.js";

/** @import { Point } from "./geometry.js" */
/** @import { Picture } from "./picture.js" */
/** @import { Placed } from "./protocol.js" */

// Pixels beyond the canvas within which a track is still drawn.
const BORDER = 150;
// Pixels between the points of a line, and along a leader, since dashes take time even unseen.
const [DETAIL, CROWD_DETAIL, LONGEST_LEADER] = [3, 8, 4000];
// With more tracks than this in sight, lines are thin and ids are left out. That is clearer, and
// far quicker to draw.
const CROWD = 200;

export class Plan {
  /** @type {Placed[]} */
  #tracks = [];
  #surface;

  /** @param {() => void} onChange @param {(id: number | null) => void} onSelect */
  constructor(onChange, onSelect) {
    this.#surface = new Surface(byId("plan"), onChange);
    this.view = new Viewport(this.#surface, onChange, (pixel) => onSelect(this.#trackAt(pixel)));
    byId("zoom-in").onclick = () => this.view.zoom(ZOOM_STEP);
    byId("zoom-out").onclick = () => this.view.zoom(1 / ZOOM_STEP);
    byId("zoom-fit").onclick = () => this.view.fit();
  }

  /** @param {Picture} picture */
  draw(picture) {
    const [surface, view] = [this.#surface, this.view];
    byId("plan-view").hidden = !picture.scene.hasPlan;
    if (!picture.scene.hasPlan || !surface.clear()) return;
    view.aim(picture);
    drawBackdrop(surface, view, picture);
    this.#tracks = picture.scene.placed.filter(({ position }) => {
      const [x, y] = [view.x(position[0]), view.y(position[1])];
      return Math.min(x, y, surface.width - x, surface.height - y) > -BORDER;
    });
    this.#drawTracks("detected", picture);
    this.#drawTracks("coasting", picture);
    this.#drawSelection(picture);
    this.#drawLabels(picture);
    this.#showReadout(picture);
  }

  /**
   * A stroke has a cost of its own, so each kind of line is one path for all the tracks.
   * @param {Placed["status"]} status @param {Picture} picture
   */
  #drawTracks(status, { scene, leader }) {
    const [surface, view, pen] = [this.#surface, this.view, this.#surface.pen];
    const [colour, crowded] = [COLOURS[status], this.#tracks.length > CROWD];
    const width = crowded ? 1 / devicePixelRatio : 1.5;
    const dashes = status === "coasting" && !crowded ? [4, 3] : [];
    const marks = this.#tracks
      .filter((track) => track.status === status)
      .map((track) => ({ track, x: view.x(track.position[0]), y: view.y(track.position[1]) }));

    const trails = () => {
      for (const { track } of marks) {
        const trail = scene.trails.get(track.id) ?? [];
        this.#trace(trail, trail.length - TRAIL_FRAMES, crowded ? CROWD_DETAIL : DETAIL);
      }
    };
    const ellipses = () => {
      for (const { track, x, y } of marks) {
        const { major, minor, angle } = ellipseOf(track.covariance);
        const long = major * view.scale;
        if (long < 5) continue; // it would hide under the mark
        pen.moveTo(x + long * Math.cos(angle), y - long * Math.sin(angle));
        pen.ellipse(x, y, long, minor * view.scale, -angle, 0, TURN);
      }
    };
    const leaders = () => {
      for (const { track, x, y } of marks) {
        const [east, north] = track.velocity;
        const length = Math.min(leader * view.scale, LONGEST_LEADER / Math.hypot(east, north));
        surface.segment(x, y, x + length * east, y - length * north);
      }
    };
    const diamonds = () => {
      for (const { x, y } of marks) {
        surface.segment(x, y - 6, x + 6, y);
        pen.lineTo(x, y + 6);
        pen.lineTo(x - 6, y);
        pen.closePath();
      }
    };
    surface.stroke(colour, trails, { alpha: 0.4, width });
    surface.stroke(colour, ellipses, { alpha: 0.6, width: Math.min(width, 1) });
    surface.stroke(colour, leaders, { dashes, width });
    if (status === "coasting") return surface.stroke(colour, diamonds, { width });
    pen.fillStyle = colour;
    for (const { x, y } of marks) {
      if (crowded) pen.fillRect(Math.round(x) - 2, Math.round(y) - 2, 4, 4);
      else {
        pen.beginPath();
        pen.arc(x, y, 4, 0, TURN);
        pen.fill();
      }
    }
  }

  /**
   * Adds a line to the path, less the points too close to show.
   * @param {Point[]} points @param {number} first @param {number} detail
   */
  #trace(points, first = 0, detail = DETAIL) {
    let [lastX, lastY] = [Infinity, Infinity];
    for (let index = Math.max(first, 0); index < points.length; index++) {
      const x = this.view.x(points[index].x);
      const y = this.view.y(points[index].y);
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < detail && index < points.length - 1) continue;
      if (lastX === Infinity) this.#surface.pen.moveTo(x, y);
      else this.#surface.pen.lineTo(x, y);
      lastX = x;
      lastY = y;
    }
  }

  /** @param {Picture} picture */
  #drawSelection({ selection }) {
    if (!selection) return;
    const [surface, view] = [this.#surface, this.view];
    surface.stroke(COLOURS.selected, () => this.#trace(selection.points), {
      alpha: 0.85,
      width: 1.5,
    });
    const track = this.#tracks.find(({ id }) => id === selection.id);
    if (!track) return;
    const [x, y] = [view.x(track.position[0]), view.y(track.position[1])];
    surface.stroke(COLOURS.selected, () => surface.pen.rect(x - 11, y - 11, 22, 22), { width: 2 });
  }

  /** The selected track's first, so that it is never crowded out. @param {Picture} picture */
  #drawLabels({ selection }) {
    const chosen = this.#tracks.filter(({ id }) => id === selection?.id);
    const others =
      this.#tracks.length > CROWD ? [] : this.#tracks.filter((each) => each !== chosen[0]);
    const grid = new LabelGrid(this.#surface.width, this.#surface.height);
    this.#surface.pen.font = "bold 13px system-ui, sans-serif";
    for (const track of [...chosen, ...others]) {
      const [text, isChosen] = [String(track.id), track === chosen[0]];
      const [x, y] = [this.view.x(track.position[0]), this.view.y(track.position[1])];
      // On the side that its leader is not.
      const spot = grid.place(text, x, y, isChosen ? 15 : 8, track.velocity[1] > 0);
      const colour = isChosen ? COLOURS.selected : COLOURS[track.status];
      if (spot) this.#surface.write(text, spot.x, spot.y, "left", colour);
    }
  }

  /** @param {Picture} picture */
  #showReadout({ scene, units }) {
    const place = this.view.cursor && this.view.place(this.view.cursor);
    if (!place) return setText(byId("readout"), "");
    const [east, north] = [place.x - scene.own.x, place.y - scene.own.y];
    const range = `${units.distance(Math.hypot(east, north))} ${units.distanceName}`;
    const coordinates = `E ${units.distance(place.x)}  N ${units.distance(place.y)}`;
    setText(byId("readout"), `${range} at ${degrees(bearingOf(east, north))}°\n${coordinates}`);
  }

  /** @param {Point} pixel */
  #trackAt(pixel) {
    const marks = this.#tracks.map(({ id, position: [east, north] }) => {
      return { id, x: this.view.x(east), y: this.view.y(north) };
    });
    return tapped(pixel, marks);
  }
}
