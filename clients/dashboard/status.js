// The text around the views: the title, the download links, the session's warnings, and notices
// that what is shown is paused, stale or cut off from the server.

import { route, sensorPath } from "./api.js";
import { byId, createElement, setText, showText } from "./dom.js";
import { isStale } from "./sensors.js";
import { duration } from "./units.js";

/** @import { SensorPoller } from "./poller.js" */
/** @import { Player } from "./player.js" */

/** Writes the example commands that an empty server shows. */
export function showGettingStarted() {
  const sensor = route(sensorPath("quay"));
  const config =
    '{"sensor": {"type": "range-bearing",\n  "noise_std": [10, 0.5], "region": [[0, 3000], [0, 360]], "clutter_rate": 0.1}}';
  const lines = [
    `curl -X PUT ${sensor} -d '${config}'`,
    `curl ${sensor}/scans -d '{"time": 0, "detections": [[1200, 45.0]]}'`,
    `curl ${sensor}/scans -d '{"time": 2, "detections": [[1216, 45.1]]}'`,
  ];
  setText(byId("first-scan"), lines.join("\n\n"));
}

/** @param {SensorPoller} poller @param {string | null} sensor @param {Player | null} player */
export function showStatus({ sessions, lostAt }, sensor, player) {
  byId("welcome").hidden = sessions?.length !== 0;
  byId("console").hidden = !sessions?.length;
  const lost = lostAt === null ? "" : duration((performance.now() - lostAt) / 1000);
  showText(byId("alarm"), lost && "CONNECTION LOST. The picture is not live. Reconnecting…");

  const session = player?.session;
  const config = session?.config;
  const stale = Boolean(session && player.pausedAt === null && isStale(session));
  byId("console").classList.toggle("outdated", stale || Boolean(lost));
  showText(byId("notice"), lost ? `No contact for ${lost}` : notice(sensor, player));
  setText(byId("title"), session?.id ?? "tracker-service");
  setText(
    byId("subtitle"),
    config ? `${config.preset ?? config.sensor.type} · ${config.filter.type}` : "",
  );
  const trouble = lost ? "LOST · " : stale ? "STALE · " : "";
  document.title = `${trouble}${session ? `${session.id} · ` : ""}tracker-service`;

  const warnings = session?.warnings.map(({ message }) => `⚠ ${message}`) ?? [];
  if (byId("warnings").textContent !== warnings.join("")) {
    byId("warnings").replaceChildren(...warnings.map((words) => createElement("li", words)));
  }
  byId("downloads").hidden = !session;
  if (!session) return;
  byId("all-geojson").hidden = !session.config.site;
  const links = {
    "all-csv": route(sensorPath(session.id, "frames"), { format: "csv" }),
    "all-geojson": route(sensorPath(session.id, "tracks"), { format: "geojson" }),
    "all-scans": route(sensorPath(session.id, "scans"), { format: "jsonl" }),
    "all-config": route(sensorPath(session.id, "config")),
  };
  for (const [id, url] of Object.entries(links)) byId(id).setAttribute("href", url.href);
}

/**
 * Returns the notice to lay over the views, or an empty string if all is well.
 * @param {string | null} sensor @param {Player | null} player
 */
function notice(sensor, player) {
  if (!player) return `There is no sensor “${sensor?.slice(0, 64)}”`;
  const { session } = player;
  if (player.pausedAt !== null) {
    return player.pausedAt < player.first ? "PAUSED at a frame that is no longer stored" : "PAUSED";
  }
  if (session.compiling) return "Compiling the filter, once only; it takes about half a minute";
  if (session.idle === null) return "Waiting for a scan";
  if (isStale(session)) return `STALE: no scan for ${duration(session.idle)}`;
  return player.subscription.connected ? "" : "Connecting…";
}
