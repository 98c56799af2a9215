// The WebSocket subscription to a sensor's live frames.

import { route, sensorPath, token } from "./api.js";

/** @import { Frame, Session } from "./protocol.js" */

const RETRY_MS = 1000;

/** A subscription that delivers the newest frame at each paint, and reconnects by itself. */
export class Subscription {
  connected = false;
  /** @type {WebSocket | null} */
  #socket = null;
  #unread = "";
  #retry = 0;
  #url;
  #onFrame;
  #onChange;

  /** @param {Session} session @param {(frame: Frame) => void} onFrame @param {() => void} onChange */
  constructor({ id, session }, onFrame, onChange) {
    this.#url = route(sensorPath(id, "live"), { session, mode: "latest", detections: true });
    this.#url.protocol = this.#url.protocol.replace("http", "ws");
    this.#onFrame = onFrame;
    this.#onChange = onChange;
    this.connect();
  }

  /** Opens a new socket in place of any old one, which may have died without closing. */
  connect() {
    this.close();
    const socket = new WebSocket(this.#url, token() ? ["tracker", `bearer.${token()}`] : []);
    this.#socket = socket;
    socket.onopen = () => this.#setConnected(true);
    socket.onclose = () => {
      this.#setConnected(false);
      this.#retry = setTimeout(() => this.connect(), RETRY_MS);
    };
    socket.onmessage = ({ data }) => {
      // Of the frames that come between two paints, only the last is worth parsing.
      if (!this.#unread) requestAnimationFrame(() => this.#deliver());
      this.#unread = data;
    };
  }

  close() {
    clearTimeout(this.#retry);
    const socket = this.#socket;
    this.#socket = null;
    this.#unread = "";
    if (!socket) return;
    socket.onclose = socket.onmessage = null;
    // A browser reports it as an error if a socket is closed before it has opened.
    if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close();
    else socket.close();
  }

  #deliver() {
    const message = JSON.parse(this.#unread || "{}");
    this.#unread = "";
    if (message.type === "frame") this.#onFrame(message);
  }

  /** @param {boolean} connected */
  #setConnected(connected) {
    this.connected = connected;
    this.#onChange();
  }
}
