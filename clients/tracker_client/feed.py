"""Feeds, which send scans ahead of their acknowledgements and survive lost connections."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed

from tracker_client.protocol import Message, encode, error_from, logger
from tracker_client.reconnection import CONNECTION_FAILURES, Reconnector

# The codes of the errors that refuse one scan. Any other error ends the connection.
SCAN_ERROR_CODES = {
    "invalid_scan",
    "out_of_order",
    "time_in_future",
    "limit_exceeded",
    "internal_error",
}

# A callback that is given each scan's ack or error message.
OnReply = Callable[[Message], object]


class AsyncFeed:
    """A stream of scans to one sensor, as `AsyncClient.feed` yields it.

    A scan is kept until it is answered, and is sent again on each new connection. That is safe,
    because the server identifies a scan by its time and applies it only once.

    Args:
        window: The most scans that may be unanswered before `send` waits.
        on_reply: A function that is given each scan's reply, or None to log errors.

    Attributes:
        accepted: The number of scans that the server has acknowledged as new.
        duplicates: The number that it had stored already, as after a reconnection.
        refused: The number that were answered with an error.
    """

    def __init__(self, window: int, on_reply: OnReply | None) -> None:
        self.accepted = self.duplicates = self.refused = 0
        self._window, self._on_reply = window, on_reply
        self._unsent: deque[bytes] = deque()
        self._unanswered: deque[bytes] = deque()
        self._changed = asyncio.Event()
        self._failure: Exception | None = None

    async def send(self, scan: Mapping[str, Any]) -> None:
        """Queue a scan, and wait only if a full window of earlier ones is unanswered.

        A scan that the server refuses raises nothing: it is counted in `refused`, and its error
        goes to `on_reply`.

        Args:
            scan: The scan, in the form that `post_scan` takes.

        Raises:
            ServiceError: The feed has failed for good, as when the sensor was deleted or the
                client's `patience` ran out.
            RuntimeError: The feed is closed, or `on_reply` raised an exception.
        """
        text = encode(scan)
        await self._wait_until(lambda: len(self._unsent) + len(self._unanswered) < self._window)
        self._unsent.append(text)
        self._notify()

    async def flush(self) -> None:
        """Wait until every scan sent so far has been answered. It raises as `send` does."""
        await self._wait_until(lambda: not self._unsent and not self._unanswered)

    def _notify(self) -> None:
        """Wake every task that is in `_wait_until`."""
        self._changed.set()
        self._changed = asyncio.Event()

    async def _wait_until(self, condition: Callable[[], bool]) -> None:
        """Wait until the condition holds, or raise the feed's failure if it has one."""
        while self._failure is None and not condition():
            await self._changed.wait()
        if self._failure is not None:
            raise self._failure


class ReconnectingFeed(AsyncFeed):
    """The network side of a feed, which sends the queued scans and reads their replies."""

    def __init__(
        self,
        window: int,
        on_reply: OnReply | None,
        open_socket: Callable[[], connect],
        reconnector: Reconnector,
    ) -> None:
        super().__init__(window, on_reply)
        self._open_socket, self._reconnector = open_socket, reconnector

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Send scans in the background during the block, and flush them when it ends."""
        task = asyncio.create_task(self._stay_connected())
        try:
            yield
            await self.flush()
        finally:
            self._fail(RuntimeError("the feed is closed"))
            task.cancel()
            await asyncio.wait([task])

    async def _stay_connected(self) -> None:
        try:
            while True:
                try:
                    async with self._open_socket() as socket:
                        await self._exchange(socket)
                except CONNECTION_FAILURES as failure:
                    await self._reconnector.wait_to_retry(failure)
        except Exception as failure:
            self._fail(failure)

    async def _exchange(self, socket: ClientConnection) -> None:
        """Send scans and read replies on one connection, until it fails."""
        if (ready := await self._reconnector.receive(socket))["type"] == "error":
            raise error_from(ready)
        # Whatever the last connection left unanswered is sent again, ahead of the rest.
        self._unsent.extendleft(reversed(self._unanswered))
        self._unanswered.clear()
        # If scans are waiting, the outage is over only when one of them is answered.
        if not self._unsent:
            self._reconnector.mark_recovered()
        writer = asyncio.create_task(self._send_queued(socket, ready["max_bytes"]))
        try:
            while True:
                reply = await self._reconnector.receive(socket)
                if reply["type"] == "error" and reply["code"] not in SCAN_ERROR_CODES:
                    raise error_from(reply)
                self._reconnector.mark_recovered()
                self._handle_reply(reply)
        finally:
            writer.cancel()
            await asyncio.gather(writer, return_exceptions=True)

    async def _send_queued(self, socket: ClientConnection, max_bytes: int) -> None:
        # The reader also finds that the connection has closed, and it is the one that reconnects.
        with suppress(ConnectionClosed):
            while True:
                await self._wait_until(lambda: bool(self._unsent))
                if len(self._unsent[0]) > max_bytes:
                    await self._refuse_as_too_large(max_bytes)
                    continue
                self._unanswered.append(self._unsent.popleft())
                await socket.send(self._unanswered[-1], text=True)

    async def _refuse_as_too_large(self, max_bytes: int) -> None:
        """Refuse the next scan without sending it, once those before it have been answered.

        The server would close the socket on so large a message, and the feed would then send it
        again for ever.
        """
        await self._wait_until(lambda: not self._unanswered)
        self._unanswered.append(self._unsent.popleft())
        message = f"the scan has {len(self._unanswered[0]):,} bytes; the server takes {max_bytes:,}"
        try:
            self._handle_reply(
                {"type": "error", "code": "limit_exceeded", "message": message, "field": None}
            )
        except RuntimeError as failure:
            self._fail(failure)

    def _handle_reply(self, reply: Message) -> None:
        """Count and report the reply to the oldest unanswered scan, and drop that scan."""
        if reply["type"] == "error":
            self.refused += 1
        elif reply["duplicate"]:
            self.duplicates += 1
        else:
            self.accepted += 1
        if self._on_reply is not None:
            try:
                self._on_reply(reply)
            except Exception as error:
                # It is wrapped so that an OSError is not mistaken for a lost connection.
                raise RuntimeError("on_reply failed") from error
        elif reply["type"] == "error":
            logger.warning("A scan was refused: %s", reply["message"])
        self._unanswered.popleft()
        self._notify()

    def _fail(self, failure: Exception) -> None:
        self._failure = failure
        self._notify()
