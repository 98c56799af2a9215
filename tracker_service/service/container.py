"""The service's parts, wired together, and its work in the background."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

from tracker_service.errors import StoreError
from tracker_service.service.auth.tokens import Tokens
from tracker_service.service.history.queries import History
from tracker_service.service.ingest.queues import Feeds
from tracker_service.service.limits import Limits
from tracker_service.service.sessions.catalogue import Catalogue
from tracker_service.service.sessions.manager import Sessions
from tracker_service.service.sessions.warmup import Kernels
from tracker_service.service.settings import Settings
from tracker_service.service.streaming.broadcaster import Live
from tracker_service.store import health_checks
from tracker_service.store.connection import Connection, connect
from tracker_service.store.history import HistoryStore
from tracker_service.store.sessions import SessionStore

logger = logging.getLogger(__name__)

# Far more than cores: a quick sensor should share a core with slow ones, not queue behind them.
STEP_THREADS = 64
LONGEST_SWEEP_INTERVAL = 60.0


class Service(NamedTuple):
    connection: Connection
    sessions: Sessions
    catalogue: Catalogue
    history: History
    live: Live
    feeds: Feeds
    tokens: Tokens
    limits: Limits


@asynccontextmanager
async def open_service(settings: Settings) -> AsyncIterator[Service]:
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(STEP_THREADS, "step"))
    limits, tokens = settings.limits, Tokens(settings.tokens)
    async with connect(str(settings.redis_url), settings.wait_replicas) as connection:
        await health_checks.check_compatible(connection)
        store, history = SessionStore(connection, settings.retention), HistoryStore(connection)
        kernels, live = Kernels(store.registry), Live(store, history)
        catalogue = Catalogue(store, history, kernels)

        async def reload_tokens() -> None:
            tokens.reload()

        sweeps = min(max(settings.retention.max_age / 4, 0.1), LONGEST_SWEEP_INTERVAL)
        chores = [
            asyncio.create_task(_repeat(chore, seconds))
            for chore, seconds in (
                (live.poll, 0.25),
                (kernels.anticipate, 1.0),
                (reload_tokens, 0.4),
                (catalogue.sweep, sweeps),
            )
        ]
        try:
            sessions = Sessions(store, history, kernels, live, limits)
            yield Service(
                connection,
                sessions,
                catalogue,
                History(store, history),
                live,
                Feeds(limits),
                tokens,
                limits,
            )
        finally:
            for chore in chores:
                chore.cancel()
            await asyncio.gather(kernels.close(), *chores, return_exceptions=True)


async def _repeat(chore: Callable[[], Awaitable[None]], seconds: float) -> None:
    while True:
        try:
            with suppress(StoreError):  # which the connection has logged
                await chore()
        except Exception:
            logger.exception("Work in the background failed, and will be tried again")
        await asyncio.sleep(seconds)
