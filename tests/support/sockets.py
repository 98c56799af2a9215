"""Helpers for sending scans and reading frames, with the client or over a bare WebSocket."""

import json
import socket as sockets

from websockets.sync.client import connect

from tests.support.processes import PATIENCE


def open_socket(server, path, **options):
    """Open a WebSocket to a path under /v1/sensors/, without the project's own client."""
    return connect(server.socket_url(path), proxy=None, max_size=None, close_timeout=1, **options)


def connect_with_small_buffer(server):
    """Return a TCP connection with a tiny receive buffer, so that a subscriber soon stalls."""
    connection = sockets.socket()
    connection.setsockopt(sockets.SOL_SOCKET, sockets.SO_RCVBUF, 4096)
    connection.connect(("127.0.0.1", int(server.port)))
    return connection


def bearer(token):
    """Return the headers that carry a token, or no headers for None."""
    return {"Authorization": f"Bearer {token}"} if token else {}


def receive(socket):
    """Wait for the next message, and return it parsed."""
    return json.loads(socket.recv(PATIENCE))


def send_all(client, sensor, scans):
    """Send the scans through a feed, wait for their answers, and assert that none was refused."""
    with client.feed(sensor) as feed:
        for scan in scans:
            feed.send(scan)
    assert feed.refused == 0


def without_sensor(frames):
    """Return a server's frames without their `sensor` field, as `Tracker` gives them."""
    return [{key: value for key, value in frame.items() if key != "sensor"} for frame in frames]
