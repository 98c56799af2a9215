"""Sorting and searching for kernels. Numba's own take longer, both to compile and to run."""

import numpy as np

from tracker_service.tracking.jit.decorators import ZERO, inlined, subkernel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints

# Up to this many keys are sorted by comparing each with every other. That takes no branches, and
# so is quicker than dealing them into buckets.
MAX_RANK_SORT = 64
# Fewer keys than this would not fill the processor's vector registers, and are not padded.
MIN_PADDED = 12
# A split makes one bucket for this many keys. The value affects only the speed.
KEYS_PER_BUCKET = 4
MAX_INT64 = 2**63 - 1


@subkernel
def argsort(keys: Floats) -> Ints:
    """Return the rows in ascending order of key, with equal keys in their given order.

    This is a bucket sort. A large bucket is split again, and a small one is rank-sorted.
    """
    count, bits = len(keys), keys.view(np.int64)
    order, scratch = np.empty(count, np.int64), np.empty((4, count + MAX_RANK_SORT), np.int64)
    # An unsorted bucket that begins at `order[start]` ends before `order[ends[start]]`.
    codes, rows, ends, bucket_ends = scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(count):
        order[row] = row
    start, ends[0] = ZERO, count
    while start < count:
        size, bucket = ends[start] - start, order[start : ends[start]]
        for slot in range(size):
            row = rows[slot] = bucket[slot]
            # Flipping a negative float's other bits gives integers that sort as the floats do.
            codes[slot] = bits[row] ^ ((bits[row] >> 63) & MAX_INT64)
        if size <= MAX_RANK_SORT:
            _rank_sort(codes, rows, bucket)
            start += size
        elif _split_into_buckets(codes[:size], rows, bucket, bucket_ends):
            first = start
            for number in range(size // KEYS_PER_BUCKET):
                if start + bucket_ends[number] > first:
                    ends[first] = start + bucket_ends[number]
                    first = ends[first]
        else:
            start += size
    return order


@inlined
def _rank_sort(codes: Ints, rows: Ints, result: Ints) -> None:
    """Write each row to `result`, at the position that the count of smaller codes gives it."""
    padded = len(result) if len(result) < MIN_PADDED else MAX_RANK_SORT
    for slot in range(len(result), padded):
        codes[slot] = MAX_INT64
    for slot in range(len(result)):
        result[slot] = NONE
    for slot in range(len(result)):
        code, rank = codes[slot], 0
        for other in range(padded):
            rank += codes[other] < code
        while result[rank] != NONE:
            rank += 1
        result[rank] = rows[slot]


@inlined
def _split_into_buckets(codes: Ints, rows: Ints, result: Ints, bucket_ends: Ints) -> bool:
    """Write the rows to `result` in order of bucket, and where each bucket ends to `bucket_ends`.

    Returns False, having done nothing, if all the codes are equal.
    """
    lowest, highest, buckets = codes[0], codes[0], len(codes) // KEYS_PER_BUCKET
    for slot in range(len(codes)):
        lowest, highest = min(lowest, codes[slot]), max(highest, codes[slot])
    if lowest == highest:
        return False
    # Codes of opposite sign are halved before they are subtracted, or that could overflow.
    shift = 0 if (lowest < 0) == (highest < 0) else 1
    while (highest >> shift) - (lowest >> shift) >= buckets:
        shift += 1
    for bucket in range(buckets + 1):
        bucket_ends[bucket] = 0
    for slot in range(len(codes)):
        codes[slot] = (codes[slot] >> shift) - (lowest >> shift)
        bucket_ends[codes[slot] + 1] += 1
    for bucket in range(buckets):
        bucket_ends[bucket + 1] += bucket_ends[bucket]
    # Each entry is its bucket's start at this point, and moves to the end as the bucket fills.
    for slot in range(len(codes)):
        result[bucket_ends[codes[slot]]] = rows[slot]
        bucket_ends[codes[slot]] += 1
    return True


@inlined
def lower_bound(values: Floats | Ints, start: int, stop: int, value: float) -> int:
    """Return the first index in sorted `values[start:stop]` that has at least `value`, or `stop`.

    The search has no branches, which a processor would predict wrongly half the time.
    """
    length = stop - start
    while length > 0:
        half = length >> 1
        start += (length - half) * (values[start + half] < value)
        length = half
    return start


@inlined
def argmax(values: Floats) -> int:
    """Return the index of the first of the greatest values."""
    best = 0
    for index in range(len(values)):
        best = index if values[index] > values[best] else best
    return best
