"""The snapshot format, which docs/architecture.md describes. Nothing in it is ever executed."""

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

MAGIC = b"TRKSNAP\n"
VERSION = 1
# Magic, version, checksum of all that follows, length of the JSON header.
PREAMBLE = struct.Struct("<8sIII")

Arrays = dict[str, NDArray[Any]]
Tree = TypeVar("Tree")


class Encoder:
    """For trees like one template: a named tuple of arrays, or of such tuples."""

    def __init__(self, template: object) -> None:
        # Only the arrays' lengths change, so the rest of their description is written once.
        described = {
            name: (_stored_type(array).str, ("%d", *array.shape[1:]))
            for name, array in _leaves(template, "")
        }
        self._description = orjson.dumps(described).replace(b'"%d"', b"%d")
        self._arrays_of = attrgetter(*described)

    def encode(self, header: dict[str, Any], tree: tuple[Any, ...]) -> bytes:
        arrays: Any = self._arrays_of(tree)
        described = orjson.Fragment(self._description % tuple(map(len, arrays)))
        text = orjson.dumps(header | {"arrays": described}, default=lambda named: named._asdict())
        if sys.byteorder == "big":
            arrays = [array.byteswap() for array in arrays]
        parts: list[Any] = [text, *map(np.ascontiguousarray, filter(len, arrays))]
        body = b"".join(parts)
        return PREAMBLE.pack(MAGIC, VERSION, zlib.crc32(body), len(text)) + body


def decode(snapshot: bytes) -> tuple[dict[str, Any], Arrays]:
    if len(snapshot) < PREAMBLE.size or snapshot[: len(MAGIC)] != MAGIC:
        raise SnapshotError("this is not a tracker snapshot")
    _, version, checksum, length = PREAMBLE.unpack_from(snapshot)
    if version > VERSION:
        raise SnapshotError(
            f"the snapshot has format version {version}, and this release reads up to "
            f"{VERSION}; upgrade tracker-service to open it"
        )
    body = memoryview(snapshot)[PREAMBLE.size :]
    if version != VERSION or zlib.crc32(body) != checksum:
        raise damaged_snapshot("its version or its checksum is wrong")
    try:
        header, arrays, offset = orjson.loads(body[:length]), {}, length
        for name, (kind, shape) in header.pop("arrays").items():
            array = np.frombuffer(body, kind, math.prod(map(int, shape)), offset)
            arrays[name], offset = array.reshape(shape), offset + array.nbytes
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
        raise damaged_snapshot(f"its header does not describe its contents ({error})") from None
    return header, arrays


def rebuild(template: Tree, arrays: Arrays, path: str = "") -> Tree:
    """A tree like `template` from `arrays`, whose types and shapes must match but for length."""
    node: Any = template
    if isinstance(node, np.ndarray):
        array = arrays.get(path)
        if array is None or array.dtype != _stored_type(node) or array.ndim != node.ndim:
            raise damaged_snapshot(f"it lacks a fitting array {path}")
        if array.shape[1:] != node.shape[1:]:
            raise damaged_snapshot(f"its array {path} has the wrong shape")
        # A copy: kernels would be compiled again for read-only or unaligned memory.
        return array.astype(node.dtype)  # type: ignore[return-value]
    parts = [rebuild(part, arrays, _child(path, name)) for name, part in node._asdict().items()]
    if all(isinstance(part, np.ndarray) for part in parts) and len(set(map(len, parts))) > 1:
        raise damaged_snapshot(f"the arrays of {path} differ in length")
    rebuilt: Tree = type(node)(*parts)
    return rebuilt


def _leaves(node: Any, path: str) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(node, np.ndarray):
        yield path, node
        return
    for name, part in zip(node._fields, node, strict=True):
        yield from _leaves(part, _child(path, name))


def _child(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def _stored_type(array: NDArray[Any]) -> np.dtype[Any]:
    return array.dtype.newbyteorder("<")
