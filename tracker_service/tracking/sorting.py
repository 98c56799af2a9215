"""The one sort that the kernels use. Numba's own takes longer, both to compile and to run."""

import numpy as np

from tracker_service.tracking.arrays import NONE, Floats, Ints
from tracker_service.tracking.compiled import ZERO, leaf, subkernel

# Up to this many keys, comparing each with every other is quickest, as it takes no branches.
FEW = 64
KEYS_PER_BUCKET = 4
ALL_BUT_SIGN = 2**63 - 1


@subkernel
def rising_order(keys: Floats) -> Ints:
    """As a stable `argsort`. The keys are dealt into buckets, and large buckets again."""
    count, bits = len(keys), keys.view(np.int64)
    order, scratch = np.empty(count, np.int64), np.empty((4, count + FEW), np.int64)
    # `ends` has, where each bucket that is still to be sorted begins, where it ends.
    codes, rows, ends, tallies = scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(count):
        order[row] = row
    start, ends[0] = ZERO, count
    while start < count:
        size, sorted_part = ends[start] - start, order[start : ends[start]]
        for slot in range(size):
            row = rows[slot] = sorted_part[slot]
            # Integers that rise as the numbers do.
            codes[slot] = bits[row] ^ ((bits[row] >> 63) & ALL_BUT_SIGN)
        if size <= FEW:
            _rank(codes, rows, sorted_part)
            start += size
        elif _deal(codes[:size], rows, sorted_part, tallies):
            first = start
            for bucket in range(size // KEYS_PER_BUCKET):
                if start + tallies[bucket] > first:
                    ends[first] = start + tallies[bucket]
                    first = ends[first]
        else:
            start += size
    return order


@leaf
def _rank(codes: Ints, rows: Ints, target: Ints) -> None:
    # Padded to a whole number of the processor's vectors, unless they are too few to fill one.
    span = len(target) if len(target) < 12 else FEW
    for slot in range(len(target), span):
        codes[slot] = ALL_BUT_SIGN
    for slot in range(len(target)):
        target[slot] = NONE
    for slot in range(len(target)):
        code, place = codes[slot], 0
        for other in range(span):
            place += codes[other] < code
        while target[place] != NONE:
            place += 1
        target[place] = rows[slot]


@leaf
def _deal(codes: Ints, rows: Ints, target: Ints, tallies: Ints) -> bool:
    """Put the rows in order of bucket, with its end in `tallies`; False if all codes are equal."""
    least, most, buckets = codes[0], codes[0], len(codes) // KEYS_PER_BUCKET
    for slot in range(len(codes)):
        least, most = min(least, codes[slot]), max(most, codes[slot])
    if least == most:
        return False
    # Halved before they are subtracted, or the difference could overflow.
    shift = 0 if (least < 0) == (most < 0) else 1
    while (most >> shift) - (least >> shift) >= buckets:
        shift += 1
    for bucket in range(buckets + 1):
        tallies[bucket] = 0
    for slot in range(len(codes)):
        codes[slot] = (codes[slot] >> shift) - (least >> shift)
        tallies[codes[slot] + 1] += 1
    for bucket in range(buckets):
        tallies[bucket + 1] += tallies[bucket]
    for slot in range(len(codes)):
        target[tallies[codes[slot]]] = rows[slot]
        tallies[codes[slot]] += 1
    return True
