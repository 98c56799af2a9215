"""A TCP relay on loopback that injects network faults, by cutting connections part-way."""

import socket
import threading
from contextlib import suppress
from dataclasses import dataclass

CHUNK_BYTES = 65536


@dataclass
class _RelayedConnection:
    """The two sockets of one connection, and how many more bytes of response it may carry."""

    client: socket.socket
    server: socket.socket
    bytes_left: int | None = None  # None means that the connection is not to be cut.


class Relay:
    """Forwards connections to a port on loopback, and cuts them when a test asks it to.

    Args:
        target: The port to forward to.
        budgets: An iterator that gives, for each WebSocket in turn, the number of bytes of
            response after which it is cut.

    Attributes:
        port: The port that the relay listens on.
        cut_after: Set this to some bytes, and the next request that contains them is delivered,
            but its connection is cut before the response gets back. It is then reset to None.
        cuts: The client-side socket of each connection that has been cut.
        sockets: The client-side socket of each WebSocket that has been opened.
    """

    def __init__(self, target, budgets=None):
        self._target = int(target)
        self._budgets = budgets
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.cut_after = None
        self.cuts = []
        self.sockets = []

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *exception):
        with self._listener, suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                threading.Thread(target=self._relay, args=[client], daemon=True).start()

    def _relay(self, client):
        address = "127.0.0.1", self._target
        with client, suppress(OSError), socket.create_connection(address) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            link = _RelayedConnection(client, server)
            requests = threading.Thread(target=self._forward_requests, args=[link], daemon=True)
            requests.start()
            self._forward_responses(link)
            requests.join()

    def _forward_requests(self, link):
        with suppress(OSError):
            while data := link.client.recv(CHUNK_BYTES):
                if (marker := self.cut_after) is not None and marker in data:
                    self.cut_after, link.bytes_left = None, 0
                link.server.sendall(data)
        with suppress(OSError):
            link.server.shutdown(socket.SHUT_RDWR)

    def _forward_responses(self, link):
        with suppress(OSError):
            while data := link.server.recv(CHUNK_BYTES):
                if data.startswith(b"HTTP/1.1 101"):  # The connection has become a WebSocket.
                    self.sockets.append(link.client)
                    if self._budgets:
                        link.bytes_left = next(self._budgets)
                allowed = link.bytes_left
                link.client.sendall(data[:allowed])
                if allowed is not None:
                    link.bytes_left = allowed - len(data)
                    if link.bytes_left <= 0:
                        self.cuts.append(link.client)
                        break
        with suppress(OSError):
            link.client.shutdown(socket.SHUT_RDWR)
