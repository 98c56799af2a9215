"""The client for ordinary code: the asyncio one, run in a thread that keeps its sockets alive."""

import asyncio
import threading
from collections.abc import (
    AsyncGenerator,
    Awaitable,
    Callable,
    Coroutine,
    Generator,
    Iterator,
    Mapping,
    Sequence,
)
from concurrent import futures
from contextlib import contextmanager
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from tracker_client.asynchronous import AsyncClient
from tracker_client.feed import AsyncFeed, OnReply
from tracker_client.servers import DEFAULT_URL
from tracker_client.wire import Message

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Loop:
    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._closing: set[futures.Future[None]] = set()

    @property
    def closed(self) -> bool:
        return self._loop.is_closed()

    def wait(self, awaitable: Awaitable[Result]) -> Result:
        finished = threading.Event()

        async def run() -> Result:
            try:
                return await awaitable
            finally:
                finished.set()

        future = asyncio.run_coroutine_threadsafe(run(), self._loop)
        try:
            return future.result()
        except KeyboardInterrupt:
            # Let the call unwind first, or closing its generator would find it still running.
            future.cancel()
            finished.wait(2)
            raise

    def discard(self, items: AsyncGenerator[Message]) -> None:
        """Close a generator without waiting: the garbage collector may call this from anywhere."""
        if not self.closed:
            closing = asyncio.run_coroutine_threadsafe(items.aclose(), self._loop)
            self._closing.add(closing)
            closing.add_done_callback(self._closing.discard)

    async def _finish(self) -> None:
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._loop.shutdown_asyncgens()

    def close(self) -> None:
        futures.wait(list(self._closing))
        self.wait(self._finish())
        self.wait(self._loop.shutdown_default_executor())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


def _waiting(
    method: Callable[Concatenate[AsyncClient, Arguments], Coroutine[Any, Any, Result]],
) -> Callable[Concatenate["Client", Arguments], Result]:
    @wraps(method)
    def call(client: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return client._loop.wait(method(client._client, *args, **kwargs))

    return call


def _iterating(
    method: Callable[Concatenate[AsyncClient, Arguments], AsyncGenerator[Message]],
) -> Callable[Concatenate["Client", Arguments], Generator[Message]]:
    @wraps(method)
    def call(
        client: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Generator[Message]:
        items = method(client._client, *args, **kwargs)

        async def step() -> Message | None:
            # Begun in the loop's own thread, or the loop would not know to close the generator.
            return await anext(items, None)

        try:
            while (item := client._loop.wait(step())) is not None:
                yield item
        finally:
            client._loop.discard(items)

    return call


class Feed:
    """Scans on their way to one sensor. Made by `Client.feed`; see `AsyncFeed`."""

    def __init__(self, feed: AsyncFeed, loop: _Loop) -> None:
        self._feed, self._loop = feed, loop

    def send(self, scan: Mapping[str, Any]) -> None:
        """Queue a scan. Waits only while a full window of earlier ones is unanswered."""
        self._loop.wait(self._feed.send(scan))

    def flush(self) -> None:
        """Wait until every scan so far has been answered."""
        self._loop.wait(self._feed.flush())

    @property
    def accepted(self) -> int:
        return self._feed.accepted

    @property
    def duplicates(self) -> int:
        return self._feed.duplicates

    @property
    def refused(self) -> int:
        return self._feed.refused


class Client:
    """A server, or several on one store. It has the methods of `AsyncClient`, and they block."""

    def __init__(
        self,
        url: str | Sequence[str] = DEFAULT_URL,
        *,
        token: str | None = None,
        ca_file: str | None = None,
        patience: float | None = None,
    ) -> None:
        self._client = AsyncClient(url, token=token, ca_file=ca_file, patience=patience)
        self._loop = _Loop()

    @property
    def url(self) -> str:
        return self._client.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._loop.closed:
            self._loop.wait(self._client.close())
            self._loop.close()

    create_sensor = _waiting(AsyncClient.create_sensor)
    sensor = _waiting(AsyncClient.sensor)
    sensors = _iterating(AsyncClient.sensors)
    retune = _waiting(AsyncClient.retune)
    delete_sensor = _waiting(AsyncClient.delete_sensor)
    conditions = _waiting(AsyncClient.conditions)
    snapshot = _waiting(AsyncClient.snapshot)
    restore = _waiting(AsyncClient.restore)
    post_scan = _waiting(AsyncClient.post_scan)
    subscribe = _iterating(AsyncClient.subscribe)
    latest_frame = _waiting(AsyncClient.latest_frame)
    frames = _iterating(AsyncClient.frames)
    tracks = _iterating(AsyncClient.tracks)
    track_points = _iterating(AsyncClient.track_points)
    cardinality = _iterating(AsyncClient.cardinality)
    scans = _iterating(AsyncClient.scans)

    @contextmanager
    def feed(
        self, sensor: str, *, window: int = 64, on_reply: OnReply | None = None
    ) -> Iterator[Feed]:
        """As `AsyncClient.feed`. `on_reply` runs in the client's thread, and must not call it."""
        manager = self._client.feed(sensor, window=window, on_reply=on_reply)
        feed = Feed(self._loop.wait(manager.__aenter__()), self._loop)
        try:
            yield feed
        except BaseException:
            # Not the exception itself: a KeyboardInterrupt raised in the loop would stop it.
            abandon = asyncio.CancelledError()
            self._loop.wait(manager.__aexit__(type(abandon), abandon, None))
            raise
        self._loop.wait(manager.__aexit__(None, None, None))
