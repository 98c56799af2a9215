"""Checks of the store: that this release can use it, that it is durable, and that it is ready.

The first check also writes the layout version to a store that has none.
"""

import logging
import re
from contextlib import suppress

from tracker_service.errors import StoreError
from tracker_service.store.connection import Connection, Purpose
from tracker_service.store.keys import LAYOUT_KEY, LAYOUT_VERSION

logger = logging.getLogger(__name__)

# Trimming needs XTRIM MINID, which came in Redis 6.2.
MIN_REDIS_VERSION = 6, 2
# A Cluster also needs sharded pub/sub, which came in Redis 7.0.
MIN_CLUSTER_VERSION = 7, 0
# With any other values, Redis can lose a write that it has acknowledged.
SAFE_SETTINGS = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}


async def check_compatible(connection: Connection) -> None:
    """Raise `StoreError` unless this release can use the store. Mark a new one with its layout."""
    (info,) = await connection.execute(LAYOUT_KEY, ("INFO",))
    version = re.findall(rb"redis_version:(\d+)\.(\d+)", info)[0]
    minimum = MIN_CLUSTER_VERSION if connection.is_cluster else MIN_REDIS_VERSION
    if tuple(map(int, version)) < minimum:
        found, wanted = b".".join(version).decode(), ".".join(map(str, minimum))
        raise StoreError(f"the store is Redis {found}; {wanted} or later is needed")
    if b"cluster_enabled:1" in info and not connection.is_cluster:
        raise StoreError("the store is a Cluster, so its URL should begin with redis+cluster://")
    # A full store refuses even SET NX, so read first to let a server start on one.
    (layout,) = await connection.execute(LAYOUT_KEY, ("GET", LAYOUT_KEY))
    if layout is None:
        _, layout = await connection.execute(
            LAYOUT_KEY, ("SET", LAYOUT_KEY, LAYOUT_VERSION, "NX"), ("GET", LAYOUT_KEY)
        )
    if layout != b"%d" % LAYOUT_VERSION:
        raise StoreError(
            f"the store has layout version {layout.decode(errors='replace')}, and this release "
            f"reads version {LAYOUT_VERSION}; upgrade tracker-service to open it"
        )


async def warn_of_unsafe_settings(connection: Connection) -> None:
    """Log a warning for each setting of each primary that differs from `SAFE_SETTINGS`."""
    commands = [("CONFIG", "GET", name) for name in SAFE_SETTINGS]
    with suppress(StoreError):  # A managed store may not allow CONFIG.
        for key in await connection.probe_keys():
            # The reply is empty for a setting that the server does not have.
            for reply in filter(None, await connection.execute(key, *commands)):
                name, value = map(bytes.decode, reply)
                if value != (safe := SAFE_SETTINGS[name]):
                    risk = "so it can lose acknowledged scans"
                    logger.warning("The store has %s %s, not %s, %s", name, value, safe, risk)


async def check_writable(connection: Connection) -> None:
    """Raise `StoreError` unless every primary would accept a commit."""
    for key in await connection.probe_keys():
        # SET XX on a missing key changes nothing, but it is refused like any other write when the
        # memory or the disk is full.
        await connection.execute(key, ("SET", key, "", "XX"), purpose=Purpose.COMMIT)
