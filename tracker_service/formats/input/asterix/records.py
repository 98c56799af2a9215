"""Parsing the records of an ASTERIX data block, given the table of its category's items.

A block has a header (its category in one byte and its length in two) and then its records. A
record begins with a field specification (FSPEC), which has a bit for each item that is present.
A radar sends few different FSPECs, so each is compiled once into a plan, in which one `struct`
reads a whole run of fixed-length items.
"""

import re
import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

BLOCK_HEADER_BYTES = 3

# Given a block and the offset at which an item begins, such a function returns where it ends.
EndFinder = Callable[[bytes, int], int]
FieldValues = tuple[Any, ...]

# An FSPEC continues for as long as each byte has its lowest bit, the extension bit (FX), set.
_match_fspec = re.compile(b"[%b]*." % re.escape(bytes(range(1, 256, 2))), re.DOTALL).match


class DamagedBlockError(ValueError):
    """A data block is malformed, as when its records do not add up to its length."""


class DataItem(NamedTuple):
    """One entry in a category's table of items."""

    name: str
    length: int | EndFinder  # This is a number of bytes, unless the length varies.
    # These `struct` codes decode the fields that we read. They cover the whole of a fixed-length
    # item, or the first bytes of a variable-length one.
    fields: str = ""


def extended(data: bytes, start: int) -> int:
    """Return the end of an extended item, which continues while each byte's lowest bit is set."""
    while data[start] & 1:
        start += 1
    return start + 1


def explicit(data: bytes, start: int) -> int:
    """Return the end of an explicit-length item, whose first byte is its total length."""
    if not data[start]:
        raise DamagedBlockError("an item has a length of 0")
    return start + data[start]


def repetitive(length: int) -> EndFinder:
    """Describe a repetitive item: a count in one byte, then that many parts of `length` bytes."""
    return lambda data, start: start + 1 + length * data[start]


def compound(*subfields: int | EndFinder | None) -> EndFinder:
    """Describe a compound item, whose own FSPEC says which of its subfields follow.

    Each argument is the length of a subfield, or None for one that the standard leaves spare.
    """

    @lru_cache(256)
    def present_lengths(fspec: bytes) -> int | list[int | EndFinder]:
        """Return the lengths of the subfields that are present, or their sum if all are fixed."""
        present = [
            subfields[index] if index < len(subfields) else None
            for index in _present_indices(fspec)
        ]
        lengths = [length for length in present if length is not None]
        if len(lengths) < len(present):
            raise DamagedBlockError("an item has a part that is not defined")
        fixed = [length for length in lengths if isinstance(length, int)]
        return sum(fixed) if fixed == lengths else lengths

    def find_end(data: bytes, start: int) -> int:
        end = extended(data, start)
        if isinstance(lengths := present_lengths(data[start:end]), int):
            return end + lengths
        for length in lengths:
            end = end + length if isinstance(length, int) else length(data, end)
        return end

    return find_end


def _present_indices(fspec: bytes) -> list[int]:
    """Return the index of each item that an FSPEC marks. Each byte has seven, from its top bit."""
    return [
        7 * byte_index + bit
        for byte_index, byte in enumerate(fspec)
        for bit in range(7)
        if byte & (0x80 >> bit)
    ]


class _RecordPlan(NamedTuple):
    """The steps that parse any record with one particular FSPEC."""

    # A run is a series of fixed-length items and at most one variable-length item after them. It
    # has a function that unpacks its fields (if any are read), the length of the fixed items, and
    # a function that finds the end of the variable one.
    runs: Sequence[tuple[Callable[[bytes, int], FieldValues] | None, int, EndFinder | None]]
    # This takes None followed by the unpacked fields, and returns every field of the category.
    # The leading None stands in for the fields of absent items.
    arrange: Callable[[FieldValues], FieldValues]


class Category:
    """A parser for the blocks of one ASTERIX category, defined by its items in FSPEC order."""

    def __init__(self, *items: DataItem) -> None:
        self._items = items
        self._plan_for = lru_cache(1024)(self._compile_plan)

    def parse_records(self, block: bytes) -> list[FieldValues]:
        """Return the fields of each record, in the order of the items, with None for absent ones.

        Raise `DamagedBlockError` if the records do not fit the block.
        """
        records: list[FieldValues] = []
        position, end = BLOCK_HEADER_BYTES, len(block)
        try:
            while position < end:
                fspec = _match_fspec(block, position)[0]  # type: ignore[index]
                if fspec == b"\0" and not any(block[position:]):  # Some radars pad their blocks.
                    return records
                runs, arrange = self._plan_for(fspec)
                position += len(fspec)
                fields: FieldValues = (None,)
                for unpack, fixed_length, find_end in runs:
                    if unpack:
                        fields += unpack(block, position)
                    position += fixed_length
                    if find_end:
                        position = find_end(block, position)
                records.append(arrange(fields))
        except (IndexError, struct.error):
            position = end + 1
        if position > end:
            raise DamagedBlockError("its last record runs past its end")
        return records

    def _compile_plan(self, fspec: bytes) -> _RecordPlan:
        present = _present_indices(fspec)
        if not present or present[-1] >= len(self._items):
            raise DamagedBlockError("a record has no item, or one that is not defined")
        runs = []
        field_indices: list[int] = []  # For each field, this is its index in what is unpacked.
        unpacked_count = 0
        codes, fixed_length = ">", 0  # These two describe the run that is being built.
        for index, (_, length, fields) in enumerate(self._items):
            if index not in present:
                field_indices += [0] * len(fields)
                continue
            field_indices += range(unpacked_count + 1, unpacked_count + 1 + len(fields))
            unpacked_count += len(fields)
            if isinstance(length, int):
                codes += fields or f"{length}x"
                fixed_length += length
                find_end = None
            else:
                codes += fields
                find_end = length
            if find_end or index == present[-1]:
                has_fields = bool(codes.strip(">0123456789x"))
                unpack = struct.Struct(codes).unpack_from if has_fields else None
                runs.append((unpack, fixed_length, find_end))
                codes, fixed_length = ">", 0
        return _RecordPlan(runs, itemgetter(*field_indices))
