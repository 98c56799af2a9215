// The dashboard's state, and the one loop that draws it. The address bar holds what is chosen.

import { showAccess } from "./access.js";
import { Learnt, showConditions } from "./conditions.js";
import { Counts } from "./counts.js";
import { Directory } from "./directory.js";
import { byId } from "./dom.js";
import { coverageOf } from "./geometry.js";
import { Plan } from "./plan.js";
import { Player } from "./player.js";
import { Scene } from "./scene.js";
import { Selection, showSelection } from "./selection.js";
import { SensorList } from "./sensors.js";
import { showFirstScan, showStatus } from "./status.js";
import { TrackTable } from "./table.js";
import { Timeline } from "./timeline.js";
import { Units } from "./units.js";
import { Waterfall } from "./waterfall.js";

/** @import { Config } from "./protocol.js" */

/** Stands in while no sensor is on show. @type {Config} */
const BLANK = {
  filter: { type: "" },
  motion: { type: "" },
  sensor: {
    blanking: [],
    type: "range-bearing",
    region: [
      [0, 1000],
      [0, 360],
    ],
  },
  birth: {},
};
// At first, a usual target's leader is about this share of the sensor's reach.
const LEADER_SHARE = 0.06;

/** @type {HTMLSelectElement} */
const unitsChoice = byId("units");
/** @type {HTMLSelectElement} */
const leaderChoice = byId("leader");
const directory = new Directory();
const sensors = new SensorList((sensor) => navigate({ sensor, track: null }, "pushState"));
const plan = new Plan(redraw, select);
const views = [
  plan,
  new Waterfall(redraw, select),
  new TrackTable(redraw, select),
  new Counts(redraw),
];
const timeline = new Timeline();

/** @type {Player | null} */
let player = null;
/** @type {Selection | null} */
let selection = null;
let learnt = new Learnt();
let isDrawPending = false;

/** @param {string} name */
function chosen(name) {
  return new URLSearchParams(location.search).get(name);
}

/** @param {Record<string, string | number | null>} changes @param {"pushState" | "replaceState"} how */
function navigate(changes, how = "replaceState") {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) url.searchParams.delete(name);
    else url.searchParams.set(name, String(value));
  }
  if (url.href !== location.href) history[how](null, "", url);
  followAddress();
}

/** @param {number | null} track */
function select(track) {
  navigate({ track });
  const position = player?.scene.placed.find(({ id }) => id === track)?.position;
  if (position) plan.view.reveal({ x: position[0], y: position[1] });
}

/** Brings the player and the selection into line with the address and with what the server has. */
function followAddress() {
  if (!chosen("sensor") && directory.sessions?.length) {
    const withFrames = directory.sessions.find(({ frame }) => frame > 0);
    return navigate({ sensor: (withFrames ?? directory.sessions[0]).id });
  }
  const session = directory.sessions?.find(({ id }) => id === chosen("sensor"));
  if (session?.session !== player?.session.session) {
    const wasReplaced = player?.session.id === chosen("sensor");
    player?.close();
    player = session ? new Player(session, redraw) : null;
    [selection, learnt] = [null, new Learnt()];
    plan.view.fit();
    if (session) leaderChoice.value = usualLeader(session.config);
    // A new session gives the same ids to other targets.
    if (wasReplaced) return navigate({ track: null });
  } else if (session && session !== player?.session) player?.describe(session);

  const track = /^\d{1,14}$/.test(chosen("track") ?? "") ? Number(chosen("track")) : undefined;
  if (track !== selection?.id)
    selection = session && track ? new Selection(session.id, track) : null;
  unitsChoice.value = chosen("units") === "nautical" ? "nautical" : "metric";
  redraw();
}

/** @param {Config} config */
function usualLeader(config) {
  const seconds = (LEADER_SHARE * coverageOf(config).radius) / (config.birth.velocity_std ?? 10);
  const values = [...leaderChoice.options].map(({ value }) => value);
  return values.find((value) => Number(value) >= seconds) ?? values[values.length - 1];
}

function redraw() {
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

function draw() {
  isDrawPending = false;
  const config = player?.session.config ?? BLANK;
  const picture = {
    config,
    scene: player?.scene ?? new Scene(config),
    // It is of the present, and would mislead beside an earlier frame.
    conditions: player?.pinned === null ? learnt.conditions : null,
    selection,
    units: new Units(unitsChoice.value, coverageOf(config).radius),
    leader: Number(leaderChoice.value),
  };
  const isLost = directory.lostAt !== null;
  showAccess(directory.lockedBecause);
  showStatus(directory, chosen("sensor"), player);
  sensors.draw(directory.sessions ?? [], chosen("sensor"), directory.hasMore, isLost);
  showSelection(picture);
  showConditions(picture);
  timeline.draw(player);
  for (const view of views) view.draw(picture);
  if (!player || isLost) return;
  selection?.follow(player, redraw);
  learnt.follow(player.session, redraw);
}

unitsChoice.onchange = () =>
  navigate({ units: unitsChoice.value === "metric" ? null : unitsChoice.value });
leaderChoice.onchange = redraw;
byId("deselect").onclick = () => select(null);
addEventListener("keydown", ({ key }) => key === "Escape" && select(null));
addEventListener("popstate", followAddress);
showFirstScan();
directory.watch(() => chosen("sensor"), followAddress);
