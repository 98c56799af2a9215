"""The connection to the whole store, whether it is one Redis, a Sentinel group or a Cluster.

It routes commands and scripts to the primary that holds their key, follows failovers, and
translates Redis's errors into the project's own.
"""

import asyncio
import hashlib
import itertools
import logging
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from enum import Enum, auto
from importlib.resources import files
from typing import Any

from redis.exceptions import MovedError, NoScriptError, OutOfMemoryError

from tracker_service.errors import StoreError, TrackerError, UnusableSessionError
from tracker_service.store.pipeline import REDIS_FAILURES, PipelinedConnection, RedisCommand
from tracker_service.store.pubsub import MessageCallback, PubSubConnection
from tracker_service.store.topology import SlotMap, TopologyDiscovery
from tracker_service.store.url import NodeAddress, RedisUrl

logger = logging.getLogger(__name__)

# Seconds between refreshes of the topology. A primary that has been replaced may go on accepting
# commands, so a failover cannot be detected from errors alone.
TOPOLOGY_REFRESH_INTERVAL = 1.0
# The errors that Redis gives when a key, or a value that a script reads from one, does not have
# the type or the contents that this package wrote.
DAMAGED_DATA_ERROR = re.compile(
    r"WRONGTYPE|user_script:\d+: (attempt to|bad argument)|ID specified in XADD"
)


class Purpose(Enum):
    """The class of traffic to which a command belongs.

    Each has its own connection to each primary, so that a long read delays no commit.
    """

    COMMIT = auto()
    """Writes that must be durable. Only these wait for the replicas."""
    PUBLISH = auto()
    """Making frames visible to readers, once the replicas have them."""
    LIVE = auto()
    """Reads on behalf of live subscribers."""
    OTHER = auto()
    """Everything else, such as history queries and trimming."""


class LuaScript:
    """A script from the `lua` folder, with `prelude.lua` put before it."""

    def __init__(self, name: str) -> None:
        folder = files(__package__) / "lua"
        self.text = "".join((folder / f"{part}.lua").read_text() for part in ("prelude", name))
        self.sha1 = hashlib.sha1(self.text.encode(), usedforsecurity=False).hexdigest()


class _Primary:
    """The connections to one primary: one for each `Purpose`, and one for pub/sub."""

    def __init__(
        self, url: RedisUrl, address: NodeAddress, replicas: int, on_message: MessageCallback
    ) -> None:
        self.pipelines = {
            purpose: PipelinedConnection(
                url.new_connection(address), replicas if purpose is Purpose.COMMIT else 0
            )
            for purpose in Purpose
        }
        self.pubsub = PubSubConnection(
            url.new_connection(address), url.mode == "cluster", on_message
        )

    async def close(self) -> None:
        pipelines = self.pipelines.values()
        await asyncio.gather(self.pubsub.close(), *(pipeline.close() for pipeline in pipelines))


