// The plan view: tracks from above, north up.

import { drawBackdrop } from "./backdrop.js";
import { byId, setText } from "./dom.js";
import { bearingOf, ellipseOf, TURN } from "./geometry.js";
import { LabelGrid } from "./labels.js";
import { TRAIL_FRAMES } from "./scene.js";
import { COLOURS, Surface } from "./surface.js";
import { degrees } from "./units.js";
import { Viewport, ZOOM_STEP } from "./viewport.js";

/** @import { Point } from "./geometry.js" */
/** @import { Picture } from "./picture.js" */
/** @import { Track } from "./protocol.js" */

// Pixels: from a tap to its track, between the points of a line, and around the canvas.
const [REACH, DETAIL, BORDER] = [22, 3, 150];
// With more tracks than this in sight, lines are thin and ids are left out. That is clearer, and
// far quicker to draw.
const CROWD = 200;

export class Plan {
  /** @type {Track[]} */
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
    if (!surface.clear()) return;
    view.aim(picture);
    drawBackdrop(surface, view, picture);
    this.#tracks = (picture.scene.frame?.tracks ?? []).filter(({ position }) => {
      const [x, y] = [view.x(position[0]), view.y(position[1])];
      return Math.min(x, y, surface.width - x, surface.height - y) > -BORDER;
    });
    for (const track of this.#tracks) this.#drawTrack(track, picture);
    this.#drawSelection(picture);
    this.#drawLabels(picture);
    this.#showReadout(picture);
  }

  /** @param {Track} track @param {Picture} picture */
  #drawTrack({ id, status, position, velocity, covariance }, { scene, leader }) {
    const [surface, view, pen] = [this.#surface, this.view, this.#surface.pen];
    const [x, y, colour] = [view.x(position[0]), view.y(position[1]), COLOURS[status]];
    const dashes = status === "coasting" ? [4, 3] : [];
    const crowded = this.#tracks.length > CROWD;
    const width = crowded ? 1 / devicePixelRatio : 1.5;
    const trail = scene.trails.get(id) ?? [];
    surface.stroke(colour, () => this.#trace(trail, trail.length - TRAIL_FRAMES), {
      alpha: 0.4,
      width,
    });

    const { major, minor, angle } = ellipseOf(covariance);
    const [long, short] = [major * view.scale, minor * view.scale];
    if (long > 5) {
      // Dashing an ellipse far larger than the canvas would take the browser seconds.
      const options = { alpha: 0.6, width: Math.min(width, 1), dashes: long < 2000 ? dashes : [] };
      surface.stroke(colour, () => pen.ellipse(x, y, long, short, -angle, 0, TURN), options);
    }
    const length = Math.min(leader * view.scale, 4000 / Math.hypot(velocity[0], velocity[1]));
    surface.stroke(
      colour,
      () => surface.segment(x, y, x + length * velocity[0], y - length * velocity[1]),
      { dashes, width },
    );

    if (status === "coasting") {
      surface.stroke(
        colour,
        () => {
          surface.segment(x, y - 6, x + 6, y);
          pen.lineTo(x, y + 6);
          pen.lineTo(x - 6, y);
          pen.closePath();
        },
        { width },
      );
    } else {
      pen.fillStyle = colour;
      pen.beginPath();
      pen.arc(x, y, crowded ? 2.5 : 4, 0, TURN);
      pen.fill();
    }
  }

  /** Adds a line to the path, less the points too close to show. @param {Point[]} points @param {number} first */
  #trace(points, first = 0) {
    let [lastX, lastY] = [Infinity, Infinity];
    for (let index = Math.max(first, 0); index < points.length; index++) {
      const x = this.view.x(points[index].x);
      const y = this.view.y(points[index].y);
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < DETAIL && index < points.length - 1) continue;
      this.#surface.pen.lineTo(x, y);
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
  #trackAt({ x, y }) {
    let [nearest, least] = [/** @type {number | null} */ (null), REACH];
    for (const { id, position } of this.#tracks) {
      const distance = Math.hypot(this.view.x(position[0]) - x, this.view.y(position[1]) - y);
      if (distance < least) [nearest, least] = [id, distance];
    }
    return nearest;
  }
}
