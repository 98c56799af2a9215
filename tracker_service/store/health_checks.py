"""Whether a store can be used: at all, and just now."""

import logging
import re
from contextlib import suppress

from tracker_service.errors import StoreError
from tracker_service.store.connection import Connection, Purpose
from tracker_service.store.keys import LAYOUT, LAYOUT_VERSION

logger = logging.getLogger(__name__)

# The first with XTRIM MINID, and the first with sharded pub/sub.
OLDEST_SERVER, OLDEST_CLUSTER = (6, 2), (7, 0)
SAFE_SETTINGS = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}


async def check_compatible(connection: Connection) -> None:
    """Refuse a store that this release cannot use, and mark a new one with its layout."""
    (about,) = await connection.ask(LAYOUT, ("INFO",))
    version = re.findall(rb"redis_version:(\d+)\.(\d+)", about)[0]
    oldest = OLDEST_CLUSTER if connection.is_cluster else OLDEST_SERVER
    if tuple(map(int, version)) < oldest:
        found, wanted = b".".join(version).decode(), ".".join(map(str, oldest))
        raise StoreError(f"the store is Redis {found}; {wanted} or later is needed")
    if b"cluster_enabled:1" in about and not connection.is_cluster:
        raise StoreError("the store is a Cluster, so its URL should begin with redis+cluster://")
    # Read first, so that a server can start on a store that is full.
    (layout,) = await connection.ask(LAYOUT, ("GET", LAYOUT))
    if layout is None:
        _, layout = await connection.ask(
            LAYOUT, ("SET", LAYOUT, LAYOUT_VERSION, "NX"), ("GET", LAYOUT)
        )
    if layout != b"%d" % LAYOUT_VERSION:
        raise StoreError(
            f"the store has layout version {layout.decode(errors='replace')}, and this release "
            f"reads version {LAYOUT_VERSION}; upgrade tracker-service to open it"
        )


async def warn_of_unsafe_settings(connection: Connection) -> None:
    with suppress(StoreError):  # a managed store may not allow CONFIG
        for key in await connection.a_key_on_each_primary():
            asked = (("CONFIG", "GET", name) for name in SAFE_SETTINGS)
            for name, value in (
                map(bytes.decode, each) for each in await connection.ask(key, *asked) if each
            ):
                if value != (safe := SAFE_SETTINGS[name]):
                    loss = "so it can lose acknowledged scans"
                    logger.warning("The store has %s %s, not %s, %s", name, value, safe, loss)


async def check_writable(connection: Connection) -> None:
    """Raises unless each primary would take a commit. This write is refused as one would be, when
    memory or the disk is full, but it changes nothing."""
    for key in await connection.a_key_on_each_primary():
        await connection.ask(key, ("SET", key, "", "XX"), purpose=Purpose.COMMIT)
