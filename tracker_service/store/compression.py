"""A large snapshot is stored compressed, since the store serves no one else while it writes one."""

import zstandard

from tracker_service.errors import damaged_snapshot

# Below this many bytes, it would cost a server more than it saved the store.
COMPRESSION_THRESHOLD = 100_000
# Higher ones take twice as long to save little more.
LEVEL = 1


def compress(snapshot: bytes) -> bytes:
    return (
        snapshot if len(snapshot) < COMPRESSION_THRESHOLD else zstandard.compress(snapshot, LEVEL)
    )


def decompress(stored: bytes) -> bytes:
    """Raises `SnapshotError`."""
    if not stored.startswith(zstandard.FRAME_HEADER):
        return stored
    # As a stream, so that a damaged header cannot ask for any amount of memory at once.
    stream = zstandard.ZstdDecompressor().decompressobj()
    try:
        snapshot = stream.decompress(stored)
    except zstandard.ZstdError as error:
        raise damaged_snapshot(str(error)) from None
    if not stream.eof:
        raise damaged_snapshot("it is cut short")
    return snapshot
