"""Describing sessions, one or all, without loading their trackers."""

import asyncio
from bisect import bisect_right
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson

from tracker_service.config.session import Config
from tracker_service.errors import StoreError, UnknownSensorError, UnusableSessionError
from tracker_service.service.sessions.warmup import Kernels
from tracker_service.store.history import HistoryStore
from tracker_service.store.sessions import SessionStore

SENSORS_PER_READ = 100
DESCRIBED = "config", "frame", "time", "warnings", "first_frame", "first_time", "bytes"


@dataclass(frozen=True)
class Catalogue:
    store: SessionStore
    history: HistoryStore
    kernels: Kernels

    async def config(self, sensor: str) -> Config:
        """Not through `Config.read`: a later release's preset may supply what its own did not."""
        return Config.model_validate_json((await self.store.fields(sensor, "config"))[0])

    async def describe(self, sensor: str) -> dict[str, Any]:
        (identity, *values), activity = await asyncio.gather(
            self.store.fields(sensor, "identity", *DESCRIBED), self.history.activity(sensor)
        )
        try:
            config, frame, time, warnings, first_frame, first_time, size = map(orjson.loads, values)
            is_compiling = self.kernels.is_compiling(config)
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
        """Without any that has gone meanwhile, or that cannot be described."""
        for start in range(0, len(names), SENSORS_PER_READ):
            some = map(self.describe, names[start : start + SENSORS_PER_READ])
            for found in await asyncio.gather(*some, return_exceptions=True):
                if not isinstance(found, BaseException):
                    yield found
                elif not isinstance(found, UnknownSensorError | UnusableSessionError):
                    raise found

    async def names(self, after: str | None, limit: int, among: Sequence[str] | None) -> list[str]:
        if among is None:
            return await self.store.registry.names(after, limit)
        allowed = sorted(set(among))
        return allowed[bisect_right(allowed, after or "") :][:limit]

    async def track_counts(self) -> dict[str, int]:
        counts = {}

        async def count(sensor: str) -> None:
            with suppress(UnknownSensorError, UnusableSessionError):
                (active,) = await self.store.fields(sensor, "active")
                # Not parsed, so that one damaged list does not fail the metrics of all.
                counts[sensor] = 0 if active == b"[]" else active.count(b",") + 1

        async for names in self._all_names():
            await asyncio.gather(*map(count, names))
        return counts

    async def sweep(self) -> None:
        """A commit trims its own sensor. This ages the history of those that have gone quiet."""
        async for names in self._all_names():
            for name in names:
                with suppress(StoreError, UnusableSessionError):  # which must not stop the rest
                    await self.store.trim(name)

    async def _all_names(self) -> AsyncIterator[list[str]]:
        after = None
        while names := await self.store.registry.names(after, SENSORS_PER_READ):
            yield names
            after = names[-1]
