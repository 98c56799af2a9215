"""The work on sessions that loads no tracker: listing, describing and expiring old history."""

import asyncio
from bisect import bisect_right
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson

from tracker_service.config.session import Config
from tracker_service.errors import StoreError, UnknownSensorError, UnusableSessionError
from tracker_service.service.sessions.warmup import KernelWarmup
from tracker_service.store.history import HistoryStore
from tracker_service.store.sessions import SessionStore

# Sessions are read this many at a time, which trades round trips against the size of each.
SENSORS_PER_READ = 100
# A session's description is made from these fields of its stored record.
DESCRIBED_FIELDS = "config", "frame", "time", "warnings", "first_frame", "first_time", "bytes"


@dataclass(frozen=True)
class SessionCatalogue:
    """Lists and describes the stored sessions without their snapshots, and trims their history."""

    store: SessionStore
    history: HistoryStore
    warmup: KernelWarmup

    async def config(self, sensor: str) -> Config:
        """Return the session's configuration exactly as it is stored.

        `Config.read` would apply the preset again, and a later release's preset may set values
        that the session was not created with.
        """
        return Config.model_validate_json((await self.store.fields(sensor, "config"))[0])

    async def describe(self, sensor: str) -> dict[str, Any]:
        """Return the session's description, in the shape of the API's `Session` schema."""
        (identity, *values), activity = await asyncio.gather(
            self.store.fields(sensor, "identity", *DESCRIBED_FIELDS), self.history.activity(sensor)
        )
        try:
            config, frame, time, warnings, first_frame, first_time, size = map(orjson.loads, values)
            is_compiling = self.warmup.is_compiling(config)
        except (ValueError, TypeError, KeyError):
            raise UnusableSessionError(f"the record of sensor {sensor!r} is damaged") from None
        return {
            "id": sensor,
            "session": identity.decode(),
            "config": config,
            "frame": frame,
            "time": time,
            **activity._asdict(),
            "history": {
                "first_frame": first_frame,
                "first_time": first_time,
                "bytes": size,
                "max_age": self.store.retention.max_age,
                "max_bytes": self.store.retention.max_bytes,
            },
            "warnings": warnings,
            "compiling": is_compiling,
        }

    async def describe_all(self, names: Sequence[str]) -> AsyncIterator[dict[str, Any]]:
        """Yield the sessions' descriptions, skipping any that has been deleted or is damaged."""
        for start in range(0, len(names), SENSORS_PER_READ):
            pending = map(self.describe, names[start : start + SENSORS_PER_READ])
            for found in await asyncio.gather(*pending, return_exceptions=True):
                if not isinstance(found, BaseException):
                    yield found
                elif not isinstance(found, UnknownSensorError | UnusableSessionError):
                    raise found

    async def names(self, after: str | None, limit: int, among: Sequence[str] | None) -> list[str]:
        """Return up to `limit` sensor ids after `after`, from `among` or else from the store."""
        if among is None:
            return await self.store.registry.names(after, limit)
        allowed = sorted(set(among))
        return allowed[bisect_right(allowed, after or "") :][:limit]

    async def track_counts(self) -> dict[str, int]:
        """Return each sensor's number of active tracks."""
        counts = {}

        async def count(sensor: str) -> None:
            with suppress(UnknownSensorError, UnusableSessionError):
                (active,) = await self.store.fields(sensor, "active")
                # The ids are counted without parsing, so that a damaged list cannot fail the rest.
                counts[sensor] = 0 if active == b"[]" else active.count(b",") + 1

        async for names in self._name_batches():
            await asyncio.gather(*map(count, names))
        return counts

    async def apply_retention(self) -> None:
        """Drop the expired history of every session.

        Each commit trims its own session, so this matters for sensors that have stopped sending.
        """
        async for names in self._name_batches():
            for name in names:
                # One session's failure must not stop the others from being trimmed.
                with suppress(StoreError, UnusableSessionError):
                    await self.store.trim(name)

    async def _name_batches(self) -> AsyncIterator[list[str]]:
        after = None
        while names := await self.store.registry.names(after, SENSORS_PER_READ):
            yield names
            after = names[-1]
