"""The client for asyncio. The blocking one runs this in a thread."""

from collections.abc import AsyncGenerator, AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from datetime import datetime
from typing import Any, Literal, Self
from urllib.parse import quote

import orjson
from websockets.asyncio.client import connect

from tracker_client.feed import AsyncFeed, OnReply
from tracker_client.outage import Outage
from tracker_client.servers import DEFAULT_URL, Servers
from tracker_client.subscription import follow, newest
from tracker_client.wire import Message, encode, unreachable

Time = float | str | datetime | None


class AsyncClient:
    """A server, or several on one store. Frames, tracks and replies are the protocol's dicts.

    Feeds and subscriptions reconnect by themselves, for `patience` seconds or by default for
    ever. Their first contact, like every other call, raises `ServiceError` if no server answers.
    """

    def __init__(
        self,
        url: str | Sequence[str] = DEFAULT_URL,
        *,
        token: str | None = None,
        ca_file: str | None = None,
        patience: float | None = None,
    ) -> None:
        self._servers, self._patience = Servers(url, token, ca_file), patience

    @property
    def url(self) -> str:
        """The server that is asked first: the last one that has not failed."""
        return self._servers.url

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._servers.close()

    async def create_sensor(self, sensor: str, config: Mapping[str, Any]) -> Message:
        """Create the session, unless it exists with the same configuration; describe it."""
        return await self._json("PUT", _path(sensor), encode(config))

    async def sensor(self, sensor: str) -> Message:
        return await self._json("GET", _path(sensor))

    def sensors(self) -> AsyncGenerator[Message]:
        return self._pages("sensors")

    async def retune(self, sensor: str, changes: Mapping[str, Any]) -> Message:
        """Change some of a session's settings and keep its tracks; describe it."""
        return await self._json("PATCH", _path(sensor), encode(changes))

    async def delete_sensor(self, sensor: str) -> None:
        await self._request("DELETE", _path(sensor))

    async def conditions(self, sensor: str) -> Message:
        """The detection probability and the clutter, as configured or as learnt."""
        return await self._json("GET", _path(sensor, "conditions"))

    async def snapshot(self, sensor: str) -> bytes:
        return await self._request("GET", _path(sensor, "snapshot"))

    async def restore(self, sensor: str, snapshot: bytes) -> Message:
        """Start a session from a snapshot; describe it."""
        return await self._json("PUT", _path(sensor, "snapshot"), snapshot)

    async def post_scan(self, sensor: str, scan: Mapping[str, Any]) -> Message:
        """Send one scan and wait for its frame."""
        return await self._json("POST", _path(sensor, "scans"), encode(scan))

    @asynccontextmanager
    async def feed(
        self, sensor: str, *, window: int = 64, on_reply: OnReply | None = None
    ) -> AsyncIterator[AsyncFeed]:
        """A stream of scans. Leaving the block waits until all of them have been answered.

        `on_reply` is given each scan's ack or error, in order. Without it, errors are logged.
        """
        if window < 1:
            raise ValueError(f"window should be at least 1, got {window}")
        await self.sensor(sensor)
        feed, outage = AsyncFeed(window, on_reply), Outage(self._servers, self._patience)
        async with feed._running(lambda: self._dial(outage, _path(sensor, "scans")), outage):
            yield feed

    def subscribe(
        self,
        sensor: str,
        *,
        after: int | None = None,
        mode: Literal["all", "latest"] = "all",
        detections: bool = False,
    ) -> AsyncGenerator[Message]:
        """Frames from the latest, or from after frame `after`, and a `gap` for any lost."""
        path, query = _path(sensor, "live"), {"mode": mode, "detections": detections}
        outage = Outage(self._servers, self._patience, ends_by_itself=True)
        messages = follow(
            lambda: self.sensor(sensor),
            lambda session, last: self._dial(outage, path, session=session, after=last, **query),
            after,
            outage,
        )
        return newest(messages) if mode == "latest" else messages

    async def latest_frame(self, sensor: str, *, detections: bool = False) -> Message:
        return await self._json("GET", _path(sensor, "frames/latest"), detections=detections)

    def frames(
        self,
        sensor: str,
        *,
        since: Time = None,
        until: Time = None,
        after: int | None = None,
        detections: bool = False,
    ) -> AsyncGenerator[Message]:
        path = _path(sensor, "frames")
        return self._pages(path, since=since, until=until, after=after, detections=detections)

    def tracks(
        self,
        sensor: str,
        *,
        since: Time = None,
        until: Time = None,
        active: bool | None = None,
        bbox: Sequence[float] | None = None,
    ) -> AsyncGenerator[Message]:
        """A summary of each track. `bbox` is west, south, east and north, in metres."""
        path, box = _path(sensor, "tracks"), None if bbox is None else ",".join(map(str, bbox))
        return self._pages(path, since=since, until=until, active=active, bbox=box)

    def track_points(
        self, sensor: str, track: int, *, since: Time = None, until: Time = None
    ) -> AsyncGenerator[Message]:
        return self._pages(_path(sensor, f"tracks/{track:d}"), since=since, until=until)

    def cardinality(
        self, sensor: str, *, since: Time = None, until: Time = None
    ) -> AsyncGenerator[Message]:
        return self._pages(_path(sensor, "cardinality"), since=since, until=until)

    def scans(
        self, sensor: str, *, since: Time = None, until: Time = None
    ) -> AsyncGenerator[Message]:
        return self._pages(_path(sensor, "scans"), since=since, until=until)

    async def _pages(self, path: str, **query: Any) -> AsyncGenerator[Message]:
        while True:
            page = await self._json("GET", path, **query)
            for item in page["items"]:
                yield item
            if page["next"] is None:
                return
            query["cursor"] = page["next"]

    async def _json(
        self, method: str, path: str, body: bytes | None = None, **query: Any
    ) -> Message:
        content = await self._request(method, path, body, **query)
        try:
            message: Message = orjson.loads(content)
        except ValueError:
            raise unreachable(self.url, ValueError("the answer is not JSON")) from None
        return message

    async def _request(
        self, method: str, path: str, body: bytes | None = None, **query: Any
    ) -> bytes:
        return await self._servers.request(method, path, body, _params(query))

    def _dial(self, outage: Outage, path: str, **query: Any) -> connect:
        return self._servers.dial(outage.url, path, _params(query))


def _path(sensor: str, rest: str = "") -> str:
    # Dots too: a URL's "." and ".." would otherwise name another route.
    name = quote(sensor, safe="").replace(".", "%2E")
    return f"sensors/{name}/{rest}" if rest else f"sensors/{name}"


def _params(query: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in query.items() if value is not None}
    return {
        name: value.isoformat() if isinstance(value, datetime) else value
        for name, value in given.items()
    }
