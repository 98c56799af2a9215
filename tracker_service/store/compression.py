"""Compression of large snapshots with Zstandard.

Redis serves no other client while it writes a value, so one sensor's large snapshot delays every
other sensor's commit. Compressing it first shortens that delay.
"""

import zstandard

from tracker_service.errors import damaged_snapshot

# Snapshots of fewer bytes are stored as they are, because compressing them would cost the server
# more time than it saved the store.
COMPRESSION_THRESHOLD = 100_000
# Higher Zstandard levels take twice as long and save little more.
COMPRESSION_LEVEL = 1


def compress(snapshot: bytes) -> bytes:
    """Return the snapshot in the form in which it is stored: compressed only if it is large."""
    if len(snapshot) < COMPRESSION_THRESHOLD:
        return snapshot
    return zstandard.compress(snapshot, COMPRESSION_LEVEL)


def decompress(stored: bytes) -> bytes:
    """Undo `compress`. Raise `SnapshotError` if the compressed data is damaged or incomplete."""
    if not stored.startswith(zstandard.FRAME_HEADER):
        return stored
    # The one-shot API allocates whatever size the header declares, and a damaged header could
    # declare any size. The streaming API allocates only as it decodes.
    stream = zstandard.ZstdDecompressor().decompressobj()
    try:
        snapshot = stream.decompress(stored)
    except zstandard.ZstdError as error:
        raise damaged_snapshot(str(error)) from None
    if not stream.eof:
        raise damaged_snapshot("it is cut short")
    return snapshot
