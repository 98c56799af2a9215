"""The snapshot's binary format, which docs/stored-formats.md describes. Nothing in it is executed.

A snapshot holds a JSON header and a tree of arrays. A tree is a named tuple of arrays, or of such
tuples, and each array is stored under its dotted path, such as `tracks.ids`.
"""

import math
import struct
import sys
import zlib
from collections.abc import Iterator
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
import orjson
from numpy.typing import NDArray

from tracker_service.errors import SnapshotError, damaged_snapshot
from tracker_service.tracking.migrations import VERSION, Arrays, Header, migrate

MAGIC = b"TRKSNAP\n"
# This holds the magic, the version, the checksum of all that follows, and the header's length.
PREAMBLE = struct.Struct("<8sIII")

Tree = TypeVar("Tree")


class SnapshotEncoder:
    """Writes snapshots of trees that differ from one template only in their arrays' lengths."""

    def __init__(self, template: object) -> None:
        # All of the arrays' description but their lengths is encoded once, as a format string.
        types_and_shapes = {
            path: (_little_endian(array).str, ("%d", *array.shape[1:]))
            for path, array in _leaves(template, "")
        }
        self._description = orjson.dumps(types_and_shapes).replace(b'"%d"', b"%d")
        self._get_arrays = attrgetter(*types_and_shapes)

    def encode(self, header: Header, tree: tuple[Any, ...]) -> bytes:
        """Return the snapshot. Any named tuple in the header is written as an object."""
        arrays: Any = self._get_arrays(tree)
        description = orjson.Fragment(self._description % tuple(map(len, arrays)))
        text = orjson.dumps(header | {"arrays": description}, default=lambda named: named._asdict())
        if sys.byteorder == "big":
            arrays = [array.byteswap() for array in arrays]
        parts: list[Any] = [text, *map(np.ascontiguousarray, filter(len, arrays))]
        body = b"".join(parts)
        return PREAMBLE.pack(MAGIC, VERSION, zlib.crc32(body), len(text)) + body


def decode(snapshot: bytes) -> tuple[Header, Arrays]:
    """Return the header and the arrays, migrated to the current version. Raises `SnapshotError`."""
    if len(snapshot) < PREAMBLE.size or snapshot[: len(MAGIC)] != MAGIC:
        raise SnapshotError("this is not a tracker snapshot")
    _, version, checksum, header_length = PREAMBLE.unpack_from(snapshot)
    if version > VERSION:
        raise SnapshotError(
            f"the snapshot has format version {version}, and this release reads up to "
            f"{VERSION}; upgrade tracker-service to open it"
        )
    body = memoryview(snapshot)[PREAMBLE.size :]
    if version < 1 or zlib.crc32(body) != checksum:
        raise damaged_snapshot("its version or its checksum is wrong")
    try:
        header, arrays, offset = orjson.loads(body[:header_length]), {}, header_length
        for path, (dtype, shape) in header.pop("arrays").items():
            array = np.frombuffer(body, dtype, math.prod(map(int, shape)), offset)
            arrays[path], offset = array.reshape(shape), offset + array.nbytes
        return migrate(version, header, arrays)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
        raise damaged_snapshot(f"its header does not describe its contents ({error})") from None


def rebuild(template: Tree, arrays: Arrays, path: str = "") -> Tree:
    """Return a tree like `template` made of `arrays`, which may differ from it only in length.

    A tuple that holds nothing but arrays is a table, so they must all have the same length.
    """
    node: Any = template
    if isinstance(node, np.ndarray):
        array = arrays.get(path)
        if array is None or array.dtype != _little_endian(node) or array.ndim != node.ndim:
            raise damaged_snapshot(f"it lacks a fitting array {path}")
        if array.shape[1:] != node.shape[1:]:
            raise damaged_snapshot(f"its array {path} has the wrong shape")
        # This makes a copy, as kernels would be compiled again for read-only or unaligned memory.
        return array.astype(node.dtype)  # type: ignore[return-value]
    parts = [rebuild(part, arrays, _join(path, name)) for name, part in node._asdict().items()]
    if all(isinstance(part, np.ndarray) for part in parts) and len(set(map(len, parts))) > 1:
        raise damaged_snapshot(f"the arrays of {path} differ in length")
    rebuilt: Tree = type(node)(*parts)
    return rebuilt


def _leaves(node: Any, path: str) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield each array of a tree, with its path."""
    if isinstance(node, np.ndarray):
        yield path, node
        return
    for name, part in zip(node._fields, node, strict=True):
        yield from _leaves(part, _join(path, name))


def _join(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def _little_endian(array: NDArray[Any]) -> np.dtype[Any]:
    return array.dtype.newbyteorder("<")
