"""Following a sensor's frames through lost connections."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing

from websockets.asyncio.client import connect

from tracker_client.outage import FAILURES, Outage
from tracker_client.wire import Message, error_from


async def follow(
    describe: Callable[[], Awaitable[Message]],
    dial: Callable[[str, int], connect],
    after: int | None,
    outage: Outage,
) -> AsyncGenerator[Message]:
    """Every message after frame `after`. `dial` resumes a session after a frame."""
    sensor = await describe()
    if after is None:
        # Fixed now, so that a connection lost before the first frame skips nothing.
        after = sensor["frame"] - (sensor["history"]["first_frame"] is not None)
    while True:
        try:
            socket = await dial(sensor["session"], after)
            try:
                while (message := await outage.receive(socket))["type"] != "error":
                    outage.end()
                    after = message["last_frame" if message["type"] == "gap" else "frame"]
                    yield message
                raise error_from(message)
            finally:
                # A closing handshake would wait behind every frame still on its way.
                socket.transport.abort()
        except FAILURES as failure:
            await outage.wait(failure)


async def newest(messages: AsyncGenerator[Message]) -> AsyncGenerator[Message]:
    """The last message to have come, each time that one is asked for.

    The server skips only when its socket is full, and by then the buffers between hold minutes
    of frames. So they are read here as they come, whether or not the caller is ready.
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
