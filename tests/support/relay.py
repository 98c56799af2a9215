"""A TCP relay on loopback that cuts connections in the middle of an answer."""

import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, target, budgets=None):
        """`budgets` gives the bytes of reply after which each WebSocket is cut."""
        self._target, self._budgets = int(target), budgets
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port, self.cuts = self._listener.getsockname()[1], []
        self.sockets = []  # the client's end of each WebSocket
        # A connection that next carries these bytes is cut before its answer gets back.
        self.cut_after = None

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *exception):
        with self._listener, suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._join, args=[near], daemon=True).start()

    def _join(self, near):
        with near, suppress(OSError), socket.create_connection(("127.0.0.1", self._target)) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            budget = [None]
            asking = threading.Thread(target=self._ask, args=(near, far, budget), daemon=True)
            asking.start()
            self._answer(near, far, budget)
            asking.join()

    def _ask(self, near, far, budget):
        with suppress(OSError):
            while data := near.recv(65536):
                if (mark := self.cut_after) is not None and mark in data:
                    self.cut_after, budget[0] = None, 0
                far.sendall(data)
        with suppress(OSError):
            far.shutdown(socket.SHUT_RDWR)

    def _answer(self, near, far, budget):
        with suppress(OSError):
            while data := far.recv(65536):
                if data.startswith(b"HTTP/1.1 101"):
                    self.sockets.append(near)
                    budget[0] = next(self._budgets) if self._budgets else budget[0]
                left = budget[0]
                near.sendall(data[:left])
                if left is not None:
                    budget[0] = left - len(data)
                    if budget[0] <= 0:
                        self.cuts.append(near)
                        break
        with suppress(OSError):
            near.shutdown(socket.SHUT_RDWR)
