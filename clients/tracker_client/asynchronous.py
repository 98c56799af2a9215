"""The client for asyncio. The blocking client runs this one in a thread."""

from collections.abc import AsyncGenerator, AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from datetime import datetime
from typing import Any, Literal, Self
from urllib.parse import quote

import orjson
from websockets.asyncio.client import connect

from tracker_client.feed import AsyncFeed, OnReply, ReconnectingFeed
from tracker_client.protocol import Message, encode, unreachable
from tracker_client.reconnection import Reconnector
from tracker_client.servers import DEFAULT_URL, ServerPool
from tracker_client.subscription import latest_only, resuming_subscription

# Seconds, an ISO 8601 string with an offset, or a datetime with a time zone.
Time = float | str | datetime | None


class AsyncClient:
    """An asyncio client of a server, or of several servers that share one store.

    Use it in an `async with` block, or call `close`. Frames, tracks and replies are dicts in the
    protocol's form, in metres, seconds and degrees.

    Every method raises `ServiceError` if the server refuses the request, or with the code
    `unreachable` if no server answers. The methods that yield fetch a page at a time, and raise
    only as they are iterated.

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
        self._servers, self._patience = ServerPool(url, token, ca_file), patience

    @property
    def url(self) -> str:
        """The URL of the server that is tried first, which changes when that one fails."""
        return self._servers.url

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the client's HTTP connections."""
        await self._servers.close()

    async def create_sensor(self, sensor: str, config: Mapping[str, Any]) -> Message:
        """Create a sensor's session, unless this configuration created it or is its present one.

        Args:
            sensor: The sensor's id: up to 64 letters, digits, dots, hyphens and underscores, of
                which the first is a letter or a digit.
            config: The configuration, as docs/configuration.md describes it.

        Returns:
            The session's description, as the method `sensor` returns it.

        Raises:
            ServiceError: With the code `invalid_config`, or `conflict` if the sensor exists with
                another configuration.
        """
        return await self._request_json("PUT", _sensor_path(sensor), encode(config))

    async def sensor(self, sensor: str) -> Message:
        """Return the description of a sensor's session.

        Args:
            sensor: The sensor's id.

        Returns:
            A dict with the sensor's `id`, its `config`, the latest `frame` and its `time`, the
            extent of its `history`, its `warnings` and more.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session.
        """
        return await self._request_json("GET", _sensor_path(sensor))

    def sensors(self) -> AsyncGenerator[Message]:
        """Yield the description of every sensor that the token may see, in order of id."""
        return self._paginate("sensors")

    async def retune(self, sensor: str, changes: Mapping[str, Any]) -> Message:
        """Change some of a session's settings, and keep its tracks and history.

        Args:
            sensor: The sensor's id.
            changes: The fields that change, at any depth, as a JSON merge patch. None restores a
                field's default.

        Returns:
            The session's new description.

        Raises:
            ServiceError: With the code `invalid_config` if the result is invalid, or if it has
                another preset or another type of filter, motion or sensor.
        """
        return await self._request_json("PATCH", _sensor_path(sensor), encode(changes))

    async def delete_sensor(self, sensor: str) -> None:
        """Delete a sensor's session and all its history.

        Args:
            sensor: The sensor's id.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session.
        """
        await self._request("DELETE", _sensor_path(sensor))

    async def conditions(self, sensor: str) -> Message:
        """Return the detection probability and the clutter in use, as configured or as estimated.

        Args:
            sensor: The sensor's id.

        Returns:
            A dict with the latest `frame`, the `detection_probability`, the `clutter_rate` in false
            alarms a scan, and the `clutter_map`, which is None unless clutter is "auto".

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session.
        """
        return await self._request_json("GET", _sensor_path(sensor, "conditions"))

    async def snapshot(self, sensor: str) -> bytes:
        """Return a session's exact state, without its history.

        Args:
            sensor: The sensor's id.

        Returns:
            The bytes that `restore` and `tracker_service.Tracker.restore` take.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session.
        """
        return await self._request("GET", _sensor_path(sensor, "snapshot"))

    async def restore(self, sensor: str, snapshot: bytes) -> Message:
        """Create a session from a snapshot, unless it exists already in exactly that state.

        Args:
            sensor: The id for the session, which need not be the one that the snapshot came from.
            snapshot: The bytes that `snapshot` returned.

        Returns:
            The session's description.

        Raises:
            ServiceError: With the code `invalid_snapshot`, or `conflict` if the sensor exists in
                another state.
        """
        return await self._request_json("PUT", _sensor_path(sensor, "snapshot"), snapshot)

    async def post_scan(self, sensor: str, scan: Mapping[str, Any]) -> Message:
        """Send one scan, and wait until it is stored. For a stream of scans, `feed` is faster.

        Args:
            sensor: The sensor's id.
            scan: A mapping with the scan's `time` in seconds and its `detections`, of shape
                (detections, the sensor's columns). It may also have `detection_times` and
                `platform`. NumPy arrays and datetimes are accepted.

        Returns:
            The scan's frame. A repeat of a stored scan changes nothing, and gets the same frame.

        Raises:
            ServiceError: With the code `invalid_scan`, `out_of_order`, `time_in_future` or
                `limit_exceeded` if the scan is refused.
        """
        return await self._request_json("POST", _sensor_path(sensor, "scans"), encode(scan))

    @asynccontextmanager
    async def feed(
        self, sensor: str, *, window: int = 64, on_reply: OnReply | None = None
    ) -> AsyncIterator[AsyncFeed]:
        """Open a stream of scans to a sensor, for use in an `async with` block.

        The feed reconnects by itself. Leaving the block waits until every scan has been answered,
        unless an exception ends it.

        Args:
            sensor: The sensor's id.
            window: The most scans that may be unanswered before `send` waits.
            on_reply: A function that is given each scan's `ack` or `error` message, in order.
                Without it, errors are logged.

        Raises:
            ValueError: `window` is less than 1.
            ServiceError: With the code `unknown_sensor` if the sensor has no session, or as `send`
                raises it while the last scans are awaited.
        """
        if window < 1:
            raise ValueError(f"window should be at least 1, got {window}")
        await self.sensor(sensor)
        reconnector = Reconnector(self._servers, self._patience)
        feed = ReconnectingFeed(
            window,
            on_reply,
            lambda: self._open_socket(reconnector, _sensor_path(sensor, "scans")),
            reconnector,
        )
        async with feed.running():
            yield feed

    def subscribe(
        self,
        sensor: str,
        *,
        after: int | None = None,
        mode: Literal["all", "latest"] = "all",
        detections: bool = False,
    ) -> AsyncGenerator[Message]:
        """Yield a sensor's frames as they are stored, without end, and resume after a failure.

        Args:
            sensor: The sensor's id.
            after: Begin after the frame with this number. None begins with the latest frame.
            mode: With "all", every frame is yielded in order. With "latest", a caller that falls
                behind gets only the newest.
            detections: Whether each frame also has its scan's `detections`, `detection_times` and
                `platform`.

        Yields:
            Messages whose `type` is "frame", or "gap" in place of frames that history has dropped.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session, `conflict` if
                it was deleted and created again, or `unreachable` when `patience` runs out.
        """
        path, query = _sensor_path(sensor, "live"), {"mode": mode, "detections": detections}
        reconnector = Reconnector(self._servers, self._patience, recovers_when_open=True)
        messages = resuming_subscription(
            lambda: self.sensor(sensor),
            lambda session, last: self._open_socket(
                reconnector, path, session=session, after=last, **query
            ),
            after,
            reconnector,
        )
        return latest_only(messages) if mode == "latest" else messages

    async def latest_frame(self, sensor: str, *, detections: bool = False) -> Message:
        """Return a sensor's latest frame.

        Args:
            sensor: The sensor's id.
            detections: Whether the frame also has its scan's `detections`, `detection_times` and
                `platform`.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session, or
                `not_found` if it has no frame yet.
        """
        return await self._request_json(
            "GET", _sensor_path(sensor, "frames/latest"), detections=detections
        )

    def frames(
        self,
        sensor: str,
        *,
        since: Time = None,
        until: Time = None,
        after: int | None = None,
        detections: bool = False,
    ) -> AsyncGenerator[Message]:
        """Yield the frames that history holds, oldest first.

        Args:
            sensor: The sensor's id.
            since: The earliest scan time to include, as seconds, an ISO 8601 string or a datetime
                with a time zone. None means from the oldest that history holds.
            until: The latest scan time to include, in the same forms. None means up to the newest.
            after: Leave out the frames up to and including this number.
            detections: Whether each frame also has its scan's `detections`, `detection_times` and
                `platform`.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session.
        """
        path = _sensor_path(sensor, "frames")
        return self._paginate(path, since=since, until=until, after=after, detections=detections)

    def tracks(
        self,
        sensor: str,
        *,
        since: Time = None,
        until: Time = None,
        active: bool | None = None,
        bbox: Sequence[float] | None = None,
    ) -> AsyncGenerator[Message]:
        """Yield a summary of each track that history holds, in order of id.

        Args:
            sensor: The sensor's id.
            since: Leave out tracks last seen before this time, in any form that `frames` takes.
            until: Leave out tracks first seen after this time.
            active: True for only the tracks that have not ended, and False for only those that
                have.
            bbox: (west, south, east, north) in metres of x and y. Only the tracks that were in this
                box between `since` and `until` are yielded.

        Yields:
            Dicts with the track's `id`, `active`, `first_seen`, `last_seen` and its last state.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session.
        """
        path = _sensor_path(sensor, "tracks")
        box = None if bbox is None else ",".join(map(str, bbox))
        return self._paginate(path, since=since, until=until, active=active, bbox=box)

    def track_points(
        self, sensor: str, track: int, *, since: Time = None, until: Time = None
    ) -> AsyncGenerator[Message]:
        """Yield one track as each frame showed it, with that `frame` and `time`, oldest first.

        Args:
            sensor: The sensor's id.
            track: The track's id.
            since: The earliest scan time to include, in any form that `frames` takes.
            until: The latest scan time to include.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session, or
                `not_found` if history holds no such track.
        """
        return self._paginate(_sensor_path(sensor, f"tracks/{track:d}"), since=since, until=until)

    def cardinality(
        self, sensor: str, *, since: Time = None, until: Time = None
    ) -> AsyncGenerator[Message]:
        """Yield the filter's count of targets in each frame, with that `frame` and `time`.

        Args:
            sensor: The sensor's id.
            since: The earliest scan time to include, in any form that `frames` takes.
            until: The latest scan time to include.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session.
        """
        return self._paginate(_sensor_path(sensor, "cardinality"), since=since, until=until)

    def scans(
        self, sensor: str, *, since: Time = None, until: Time = None
    ) -> AsyncGenerator[Message]:
        """Yield the accepted scans that history holds, oldest first.

        Args:
            sensor: The sensor's id.
            since: The earliest scan time to include, in any form that `frames` takes.
            until: The latest scan time to include.

        Raises:
            ServiceError: With the code `unknown_sensor` if the sensor has no session.
        """
        return self._paginate(_sensor_path(sensor, "scans"), since=since, until=until)

    async def _paginate(self, path: str, **query: Any) -> AsyncGenerator[Message]:
        """Yield every item of a list, following its cursor from page to page."""
        while True:
            page = await self._request_json("GET", path, **query)
            for item in page["items"]:
                yield item
            if page["next"] is None:
                return
            query["cursor"] = page["next"]

    async def _request_json(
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
        return await self._servers.request(method, path, body, _query_parameters(query))

    def _open_socket(self, reconnector: Reconnector, path: str, **query: Any) -> connect:
        return self._servers.open_socket(reconnector.url, path, _query_parameters(query))


def _sensor_path(sensor: str, rest: str = "") -> str:
    """Return the path of a sensor, or of a resource below it, relative to /v1."""
    # Dots are escaped too, or an id of "." or ".." would lead to another route.
    name = quote(sensor, safe="").replace(".", "%2E")
    return f"sensors/{name}/{rest}" if rest else f"sensors/{name}"


def _query_parameters(query: Mapping[str, Any]) -> dict[str, Any]:
    """Return the query without its Nones, and with datetimes in ISO 8601."""
    given = {name: value for name, value in query.items() if value is not None}
    return {
        name: value.isoformat() if isinstance(value, datetime) else value
        for name, value in given.items()
    }
