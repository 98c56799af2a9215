"""The WebSocket protocol as a stranger's client would speak it."""

import json
import socket as sockets

from websockets.sync.client import connect

from tests.support.processes import PATIENCE


def open_socket(server, path, **options):
    return connect(server.socket_url(path), proxy=None, max_size=None, close_timeout=1, **options)


def connect_with_small_buffer(server):
    """A connection that takes in very little, so that a viewer on it soon stalls."""
    connection = sockets.socket()
    connection.setsockopt(sockets.SOL_SOCKET, sockets.SO_RCVBUF, 4096)
    connection.connect(("127.0.0.1", int(server.port)))
    return connection


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def receive(socket):
    return json.loads(socket.recv(PATIENCE))


def send_all(client, sensor, scans):
    with client.feed(sensor) as feed:
        for scan in scans:
            feed.send(scan)
    assert feed.refused == 0


def without_sensor(frames):
    """A server's frames as `Tracker` and `tracker run` give them."""
    return [{key: value for key, value in frame.items() if key != "sensor"} for frame in frames]
