// The dashboard's entry point, which holds its state and draws every view. The chosen sensor, track
// and units are kept in the URL, so that a view can be linked to.

import { showAccess } from "./access.js";
import { ConditionsPoller, showConditions } from "./conditions.js";
import { CardinalityView } from "./counts.js";
import { byId } from "./dom.js";
import { coverageOf } from "./geometry.js";
import { PlanView } from "./plan.js";
import { Player } from "./player.js";
import { SensorPoller } from "./poller.js";
import { Scene } from "./scene.js";
import { Selection, showSelection } from "./selection.js";
import { SensorList } from "./sensors.js";
import { showGettingStarted, showStatus } from "./status.js";
import { TrackTable } from "./table.js";
import { Timeline } from "./timeline.js";
import { Units } from "./units.js";
import { Waterfall } from "./waterfall.js";

/** @import { Config } from "./protocol.js" */

/** The views draw with this while no sensor is on show. @type {Config} */
const PLACEHOLDER_CONFIG = {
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
// A leader is the line that shows a track's velocity. By default, a typical target's is about this
// share of the radius of the sensor's coverage.
const LEADER_SHARE = 0.06;

/** @type {HTMLSelectElement} */
const unitsChoice = byId("units");
/** @type {HTMLSelectElement} */
const leaderChoice = byId("leader");
const poller = new SensorPoller();
const sensors = new SensorList((sensor) => navigate({ sensor, track: null }, "pushState"));
const plan = new PlanView(redraw, select);
const views = [
  plan,
  new Waterfall(redraw, select),
  new TrackTable(redraw, select),
  new CardinalityView(redraw),
];
const timeline = new Timeline();

/** @type {Player | null} */
let player = null;
/** @type {Selection | null} */
let selection = null;
let conditionsPoller = new ConditionsPoller();
let isDrawPending = false;

/** @param {string} name */
function urlParameter(name) {
  return new URLSearchParams(location.search).get(name);
}

/**
 * Changes the URL's parameters, where null removes one, and updates the page to match.
 * @param {Record<string, string | number | null>} changes @param {"pushState" | "replaceState"} how
 */
function navigate(changes, how = "replaceState") {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) url.searchParams.delete(name);
    else url.searchParams.set(name, String(value));
  }
  if (url.href !== location.href) history[how](null, "", url);
  syncWithUrl();
}

/** @param {number | null} track */
function select(track) {
  navigate({ track });
  const position = player?.scene.positionedTracks.find(({ id }) => id === track)?.position;
  if (position) plan.view.reveal({ x: position[0], y: position[1] });
}

/** Updates the player and the selection to match the URL and the server's list of sessions. */
function syncWithUrl() {
  if (!urlParameter("sensor") && poller.sessions?.length) {
    const withFrames = poller.sessions.find(({ frame }) => frame > 0);
    return navigate({ sensor: (withFrames ?? poller.sessions[0]).id });
  }
  const session = poller.sessions?.find(({ id }) => id === urlParameter("sensor"));
  if (session?.session !== player?.session.session) {
    const wasReplaced = player?.session.id === urlParameter("sensor");
    player?.close();
    player = session ? new Player(session, redraw) : null;
    [selection, conditionsPoller] = [null, new ConditionsPoller()];
    plan.view.fit();
    if (session) leaderChoice.value = defaultLeader(session.config);
    // A new session gives the same ids to other targets.
    if (wasReplaced) return navigate({ track: null });
  } else if (session && session !== player?.session) player?.updateSession(session);

  const track = /^\d{1,14}$/.test(urlParameter("track") ?? "")
    ? Number(urlParameter("track"))
    : undefined;
  if (track !== selection?.id)
    selection = session && track ? new Selection(session.id, track) : null;
  unitsChoice.value = urlParameter("units") === "nautical" ? "nautical" : "metric";
  redraw();
}

/** @param {Config} config */
function defaultLeader(config) {
  const seconds = (LEADER_SHARE * coverageOf(config).radius) / (config.birth.velocity_std ?? 10);
  const values = [...leaderChoice.options].map(({ value }) => value);
  return values.find((value) => Number(value) >= seconds) ?? values[values.length - 1];
}

/** Asks for one drawing at the next paint, however often it is called before then. */
function redraw() {
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

function draw() {
  isDrawPending = false;
  const config = player?.session.config ?? PLACEHOLDER_CONFIG;
  const state = {
    config,
    scene: player?.scene ?? new Scene(config),
    // The conditions are the current ones, so they would mislead beside a frame from history.
    conditions: player?.pausedAt === null ? conditionsPoller.conditions : null,
    selection,
    units: new Units(unitsChoice.value, coverageOf(config).radius),
    leader: Number(leaderChoice.value),
  };
  const isLost = poller.lostAt !== null;
  showAccess(poller.authProblem);
  showStatus(poller, urlParameter("sensor"), player);
  sensors.draw(poller.sessions ?? [], urlParameter("sensor"), poller.hasMore, isLost);
  showSelection(state);
  showConditions(state);
  timeline.draw(player);
  for (const view of views) view.draw(state);
  if (!player || isLost) return;
  selection?.follow(player, redraw);
  conditionsPoller.follow(player.session, redraw);
}

unitsChoice.onchange = () =>
  navigate({ units: unitsChoice.value === "metric" ? null : unitsChoice.value });
leaderChoice.onchange = redraw;
byId("deselect").onclick = () => select(null);
addEventListener("keydown", ({ key }) => key === "Escape" && select(null));
addEventListener("popstate", syncWithUrl);
showGettingStarted();
poller.watch(() => urlParameter("sensor"), syncWithUrl);
