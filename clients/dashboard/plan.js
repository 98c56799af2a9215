// The plan view, which shows the tracks from above with north up.

import { drawBackdrop } from "./backdrop.js";
import { byId, setText } from "./dom.js";
import { bearingOf, errorEllipse, FULL_CIRCLE, tappedMark } from "./geometry.js";
import { LabelGrid } from "./labels.js";
import { TRAIL_FRAMES } from "./scene.js";
import { COLOURS, Surface } from "./surface.js";
import { degrees } from "./units.js";
import { Viewport, ZOOM_STEP } from "./viewport.js";

/** @import { Point } from "./geometry.js" */
/** @import { ViewState } from "./state.js" */
/** @import { PositionedTrack } from "./protocol.js" */

// A track is drawn up to this many pixels outside the canvas, as its trail or leader may reach in.
const BORDER = 150;
// A trail leaves out points that are closer together than this many pixels.
const [MIN_SEGMENT, CROWDED_MIN_SEGMENT] = [3, 8];
// A leader is cut at this many pixels, because dashes take time to draw even outside the canvas.
const MAX_LEADER = 4000;
// With more tracks than this in sight, lines are thin and ids are left out. That is clearer, and
// far quicker to draw.
const CROWDED_TRACKS = 200;

/** The canvas that shows each track's symbol, trail, error ellipse, leader and id. */
export class PlanView {
  /** @type {PositionedTrack[]} */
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

  /** @param {ViewState} state */
  draw(state) {
    const [surface, view] = [this.#surface, this.view];
    byId("plan-view").hidden = !state.scene.hasPositions;
    if (!state.scene.hasPositions || !surface.clear()) return;
    view.update(state);
    drawBackdrop(surface, view, state);
    this.#tracks = state.scene.positionedTracks.filter(({ position }) => {
      const [x, y] = [view.x(position[0]), view.y(position[1])];
      return Math.min(x, y, surface.width - x, surface.height - y) > -BORDER;
    });
    this.#drawTracks("detected", state);
    this.#drawTracks("coasting", state);
    this.#drawSelection(state);
    this.#drawLabels(state);
    this.#showReadout(state);
  }

  /**
   * Draws the tracks that have one status. Each stroke has a fixed cost, so each kind of line is
   * one path for all of them.
   * @param {PositionedTrack["status"]} status @param {ViewState} state
   */
  #drawTracks(status, { scene, leader }) {
    const [surface, view, context] = [this.#surface, this.view, this.#surface.context];
    const [colour, crowded] = [COLOURS[status], this.#tracks.length > CROWDED_TRACKS];
    const width = crowded ? 1 / devicePixelRatio : 1.5;
    const dashes = status === "coasting" && !crowded ? [4, 3] : [];
    const marks = this.#tracks
      .filter((track) => track.status === status)
      .map((track) => ({ track, x: view.x(track.position[0]), y: view.y(track.position[1]) }));

    const trails = () => {
      for (const { track } of marks) {
        const trail = scene.trails.get(track.id) ?? [];
        this.#trace(
          trail,
          trail.length - TRAIL_FRAMES,
          crowded ? CROWDED_MIN_SEGMENT : MIN_SEGMENT,
        );
      }
    };
    const ellipses = () => {
      for (const { track, x, y } of marks) {
        const { major, minor, angle } = errorEllipse(track.covariance);
        const long = major * view.scale;
        if (long < 5) continue; // The track's symbol would hide it.
        context.moveTo(x + long * Math.cos(angle), y - long * Math.sin(angle));
        context.ellipse(x, y, long, minor * view.scale, -angle, 0, FULL_CIRCLE);
      }
    };
    const leaders = () => {
      for (const { track, x, y } of marks) {
        const [east, north] = track.velocity;
        const length = Math.min(leader * view.scale, MAX_LEADER / Math.hypot(east, north));
        surface.segment(x, y, x + length * east, y - length * north);
      }
    };
    const diamonds = () => {
      for (const { x, y } of marks) {
        surface.segment(x, y - 6, x + 6, y);
        context.lineTo(x, y + 6);
        context.lineTo(x - 6, y);
        context.closePath();
      }
    };
    surface.stroke(colour, trails, { alpha: 0.4, width });
    surface.stroke(colour, ellipses, { alpha: 0.6, width: Math.min(width, 1) });
    surface.stroke(colour, leaders, { dashes, width });
    if (status === "coasting") return surface.stroke(colour, diamonds, { width });
    context.fillStyle = colour;
    for (const { x, y } of marks) {
      if (crowded) context.fillRect(Math.round(x) - 2, Math.round(y) - 2, 4, 4);
      else {
        context.beginPath();
        context.arc(x, y, 4, 0, FULL_CIRCLE);
        context.fill();
      }
    }
  }

  /**
   * Adds a polyline to the path from index `first`, without the points that are too close to show.
   * @param {Point[]} points @param {number} first @param {number} minSegment
   */
  #trace(points, first = 0, minSegment = MIN_SEGMENT) {
    let [lastX, lastY] = [Infinity, Infinity];
    for (let index = Math.max(first, 0); index < points.length; index++) {
      const x = this.view.x(points[index].x);
      const y = this.view.y(points[index].y);
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < minSegment && index < points.length - 1)
        continue;
      if (lastX === Infinity) this.#surface.context.moveTo(x, y);
      else this.#surface.context.lineTo(x, y);
      lastX = x;
      lastY = y;
    }
  }

  /** @param {ViewState} state */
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
    surface.stroke(COLOURS.selected, () => surface.context.rect(x - 11, y - 11, 22, 22), {
      width: 2,
    });
  }

  /** Places the selected track's label first, so that it has room. @param {ViewState} state */
  #drawLabels({ selection }) {
    const chosen = this.#tracks.filter(({ id }) => id === selection?.id);
    const others =
      this.#tracks.length > CROWDED_TRACKS ? [] : this.#tracks.filter((each) => each !== chosen[0]);
    const grid = new LabelGrid(this.#surface.width, this.#surface.height);
    this.#surface.context.font = "bold 13px system-ui, sans-serif";
    for (const track of [...chosen, ...others]) {
      const [text, isChosen] = [String(track.id), track === chosen[0]];
      const [x, y] = [this.view.x(track.position[0]), this.view.y(track.position[1])];
      // The label goes below a track that heads north, to keep clear of its leader.
      const spot = grid.place(text, x, y, isChosen ? 15 : 8, track.velocity[1] > 0);
      const colour = isChosen ? COLOURS.selected : COLOURS[track.status];
      if (spot) this.#surface.write(text, spot.x, spot.y, "left", colour);
    }
  }

  /** Shows the range, bearing and coordinates of the cursor. @param {ViewState} state */
  #showReadout({ scene, units }) {
    const place = this.view.cursor && this.view.place(this.view.cursor);
    if (!place) return setText(byId("readout"), "");
    const [east, north] = [place.x - scene.platform.x, place.y - scene.platform.y];
    const range = `${units.distance(Math.hypot(east, north))} ${units.distanceName}`;
    const coordinates = `E ${units.distance(place.x)}  N ${units.distance(place.y)}`;
    setText(byId("readout"), `${range} at ${degrees(bearingOf(east, north))}°\n${coordinates}`);
  }

  /** @param {Point} pixel */
  #trackAt(pixel) {
    const marks = this.#tracks.map(({ id, position: [east, north] }) => {
      return { id, x: this.view.x(east), y: this.view.y(north) };
    });
    return tappedMark(pixel, marks);
  }
}
