"""The store as its users see it: commands by key, scripts, and one kind of failure."""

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
from tracker_service.store.pipeline import FAILURES, Command, Lane
from tracker_service.store.pubsub import Hearer, Listener
from tracker_service.store.topology import Shards, Topology
from tracker_service.store.url import Address, Location

logger = logging.getLogger(__name__)

# A primary that has been replaced may not say so, so this often someone else is asked.
SECONDS_BETWEEN_SURVEYS = 1.0
# What Redis says when a key, or what a script finds in one, is not of the kind that we wrote.
DAMAGE = re.compile("WRONGTYPE|user_script:\\d+: (attempt to|bad argument)|ID specified in XADD")


class Purpose(Enum):
    """Each has its own connection, so that a long read holds up no commit."""

    COMMIT = auto()  # answered only when the replicas have it too
    PUBLISH = auto()
    LIVE = auto()
    OTHER = auto()


class Script:
    def __init__(self, name: str) -> None:
        folder = files(__package__) / "lua"
        self.text = "".join((folder / f"{each}.lua").read_text() for each in ("prelude", name))
        self.digest = hashlib.sha1(self.text.encode(), usedforsecurity=False).hexdigest()


class _Node:
    def __init__(self, location: Location, address: Address, replicas: int, hear: Hearer) -> None:
        self.lanes = {
            purpose: Lane(location.connection(address), replicas * (purpose is Purpose.COMMIT))
            for purpose in Purpose
        }
        self.listener = Listener(location.connection(address), location.kind == "cluster", hear)

    async def close(self) -> None:
        await asyncio.gather(self.listener.close(), *(each.close() for each in self.lanes.values()))


class Connection:
    """Its methods raise `StoreError`, after which a write may or may not have been made; or for one
    sensor's damaged keys, `UnusableSessionError`."""

    def __init__(self, location: Location, replicas: int) -> None:
        self.is_cluster, self.replicas = location.kind == "cluster", replicas
        self._location, self._topology = location, Topology(location)
        self._shards, self._nodes = Shards([], []), dict[Address, _Node]()
        self._hearers: dict[str, Hearer] = {}
        self._survey: asyncio.Task[None] | None = None
        self._is_in_doubt, self._is_down = True, False

    async def ask(
        self, key: str, *commands: Command, purpose: Purpose = Purpose.OTHER
    ) -> list[Any]:
        """The replies of the primary that has `key`."""
        try:
            return await self._ask(key, commands, purpose)
        except FAILURES as error:
            raise self._failure(error) from error

    async def run(
        self, script: Script, keys: tuple[str, ...], arguments: Command, purpose: Purpose
    ) -> Any:
        rest = len(keys), *keys, *arguments
        try:
            try:
                return (await self._ask(keys[0], (("EVALSHA", script.digest, *rest),), purpose))[0]
            except NoScriptError:
                return (await self._ask(keys[0], (("EVAL", script.text, *rest),), purpose))[0]
        except FAILURES as error:
            raise self._failure(error) from error

    async def a_key_on_each_primary(self) -> list[str]:
        """Names that no sensor has, and that hold nothing."""
        await self.ask("")
        keys: dict[Address, str] = {}
        for number in itertools.count():
            keys.setdefault(
                self._shards.primary(f"tracker:probe:{number}"), f"tracker:probe:{number}"
            )
            if len(keys) == len(self._nodes):
                break
        return list(keys.values())

    def subscribe(self, channel: str, hear: Hearer | None) -> None:
        """None unsubscribes."""
        if hear is None:
            del self._hearers[channel]
        else:
            self._hearers[channel] = hear
        self._nodes[self._shards.primary(channel)].listener.set(channel, hear is not None)

    async def keep_up(self) -> None:
        """Follow the primaries as they change, until cancelled."""
        while self._location.kind != "single":
            await asyncio.sleep(SECONDS_BETWEEN_SURVEYS)
            with suppress(*FAILURES):
                await self._surveyed()

    async def close(self) -> None:
        if self._survey:
            self._survey.cancel()
        await asyncio.gather(
            self._topology.close(), *(each.close() for each in self._nodes.values())
        )

    async def _ask(self, key: str, commands: tuple[Command, ...], purpose: Purpose) -> list[Any]:
        for is_last in (False, True):
            try:
                if self._is_in_doubt:
                    await self._surveyed()
            except FAILURES:
                if not self._nodes:
                    raise
                # With the sentinels away, the last primary is the best that is known.
                self._is_in_doubt = False
            try:
                replies = await self._nodes[self._shards.primary(key)].lanes[purpose].ask(*commands)
                break
            except MovedError:  # so nothing was run
                self._is_in_doubt = True
                if is_last:
                    raise
        if self._is_down and purpose is Purpose.COMMIT:
            self._is_down = False
            logger.warning("The store is available again", extra={"event": "store_up"})
        return replies

    def _failure(self, error: Exception) -> TrackerError:
        if DAMAGE.search(str(error)):
            return UnusableSessionError(f"what the store holds is damaged: {error}")
        is_full = isinstance(error, OutOfMemoryError) or "OOM command" in str(error)
        self._is_in_doubt |= not is_full
        failure = StoreError(f"the store is {'full' if is_full else 'unavailable'}: {error}")
        if not self._is_down and self._nodes:
            self._is_down = True
            logger.warning("Scans are refused: %s", failure, extra={"event": "store_down"})
        return failure

    async def _surveyed(self) -> None:
        """Callers at the same time share one survey."""
        if self._survey is None or self._survey.done():
            self._survey = asyncio.create_task(self._take_survey())
            self._survey.add_done_callback(lambda task: task.cancelled() or task.exception())
        await asyncio.shield(self._survey)

    async def _take_survey(self) -> None:
        shards = await self._topology.discover(self._is_in_doubt and bool(self._nodes))
        self._is_in_doubt = False
        if shards == self._shards:
            return
        before, nodes = self._shards, self._nodes
        self._shards, self._nodes = shards, {}
        for address in dict.fromkeys(shards.primaries):
            known = nodes.get(address)
            self._nodes[address] = known or _Node(
                self._location, address, self.replicas, self._hear
            )
        for channel in self._hearers:
            if (old := before.primary(channel)) != (new := shards.primary(channel)):
                nodes[old].listener.set(channel, False)
                self._nodes[new].listener.set(channel, True)
        if nodes.keys() - self._nodes.keys():
            names = ", ".join(f"{host}:{port}" for host, port in self._nodes)
            logger.warning("The store's primaries are now %s", names, extra={"event": "failover"})
        await asyncio.gather(*(nodes[each].close() for each in nodes.keys() - self._nodes.keys()))

    def _hear(self, channel: str, message: bytes | None) -> None:
        if hear := self._hearers.get(channel):
            hear(channel, message)


@asynccontextmanager
async def connect(url: str, replicas: int) -> AsyncIterator[Connection]:
    connection = Connection(Location.of(url), replicas)
    keeper = asyncio.create_task(connection.keep_up())
    try:
        yield connection
    finally:
        keeper.cancel()
        await connection.close()
