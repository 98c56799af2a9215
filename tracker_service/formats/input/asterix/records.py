"""Walking the records of a data block, by a table of its category's items.

A record begins with its FSPEC, a bit for each item that it has. A radar sends few different ones,
so each is turned once into a plan: runs of items of fixed length, each read by one `struct`.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import itemgetter
from struct import Struct
from struct import error as StructError  # noqa: N812
from typing import Any, NamedTuple

# From a block and where an item begins in it, to where the item ends.
Measure = Callable[[bytes, int], int]
Fields = tuple[Any, ...]

# Bytes run on while their lowest bit is set.
_EXTENDED = re.compile(b"[%b]*." % re.escape(bytes(range(1, 256, 2))), re.DOTALL).match


class DamagedError(ValueError):
    """A block whose records do not add up to it."""


class Item(NamedTuple):
    name: str
    length: int | Measure
    fields: str = ""  # as `struct` codes, for those of its first bytes that are wanted


def extended(data: bytes, start: int) -> int:
    while data[start] & 1:
        start += 1
    return start + 1


def explicit(data: bytes, start: int) -> int:
    if not data[start]:
        raise DamagedError("an item has a length of 0")
    return start + data[start]


def repeated(length: int) -> Measure:
    return lambda data, start: start + 1 + length * data[start]


def compound(*parts: int | Measure | None) -> Measure:
    """None stands for a part that is not defined."""

    @lru_cache(256)
    def present(fspec: bytes) -> int | list[int | Measure]:
        found = [parts[index] if index < len(parts) else None for index in _set_bits(fspec)]
        lengths = [each for each in found if each is not None]
        if len(lengths) < len(found):
            raise DamagedError("an item has a part that is not defined")
        fixed = [each for each in lengths if isinstance(each, int)]
        return sum(fixed) if fixed == lengths else lengths

    def measure(data: bytes, start: int) -> int:
        end = extended(data, start)
        if isinstance(lengths := present(data[start:end]), int):
            return end + lengths
        for length in lengths:
            end = end + length if isinstance(length, int) else length(data, end)
        return end

    return measure


def _set_bits(fspec: bytes) -> list[int]:
    return [7 * at + bit for at, byte in enumerate(fspec) for bit in range(7) if byte & 0x80 >> bit]


class _Plan(NamedTuple):
    # Each: a reader if anything is wanted, the bytes of fixed length, and any item that follows.
    runs: Sequence[tuple[Callable[[bytes, int], Fields] | None, int, Measure | None]]
    arrange: Callable[[Fields], Fields]


class Category:
    def __init__(self, *items: Item) -> None:
        self._items, self._plan = items, lru_cache(1024)(self._make_plan)

    def records(self, block: bytes) -> list[Fields]:
        """For each, the wanted fields of all the category's items, with None for those it lacks."""
        found, position, end = list[Fields](), 3, len(block)
        try:
            while position < end:
                fspec = _EXTENDED(block, position)[0]  # type: ignore[index]
                if fspec == b"\0" and not any(block[position:]):  # some radars pad their blocks
                    return found
                runs, arrange = self._plan(fspec)
                position += len(fspec)
                fields: Fields = (None,)
                for read, length, measure in runs:
                    if read:
                        fields += read(block, position)
                    position = measure(block, position + length) if measure else position + length
                found.append(arrange(fields))
        except (IndexError, StructError):
            position = end + 1
        if position > end:
            raise DamagedError("its last record runs past its end")
        return found

    def _make_plan(self, fspec: bytes) -> _Plan:
        present = _set_bits(fspec)
        if not present or present[-1] >= len(self._items):
            raise DamagedError("a record has no item, or one that is not defined")
        runs, places, taken, codes, length = [], list[int](), 0, ">", 0
        for index, (_, size, fields) in enumerate(self._items):
            if index not in present:
                places += [0] * len(fields)
                continue
            places += range(taken + 1, taken + 1 + len(fields))
            taken += len(fields)
            if isinstance(size, int):
                codes, length = codes + (fields or f"{size}x"), length + size
            if not isinstance(size, int) or index == present[-1]:
                measure, codes = (None, codes) if isinstance(size, int) else (size, codes + fields)
                read = Struct(codes).unpack_from if codes.strip(">0123456789x") else None
                runs.append((read, length, measure))
                codes, length = ">", 0
        return _Plan(runs, itemgetter(*places))