class Connection:
    """A client of the store that sends each command to the primary that holds its key.

    Its methods raise `StoreError` if the store is unavailable or full, after which a write may or
    may not have been made. They raise `UnusableSessionError` if one sensor's keys are damaged.

    Args:
        url: Where the store is.
        replicas: How many replicas must have a `Purpose.COMMIT` write before it returns.
    """

    def __init__(self, url: RedisUrl, replicas: int) -> None:
        self.is_cluster = url.mode == "cluster"
        self.replicas = replicas
        self._url = url
        self._discovery = TopologyDiscovery(url)
        self._slot_map = SlotMap([], [])
        self._primaries: dict[NodeAddress, _Primary] = {}
        self._callbacks: dict[str, MessageCallback] = {}
        self._refresh_task: asyncio.Task[None] | None = None
        self._is_topology_stale = True
        # This is kept only so that an outage is logged once as it begins and once as it ends.
        self._is_down = False

    async def execute(
        self, key: str, *commands: RedisCommand, purpose: Purpose = Purpose.OTHER
    ) -> list[Any]:
        """Run the commands on the primary that holds `key`, and return a reply for each."""
        try:
            return await self._route(key, commands, purpose)
        except REDIS_FAILURES as error:
            raise self._handle_failure(error) from error

    async def run_script(
        self, script: LuaScript, keys: tuple[str, ...], arguments: RedisCommand, purpose: Purpose
    ) -> Any:
        """Run a script and return its reply. Its text is sent only if Redis has not cached it."""
        operands = len(keys), *keys, *arguments
        try:
            try:
                (reply,) = await self._route(
                    keys[0], (("EVALSHA", script.sha1, *operands),), purpose
                )
            except NoScriptError:
                (reply,) = await self._route(keys[0], (("EVAL", script.text, *operands),), purpose)
        except REDIS_FAILURES as error:
            raise self._handle_failure(error) from error
        return reply

    async def probe_keys(self) -> list[str]:
        """Return an unused key for each primary, by which a command can be routed to it."""
        await self.execute("")  # This sends no command, but discovers the primaries if need be.
        keys: dict[NodeAddress, str] = {}
        for number in itertools.count():
            key = f"tracker:probe:{number}"
            keys.setdefault(self._slot_map.primary(key), key)
            if len(keys) == len(self._primaries):
                break
        return list(keys.values())

    def subscribe(self, channel: str, on_message: MessageCallback) -> None:
        """Pass the channel's messages to `on_message`, in place of any earlier callback."""
        self._callbacks[channel] = on_message
        self._primary_for(channel).pubsub.subscribe(channel)

    def unsubscribe(self, channel: str) -> None:
        del self._callbacks[channel]
        self._primary_for(channel).pubsub.unsubscribe(channel)

    async def follow_failovers(self) -> None:
        """Refresh the topology at intervals until cancelled. A single Redis needs no refresh."""
        while self._url.mode != "single":
            await asyncio.sleep(TOPOLOGY_REFRESH_INTERVAL)
            with suppress(*REDIS_FAILURES):
                await self._refresh_topology()

    async def close(self) -> None:
        if self._refresh_task:
            self._refresh_task.cancel()
        await asyncio.gather(
            self._discovery.close(), *(primary.close() for primary in self._primaries.values())
        )

    def _primary_for(self, key: str) -> _Primary:
        return self._primaries[self._slot_map.primary(key)]

    async def _route(
        self, key: str, commands: tuple[RedisCommand, ...], purpose: Purpose
    ) -> list[Any]:
        """Send commands to the key's primary, and once more if a Cluster has moved its slot."""
        for is_last_attempt in (False, True):
            try:
                if self._is_topology_stale:
                    await self._refresh_topology()
            except REDIS_FAILURES:
                if not self._primaries:
                    raise
                # The sentinels may be unreachable while the primary is well, so try the last one.
                self._is_topology_stale = False
            try:
                replies = await self._primary_for(key).pipelines[purpose].execute(*commands)
                break
            except MovedError:
                # A command that is answered with MOVED has not run, so it is safe to send again.
                self._is_topology_stale = True
                if is_last_attempt:
                    raise
        if self._is_down and purpose is Purpose.COMMIT:
            self._is_down = False
            logger.warning("The store is available again", extra={"event": "store_up"})
        return replies

    def _handle_failure(self, error: Exception) -> TrackerError:
        """Record a failure of Redis, and return the error that the caller should see."""
        if DAMAGED_DATA_ERROR.search(str(error)):
            return UnusableSessionError(f"what the store holds is damaged: {error}")
        is_full = isinstance(error, OutOfMemoryError) or "OOM command" in str(error)
        if not is_full:
            # Any other failure may be the first sign of a failover.
            self._is_topology_stale = True
        failure = StoreError(f"the store is {'full' if is_full else 'unavailable'}: {error}")
        if not self._is_down and self._primaries:
            self._is_down = True
            logger.warning("Scans are refused: %s", failure, extra={"event": "store_down"})
        return failure

    async def _refresh_topology(self) -> None:
        """Wait for a refresh of the topology. Concurrent callers share one."""
        if self._refresh_task is None or self._refresh_task.done():
            self._refresh_task = asyncio.create_task(self._discover_primaries())
            # Every caller may be cancelled, and asyncio logs an exception that nobody retrieves.
            self._refresh_task.add_done_callback(lambda task: task.cancelled() or task.exception())
        await asyncio.shield(self._refresh_task)

    async def _discover_primaries(self) -> None:
        """Find the current primaries, and move the connections and subscriptions to them."""
        slot_map = await self._discovery.discover(
            try_another_first=self._is_topology_stale and bool(self._primaries)
        )
        self._is_topology_stale = False
        if slot_map == self._slot_map:
            return
        old_slot_map, old_primaries = self._slot_map, self._primaries
        self._slot_map, self._primaries = slot_map, {}
        for address in dict.fromkeys(slot_map.primaries):
            self._primaries[address] = old_primaries.get(address) or _Primary(
                self._url, address, self.replicas, self._dispatch
            )
        for channel in self._callbacks:
            old, new = old_slot_map.primary(channel), slot_map.primary(channel)
            if old != new:
                old_primaries[old].pubsub.unsubscribe(channel)
                self._primaries[new].pubsub.subscribe(channel)
        replaced = old_primaries.keys() - self._primaries.keys()
        if replaced:
            names = ", ".join(f"{host}:{port}" for host, port in self._primaries)
            logger.warning("The store's primaries are now %s", names, extra={"event": "failover"})
        await asyncio.gather(*(old_primaries[address].close() for address in replaced))

    def _dispatch(self, channel: str, message: bytes | None) -> None:
        if on_message := self._callbacks.get(channel):
            on_message(channel, message)


@asynccontextmanager
async def connect(url: str, replicas: int) -> AsyncIterator[Connection]:
    """Yield a `Connection` that follows failovers. It opens its sockets on first use."""
    connection = Connection(RedisUrl.parse(url), replicas)
    failover_task = asyncio.create_task(connection.follow_failovers())
    try:
        yield connection
    finally:
        failover_task.cancel()
        await connection.close()
