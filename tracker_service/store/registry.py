"""What the store holds about all sensors together: their ids and their kernel signatures."""

from tracker_service.errors import LimitError
from tracker_service.store.connection import Connection, LuaScript, Purpose
from tracker_service.store.keys import KERNEL_SIGNATURES_KEY, SENSORS_KEY

REGISTER = LuaScript("register")


class Registry:
    """The list of sensors, and of the kernel signatures that their configurations have.

    A kernel signature names the choices in a configuration that decide which compiled kernels it
    needs. Every server reads the signatures and loads those kernels in advance, so that it can
    take over any sensor without a pause.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def add(self, sensor: str, max_sensors: int | None = None) -> None:
        """List a sensor. Raise `LimitError` if it is new and there are `max_sensors` already."""
        arguments = sensor, max_sensors or 0
        is_listed = await self._connection.run_script(
            REGISTER, (SENSORS_KEY,), arguments, Purpose.COMMIT
        )
        if not is_listed:
            raise LimitError(f"there are {max_sensors:,} sensors already", "--max-sensors")

    async def remove(self, sensor: str) -> None:
        await self._connection.execute(SENSORS_KEY, ("ZREM", SENSORS_KEY, sensor))

    async def names(self, after: str | None, limit: int) -> list[str]:
        """Return up to `limit` sensor ids that follow `after`, in lexicographic order.

        After a crash, the list may include an id that has no session.
        """
        start = "-" if after is None else f"({after}"
        (names,) = await self._connection.execute(
            SENSORS_KEY, ("ZRANGEBYLEX", SENSORS_KEY, start, "+", "LIMIT", 0, limit)
        )
        return [name.decode() for name in names]

    async def add_kernel_signature(self, signature: str, config: bytes) -> None:
        """Record a signature with a configuration's JSON, unless the signature is known."""
        key = KERNEL_SIGNATURES_KEY
        await self._connection.execute(key, ("HSETNX", key, signature, config))

    async def kernel_signatures(self) -> list[bytes]:
        key = KERNEL_SIGNATURES_KEY
        (signatures,) = await self._connection.execute(key, ("HKEYS", key))
        return list(signatures)

    async def config_for_signature(self, signature: bytes) -> bytes | None:
        """Return the JSON of the first configuration that was recorded with this signature."""
        key = KERNEL_SIGNATURES_KEY
        replies: list[bytes | None] = await self._connection.execute(key, ("HGET", key, signature))
        return replies[0]
