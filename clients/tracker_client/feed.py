"""Sending scans ahead of their acknowledgements, through lost connections."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed

from tracker_client.outage import FAILURES, Outage
from tracker_client.wire import Message, encode, error_from, logger

# Errors that answer one scan. Any other ends the connection.
REFUSALS = {"invalid_scan", "out_of_order", "time_in_future", "limit_exceeded", "internal_error"}

OnReply = Callable[[Message], object]


class AsyncFeed:
    """Scans on their way to one sensor. Made by `AsyncClient.feed`.

    A scan is kept until it is answered, and sent again on each new connection. That is safe,
    because the server knows a scan by its time and applies it once.
    """

    def __init__(self, window: int, on_reply: OnReply | None) -> None:
        self.accepted = self.duplicates = self.refused = 0
        self._window, self._on_reply = window, on_reply
        self._unsent: deque[bytes] = deque()
        self._unanswered: deque[bytes] = deque()
        self._changed = asyncio.Event()
        self._failure: Exception | None = None

    async def send(self, scan: Mapping[str, Any]) -> None:
        """Queue a scan. Waits only while a full window of earlier ones is unanswered."""
        text = encode(scan)
        await self._until(lambda: len(self._unsent) + len(self._unanswered) < self._window)
        self._unsent.append(text)
        self._announce()

    async def flush(self) -> None:
        """Wait until every scan so far has been answered."""
        await self._until(lambda: not self._unsent and not self._unanswered)

    @asynccontextmanager
    async def _running(self, dial: Callable[[], connect], outage: Outage) -> AsyncIterator[None]:
        task = asyncio.create_task(self._run(dial, outage))
        try:
            yield
            await self.flush()
        finally:
            self._fail(RuntimeError("the feed is closed"))
            task.cancel()
            await asyncio.wait([task])

    async def _run(self, dial: Callable[[], connect], outage: Outage) -> None:
        try:
            while True:
                try:
                    async with dial() as socket:
                        await self._converse(socket, outage)
                except FAILURES as failure:
                    await outage.wait(failure)
        except Exception as failure:
            self._fail(failure)

    async def _converse(self, socket: ClientConnection, outage: Outage) -> None:
        if (greeting := await outage.receive(socket))["type"] == "error":
            raise error_from(greeting)
        self._unsent.extendleft(reversed(self._unanswered))
        self._unanswered.clear()
        if not self._unsent:
            outage.end()
        writer = asyncio.create_task(self._write(socket, greeting["max_bytes"]))
        try:
            while True:
                reply = await outage.receive(socket)
                if reply["type"] == "error" and reply["code"] not in REFUSALS:
                    raise error_from(reply)
                outage.end()
                self._settle(reply)
        finally:
            writer.cancel()
            await asyncio.gather(writer, return_exceptions=True)

    async def _write(self, socket: ClientConnection, most: int) -> None:
        with suppress(ConnectionClosed):  # the reader meets the same end, and acts on it
            while True:
                await self._until(lambda: bool(self._unsent))
                if len(self._unsent[0]) > most:
                    await self._refuse_as_too_large(most)
                    continue
                self._unanswered.append(self._unsent.popleft())
                await socket.send(self._unanswered[-1], text=True)

    async def _refuse_as_too_large(self, most: int) -> None:
        """In its turn. The server would drop the socket, and sending it again would never end."""
        await self._until(lambda: not self._unanswered)
        self._unanswered.append(self._unsent.popleft())
        message = f"the scan has {len(self._unanswered[0]):,} bytes; the server takes {most:,}"
        try:
            self._settle(
                {"type": "error", "code": "limit_exceeded", "message": message, "field": None}
            )
        except RuntimeError as failure:
            self._fail(failure)

    def _settle(self, reply: Message) -> None:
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
                # Not to be mistaken for a lost connection, as an OSError would be.
                raise RuntimeError("on_reply failed") from error
        elif reply["type"] == "error":
            logger.warning("A scan was refused: %s", reply["message"])
        self._unanswered.popleft()
        self._announce()

    def _fail(self, failure: Exception) -> None:
        self._failure = failure
        self._announce()

    def _announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    async def _until(self, condition: Callable[[], bool]) -> None:
        while self._failure is None and not condition():
            await self._changed.wait()
        if self._failure is not None:
            raise self._failure
