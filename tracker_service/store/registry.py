"""What the store holds about all sensors together: their names, and their kinds."""

from tracker_service.errors import LimitError
from tracker_service.store.connection import Connection, Purpose, Script
from tracker_service.store.keys import KINDS, SENSORS

ENLIST = Script("register")


class Registry:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def add(self, sensor: str, most: int | None = None) -> None:
        if not await self._connection.run(ENLIST, (SENSORS,), (sensor, most or 0), Purpose.COMMIT):
            raise LimitError(f"there are {most:,} sensors already", "--max-sensors")

    async def remove(self, sensor: str) -> None:
        await self._connection.ask(SENSORS, ("ZREM", SENSORS, sensor))

    async def names(self, after: str | None, limit: int) -> list[str]:
        """In order. After a crash, a name may be listed that has no session."""
        start = "-" if after is None else f"({after}"
        (names,) = await self._connection.ask(
            SENSORS, ("ZRANGEBYLEX", SENSORS, start, "+", "LIMIT", 0, limit)
        )
        return [name.decode() for name in names]

    async def add_kernel_signature(self, kind: str, config: bytes) -> None:
        """So that every server can have its kernels ready before it must take over a sensor."""
        await self._connection.ask(KINDS, ("HSETNX", KINDS, kind, config))

    async def kernel_signatures(self) -> list[bytes]:
        return (await self._connection.ask(KINDS, ("HKEYS", KINDS)))[0]  # type: ignore[no-any-return]

    async def config_for_signature(self, kind: bytes) -> bytes | None:
        return (await self._connection.ask(KINDS, ("HGET", KINDS, kind)))[0]  # type: ignore[no-any-return]
