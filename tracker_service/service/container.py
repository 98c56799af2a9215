"""The dependency container: it builds a worker's components and runs their periodic tasks."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

from tracker_service.errors import StoreError
from tracker_service.service.auth.tokens import TokenRegistry
from tracker_service.service.history.queries import HistoryQueries
from tracker_service.service.ingest.queues import FeedRegistry
from tracker_service.service.limits import Limits
from tracker_service.service.sessions.catalogue import SessionCatalogue
from tracker_service.service.sessions.manager import SessionManager
from tracker_service.service.sessions.warmup import KernelWarmup
from tracker_service.service.settings import Settings
from tracker_service.service.streaming.broadcaster import Broadcaster
from tracker_service.store import health_checks
from tracker_service.store.connection import Connection, connect
from tracker_service.store.history import HistoryStore
from tracker_service.store.sessions import SessionStore

logger = logging.getLogger(__name__)

# There are far more threads than cores, so that a quick sensor shares a core with slow ones rather
# than queueing behind them.
STEP_THREADS = 64

# The periodic tasks pause for these numbers of seconds. Each trades promptness against idle work.
BROADCASTER_POLL_INTERVAL = 0.25
WARMUP_POLL_INTERVAL = 1.0
# A change to the token file is read at the second poll that sees it, and so within a second.
TOKEN_POLL_INTERVAL = 0.4
# Retention is applied four times in the time for which history is kept, but within these bounds.
MIN_RETENTION_INTERVAL, MAX_RETENTION_INTERVAL = 0.1, 60.0


class Services(NamedTuple):
    """The components that the routes use. Each worker has one set."""

    connection: Connection
    store: SessionStore
    sessions: SessionManager
    catalogue: SessionCatalogue
    warmup: KernelWarmup
    history: HistoryQueries
    broadcaster: Broadcaster
    feeds: FeedRegistry
    tokens: TokenRegistry
    limits: Limits


@asynccontextmanager
async def open_services(settings: Settings) -> AsyncIterator[Services]:
    """Connect to the store, build the components, and run their periodic tasks until exit."""
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(STEP_THREADS, "step"))
    tokens = TokenRegistry(settings.tokens)
    async with connect(str(settings.redis_url), settings.wait_replicas) as connection:
        await health_checks.check_compatible(connection)
        services = _build(connection, tokens, settings)
        tasks = _start_periodic_tasks(services, settings)
        try:
            yield services
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(services.warmup.close(), *tasks, return_exceptions=True)


def _build(connection: Connection, tokens: TokenRegistry, settings: Settings) -> Services:
    store = SessionStore(connection, settings.retention)
    history_store = HistoryStore(connection)
    warmup = KernelWarmup(store.registry)
    broadcaster = Broadcaster(store, history_store)
    return Services(
        connection=connection,
        store=store,
        sessions=SessionManager(store, history_store, warmup, broadcaster, settings.limits),
        catalogue=SessionCatalogue(store, history_store, warmup),
        warmup=warmup,
        history=HistoryQueries(store, history_store),
        broadcaster=broadcaster,
        feeds=FeedRegistry(settings.limits),
        tokens=tokens,
        limits=settings.limits,
    )


def _start_periodic_tasks(services: Services, settings: Settings) -> list[asyncio.Task[None]]:
    async def reload_tokens() -> None:
        services.tokens.reload()

    retention_interval = min(
        max(settings.retention.max_age / 4, MIN_RETENTION_INTERVAL), MAX_RETENTION_INTERVAL
    )
    schedule = (
        (services.broadcaster.poll, BROADCASTER_POLL_INTERVAL),
        (services.warmup.start_announced, WARMUP_POLL_INTERVAL),
        (reload_tokens, TOKEN_POLL_INTERVAL),
        (services.catalogue.apply_retention, retention_interval),
    )
    return [asyncio.create_task(_repeat(job, interval)) for job, interval in schedule]


async def _repeat(job: Callable[[], Awaitable[None]], interval: float) -> None:
    """Run the job until cancelled, pausing for `interval` seconds after each run, failed or not."""
    while True:
        try:
            with suppress(StoreError):  # The connection has logged it already.
                await job()
        except Exception:
            logger.exception("Work in the background failed, and will be tried again")
        await asyncio.sleep(interval)
