"""The connection to Redis, its scripts, and what its failures become."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from contextlib import asynccontextmanager, suppress
from functools import wraps
from importlib.resources import files
from typing import Any, ParamSpec, TypeVar

from redis.asyncio import BlockingConnectionPool, Redis
from redis.exceptions import RedisError, ResponseError

from tracker_service.errors import StoreError
from tracker_service.store.keys import CHANGES, LAYOUT, LAYOUT_VERSION, Keys

logger = logging.getLogger(__name__)

CONNECTIONS = 64
TIMEOUT = 10.0
OLDEST_SERVER = (6, 2)  # the first with XTRIM MINID
SAFE_SETTINGS = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def guarded(
    call: Callable[Arguments, Awaitable[Result]],
) -> Callable[Arguments, Coroutine[Any, Any, Result]]:
    """Turn whatever goes wrong with Redis into a `StoreError`."""

    @wraps(call)
    async def guard(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        try:
            return await call(*args, **kwargs)
        except (RedisError, OSError) as error:
            raise StoreError(f"the store is unavailable: {error}") from error

    return guard


class Connection:
    def __init__(self, client: Redis) -> None:
        # Any: redis-py types each reply as a union of all that any protocol could return.
        self.redis: Any = client
        folder = files(__package__) / "lua"
        prelude = (folder / "prelude.lua").read_text()
        self._scripts = {
            name: client.register_script(prelude + (folder / f"{name}.lua").read_text())
            for name in ("create", "commit", "trim", "read")
        }

    async def run(self, script: str, sensor: str, arguments: Sequence[bytes | str | float]) -> Any:
        return await self._scripts[script](keys=Keys.of(sensor), args=arguments)

    @guarded
    async def ping(self) -> None:
        await self.redis.ping()

    @guarded
    async def listen(self, changed: Callable[[str | None], None]) -> None:
        """Name each sensor that changes, until cancelled or cut off.

        None comes first, and again on any reconnection: anything may have changed meanwhile.
        """
        async with self.redis.pubsub() as subscription:
            await subscription.subscribe(CHANGES)
            while True:
                if message := await subscription.get_message(timeout=TIMEOUT):
                    changed(message["data"].decode() if message["type"] == "message" else None)

    @guarded
    async def check(self) -> None:
        """Refuse a store that this release cannot use, and mark a new one with its layout."""
        version = str((await self.redis.info("server"))["redis_version"])
        if tuple(map(int, version.split(".")[:2])) < OLDEST_SERVER:
            raise StoreError(f"the store is Redis {version}; 6.2 or later is needed")
        await self.redis.set(LAYOUT, LAYOUT_VERSION, nx=True)
        layout = (await self.redis.get(LAYOUT)).decode(errors="replace")
        if layout != str(LAYOUT_VERSION):
            raise StoreError(
                f"the store has layout version {layout}, and this release reads version "
                f"{LAYOUT_VERSION}; upgrade tracker-service to open it"
            )
        with suppress(ResponseError):  # a managed store may not allow CONFIG
            for name, safe in SAFE_SETTINGS.items():
                value = (await self.redis.config_get(name)).get(name, safe)
                if value != safe:
                    logger.warning(
                        "The store has %s %s, not %s, so it can lose acknowledged scans",
                        name,
                        value,
                        safe,
                    )


@asynccontextmanager
async def connect(url: str) -> AsyncIterator[Connection]:
    # A pool made this way never repeats a command by itself, and waits when it is fully in use.
    try:
        pool = BlockingConnectionPool.from_url(
            url, protocol=2, max_connections=CONNECTIONS, timeout=TIMEOUT, socket_timeout=TIMEOUT
        )
    except ValueError as error:
        raise StoreError(f"the store's URL cannot be used: {error}") from None
    async with Redis.from_pool(pool) as client:
        connection = Connection(client)
        await connection.check()
        yield connection
