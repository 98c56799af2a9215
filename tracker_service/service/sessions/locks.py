"""The locks that let one request at a time change a session, in order of arrival."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from tracker_service.errors import OverloadedError, StoreError


@dataclass
class _LockState:
    """One session's lock, how many requests hold or await it, and its latest store failure."""

    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    requests: int = 0
    failure: StoreError | None = None


class SessionLocks:
    """A first-in, first-out lock for each session, which exists only while it is in use.

    The locks order the requests within one worker. Between workers, the store's compare-and-swap
    commit does that.
    """

    def __init__(self, max_requests: int) -> None:
        self._states: dict[str, _LockState] = {}
        self._max_requests = max_requests

    @asynccontextmanager
    async def hold(self, sensor: str) -> AsyncIterator[None]:
        """Hold the sensor's lock, or raise `OverloadedError` if too many requests want it.

        If the holder fails with a `StoreError`, so do the requests that are waiting behind it.
        Otherwise a later scan could be committed ahead of the one that has to be sent again.
        """
        state = self._states.get(sensor) or self._states.setdefault(sensor, _LockState())
        if state.requests >= self._max_requests:
            waiting = f"{state.requests:,} scans wait for sensor {sensor!r}"
            raise OverloadedError(waiting, "--max-queued-scans")
        state.requests += 1
        failure_before_waiting = state.failure
        try:
            async with state.lock:
                if state.failure is not failure_before_waiting:
                    raise StoreError(str(state.failure))
                try:
                    yield
                except StoreError as failure:
                    state.failure = failure
                    raise
        finally:
            state.requests -= 1
            if not state.requests:
                del self._states[sensor]
