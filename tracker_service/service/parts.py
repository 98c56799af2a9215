"""The service's parts, wired together, and its work in the background."""

import asyncio
import logging
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import NamedTuple

from tracker_service.errors import StoreError
from tracker_service.service.history import History
from tracker_service.service.kernels import Kernels
from tracker_service.service.live import Live
from tracker_service.service.sessions import Sessions
from tracker_service.store.connection import Connection, connect
from tracker_service.store.history import HistoryStore
from tracker_service.store.sessions import Retention, SessionStore

logger = logging.getLogger(__name__)

# Far more than cores: a quick sensor should share a core with slow ones, not queue behind them.
STEP_THREADS = 64
LONGEST_SWEEP_INTERVAL = 60.0
SENSORS_PER_READ = 500


class Service(NamedTuple):
    connection: Connection
    sessions: Sessions
    history: History
    live: Live


@asynccontextmanager
async def open_service(redis_url: str, retention: Retention) -> AsyncIterator[Service]:
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(STEP_THREADS, "step"))
    async with connect(redis_url) as connection:
        store, history = SessionStore(connection, retention), HistoryStore(connection)
        kernels, live = Kernels(), Live(connection, history)
        chores = [asyncio.create_task(live.listen()), asyncio.create_task(_sweep(store))]
        try:
            yield Service(
                connection, Sessions(store, history, kernels), History(store, history), live
            )
        finally:
            for chore in chores:
                chore.cancel()
            await asyncio.gather(kernels.close(), *chores, return_exceptions=True)


async def _sweep(store: SessionStore) -> None:
    """A commit trims its own sensor. This ages the history of those that have gone quiet."""
    while True:
        try:
            after = None
            while names := await store.names(after, SENSORS_PER_READ):
                for name in names:
                    await store.trim(name)
                after = names[-1]
        except StoreError as error:
            logger.warning("Could not apply retention: %s", error)
        await asyncio.sleep(min(max(store.retention.max_age / 4, 0.1), LONGEST_SWEEP_INTERVAL))
