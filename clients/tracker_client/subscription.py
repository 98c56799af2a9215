"""Subscriptions to a sensor's frames, which resume after a lost connection."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing

from websockets.asyncio.client import connect

from tracker_client.protocol import Message, error_from
from tracker_client.reconnection import CONNECTION_FAILURES, Reconnector


async def resuming_subscription(
    describe: Callable[[], Awaitable[Message]],
    open_socket: Callable[[str, int], connect],
    after: int | None,
    reconnector: Reconnector,
) -> AsyncGenerator[Message]:
    """Yield every frame and gap message in order, across as many connections as it takes.

    Args:
        describe: A function that fetches the session's description.
        open_socket: A function that subscribes, given the session's token and the last frame seen.
        after: The number of the frame after which to begin, or None to begin with the latest.
        reconnector: What decides when and where to connect again.
    """
    sensor = await describe()
    if after is None:
        # Begin with the latest frame, if history has one. The cursor is fixed before connecting,
        # so that a connection that is lost before its first frame skips nothing.
        has_frames = sensor["history"]["first_frame"] is not None
        after = sensor["frame"] - 1 if has_frames else sensor["frame"]
    while True:
        try:
            socket = await open_socket(sensor["session"], after)
            try:
                while (message := await reconnector.receive(socket))["type"] != "error":
                    reconnector.mark_recovered()
                    after = message["last_frame" if message["type"] == "gap" else "frame"]
                    yield message
                raise error_from(message)
            finally:
                # A closing handshake would wait behind every frame still on its way.
                socket.transport.abort()
        except CONNECTION_FAILURES as failure:
            await reconnector.wait_to_retry(failure)


async def latest_only(messages: AsyncGenerator[Message]) -> AsyncGenerator[Message]:
    """Yield the newest message each time that the caller asks for one, and drop the others.

    The server skips frames only when its socket is full, and by then the buffers on the way can
    hold minutes of them. So they are read here as they come, whether or not the caller is ready.
    """
    slot = asyncio.Queue[Message | Exception](1)

    async def drain() -> None:
        try:
            async with aclosing(messages):
                async for message in messages:
                    if slot.full():
                        slot.get_nowait()
                    slot.put_nowait(message)
        except Exception as failure:
            await slot.put(failure)

    draining = asyncio.create_task(drain())
    try:
        while not isinstance(item := await slot.get(), Exception):
            yield item
        raise item
    finally:
        draining.cancel()
        await asyncio.wait([draining])
