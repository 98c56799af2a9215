"""The blocking client, for code that does not use asyncio.

It runs the asyncio client in a background thread, so its sockets stay alive between calls.
"""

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
from tracker_client.protocol import Message
from tracker_client.servers import DEFAULT_URL

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _EventLoopThread:
    """An event loop that runs in a daemon thread, and to which other threads give work."""

    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._closing: set[futures.Future[None]] = set()

    @property
    def closed(self) -> bool:
        return self._loop.is_closed()

    def wait(self, awaitable: Awaitable[Result]) -> Result:
        """Await something on the loop, and block until it has a result. Ctrl-C cancels it."""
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

    def close_generator(self, items: AsyncGenerator[Message]) -> None:
        """Close a generator without waiting, as the garbage collector may call this anywhere."""
        if not self.closed:
            closing = asyncio.run_coroutine_threadsafe(items.aclose(), self._loop)
            self._closing.add(closing)
            closing.add_done_callback(self._closing.discard)

    async def _cancel_other_tasks(self) -> None:
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._loop.shutdown_asyncgens()

    def close(self) -> None:
        futures.wait(list(self._closing))
        self.wait(self._cancel_other_tasks())
        self.wait(self._loop.shutdown_default_executor())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


def _blocking_method(
    method: Callable[Concatenate[AsyncClient, Arguments], Coroutine[Any, Any, Result]],
) -> Callable[Concatenate["Client", Arguments], Result]:
    """Make a method of `Client`, with the same docstring, from a coroutine of `AsyncClient`."""

    @wraps(method)
    def call(self: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return self._loop.wait(method(self._client, *args, **kwargs))

    return call


def _blocking_generator(
    method: Callable[Concatenate[AsyncClient, Arguments], AsyncGenerator[Message]],
) -> Callable[Concatenate["Client", Arguments], Generator[Message]]:
    """Make a generator method of `Client` from an asynchronous one of `AsyncClient`."""

    @wraps(method)
    def call(
        self: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Generator[Message]:
        items = method(self._client, *args, **kwargs)

        async def step() -> Message | None:
            # The loop closes at shutdown only those generators that were first advanced in its own
            # thread, so `anext` must be called in here.
            return await anext(items, None)

        try:
            while (item := self._loop.wait(step())) is not None:
                yield item
        finally:
            self._loop.close_generator(items)

    return call


class Feed:
    """A stream of scans to one sensor, as `Client.feed` yields it.

    It is the blocking form of `AsyncFeed`. Scans go out in the background while the caller works.

    Args:
        feed: The asynchronous feed that does the work.
        loop: The client's event loop, on which that feed runs.
    """

    def __init__(self, feed: AsyncFeed, loop: _EventLoopThread) -> None:
        self._feed, self._loop = feed, loop

    def send(self, scan: Mapping[str, Any]) -> None:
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
        self._loop.wait(self._feed.send(scan))

    def flush(self) -> None:
        """Wait until every scan sent so far has been answered. It raises as `send` does."""
        self._loop.wait(self._feed.flush())

    @property
    def accepted(self) -> int:
        """The number of scans that the server has acknowledged as new."""
        return self._feed.accepted

    @property
    def duplicates(self) -> int:
        """The number of scans that the server had stored already, as after a reconnection."""
        return self._feed.duplicates

    @property
    def refused(self) -> int:
        """The number of scans that were answered with an error."""
        return self._feed.refused


class Client:
    """A blocking client of a server, or of several servers that share one store.

    Use it in a `with` block, or call `close`. It has the methods of `AsyncClient`, with the same
    arguments, results and errors. Those that yield return ordinary generators.

    Args:
        url: A server's URL, or the URLs of several servers that share one store. When one fails,
            the client moves on to the next.
        token: The bearer token, if the server requires one.
        ca_file: The path of a PEM file of certificate authorities to trust for https, in place of
            the usual ones.
        patience: For how many seconds a feed or a subscription tries to reconnect before it raises
            `ServiceError`. None means for ever. Their first contact, like every other call, fails
            as soon as each server has been tried.

    Raises:
        ServiceError: A URL, the token or `ca_file` is malformed. No server is contacted yet.
    """

    def __init__(
        self,
        url: str | Sequence[str] = DEFAULT_URL,
        *,
        token: str | None = None,
        ca_file: str | None = None,
        patience: float | None = None,
    ) -> None:
        self._client = AsyncClient(url, token=token, ca_file=ca_file, patience=patience)
        self._loop = _EventLoopThread()

    @property
    def url(self) -> str:
        """The URL of the server that is tried first, which changes when that one fails."""
        return self._client.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections and stop the background thread. Closing again does nothing."""
        if not self._loop.closed:
            self._loop.wait(self._client.close())
            self._loop.close()

    create_sensor = _blocking_method(AsyncClient.create_sensor)
    sensor = _blocking_method(AsyncClient.sensor)
    sensors = _blocking_generator(AsyncClient.sensors)
    retune = _blocking_method(AsyncClient.retune)
    delete_sensor = _blocking_method(AsyncClient.delete_sensor)
    conditions = _blocking_method(AsyncClient.conditions)
    snapshot = _blocking_method(AsyncClient.snapshot)
    restore = _blocking_method(AsyncClient.restore)
    post_scan = _blocking_method(AsyncClient.post_scan)
    subscribe = _blocking_generator(AsyncClient.subscribe)
    latest_frame = _blocking_method(AsyncClient.latest_frame)
    frames = _blocking_generator(AsyncClient.frames)
    tracks = _blocking_generator(AsyncClient.tracks)
    track_points = _blocking_generator(AsyncClient.track_points)
    cardinality = _blocking_generator(AsyncClient.cardinality)
    scans = _blocking_generator(AsyncClient.scans)

    @contextmanager
    def feed(
        self, sensor: str, *, window: int = 64, on_reply: OnReply | None = None
    ) -> Iterator[Feed]:
        """Open a stream of scans to a sensor, for use in a `with` block.

        The feed reconnects by itself. Leaving the block waits until every scan has been answered,
        unless an exception ends it.

        Args:
            sensor: The sensor's id.
            window: The most scans that may be unanswered before `send` waits.
            on_reply: A function that is given each scan's `ack` or `error` message, in order.
                Without it, errors are logged. It runs in the client's background thread, and must
                not call the client.

        Raises:
            ValueError: `window` is less than 1.
            ServiceError: With the code `unknown_sensor` if the sensor has no session, or as `send`
                raises it while the last scans are awaited.
        """
        manager = self._client.feed(sensor, window=window, on_reply=on_reply)
        feed = Feed(self._loop.wait(manager.__aenter__()), self._loop)
        try:
            yield feed
        except BaseException:
            # The feed is given a cancellation in place of the exception, because a
            # KeyboardInterrupt that was raised inside the loop would stop the loop.
            cancellation = asyncio.CancelledError()
            self._loop.wait(manager.__aexit__(type(cancellation), cancellation, None))
            raise
        self._loop.wait(manager.__aexit__(None, None, None))
