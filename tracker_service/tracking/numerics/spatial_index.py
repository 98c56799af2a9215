"""A spatial index, for finding the points inside a box without looking at the others.

The points are cut into strips of equal count by their second coordinate, y, and each strip is
sorted by the first, x. Unlike a grid, this needs no cell size and is not upset by one distant
point. The coordinates need not be positions: they may be range and bearing, or a bearing alone.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.jit.decorators import ZERO, inlined, kernel, subkernel
from tracker_service.tracking.numerics.arrays import Floats, Ints
from tracker_service.tracking.numerics.sorting import argsort, lower_bound

# Below this many points, a second strip costs more than it saves.
MIN_STRIP_SIZE = 64
# A box that holds too many points is scaled by SHRINK_FACTOR at each try. Below MIN_SCALE its
# points practically coincide, and the first ones that are found are taken.
SHRINK_FACTOR, MIN_SCALE = 0.6, 1e-4


class StripIndex(NamedTuple):
    """Points sorted into strips."""

    rows: Ints  # (n,) each point's row in the indexed array, strip by strip
    xs: Floats  # (n,) ascending within a strip
    ys: Floats  # (n,)
    min_ys: Floats  # (strips,) no y in the strip is less
    strip_size: int


class BoxCapacity(NamedTuple):
    """The greatest number of points that a query returns for one box, and for them all."""

    usual: int
    large: int = 0  # The last `large_boxes` boxes may hold this many, if it is more.
    large_boxes: int = 0
    total: int = 2**62  # Once this many have been found, the remaining boxes get none.


@subkernel
def build_index(points: Floats) -> StripIndex:
    """Index (n, d) points by their first two coordinates, or by their only one."""
    count, has_y = len(points), points.shape[1] > 1
    strip_size = max(MIN_STRIP_SIZE, int(2 * math.sqrt(count)) if has_y else count)
    ys, by_y = np.empty(count), np.empty(count, np.int64)
    for row in range(count):
        ys[row], by_y[row] = points[row, 1] if has_y else 0.0, row
    if count > strip_size:
        by_y = argsort(ys)
    strips = (count + strip_size - 1) // strip_size
    index = StripIndex(
        np.empty(count, np.int64), np.empty(count), np.empty(count), np.empty(strips), strip_size
    )
    for strip in range(strips):
        start = strip * strip_size
        xs = np.empty(min(strip_size, count - start))
        for slot in range(len(xs)):
            xs[slot] = points[by_y[start + slot], 0]
        by_x = argsort(xs)
        index.min_ys[strip] = ys[by_y[start]] if strip else -math.inf
        for slot in range(len(xs)):
            row = by_y[start + by_x[slot]]
            index.rows[start + slot] = row
            index.xs[start + slot] = points[row, 0]
            index.ys[start + slot] = ys[row]
    return index


@inlined
def query_box(
    index: StripIndex, x_range: tuple[float, float], y_range: tuple[float, float], found: Ints
) -> int:
    """Write the rows within both ranges to `found` until it is full, and return their number."""
    rows, xs, ys, min_ys, strip_size = index
    count = 0
    strip = max(lower_bound(min_ys, ZERO, len(min_ys), y_range[0]) - 1, 0)
    while strip < len(min_ys) and min_ys[strip] <= y_range[1] and count < len(found):
        stop = min((strip + 1) * strip_size, len(rows))
        slot = lower_bound(xs, strip * strip_size, stop, x_range[0])
        while slot < stop and xs[slot] <= x_range[1] and count < len(found):
            # Writing every candidate and counting only the hits avoids a branch.
            found[count] = rows[slot]
            count += (y_range[0] <= ys[slot]) & (ys[slot] <= y_range[1])
            slot += 1
        strip += 1
    return count


@kernel
def pairs_in_boxes(
    centres: Floats, half_widths: Floats, points: Floats, periods: Floats, capacity: BoxCapacity
) -> tuple[Ints, Ints]:
    """Return the box and the point of every pair whose point is in its box, in order of box.

    Only the first two coordinates count. One whose period is not 0 wraps around, and the points
    must then lie between 0 and that period. A box shrinks until it holds no more points than its
    capacity, so that boxes which have grown huge cannot make the work quadratic.
    """
    large = max(capacity.usual, min(capacity.large, len(points)))
    index, boxes = build_index(points), np.empty(large + 1 + len(centres), np.int64)
    rows, box, total = np.empty(len(boxes), np.int64), ZERO, ZERO
    while True:
        while box < len(centres) and total + large < len(boxes) and total < capacity.total:
            limit = capacity.usual if box < len(centres) - capacity.large_boxes else large
            count = _query_shrinking(index, centres, half_widths, box, periods, limit, rows, total)
            for slot in range(total, total + count):
                boxes[slot] = box
            box, total = box + 1, total + count
        if box == len(centres) or total >= capacity.total:
            return boxes[:total], rows[:total]
        boxes, rows = _with_doubled_length(boxes), _with_doubled_length(rows)


@inlined
def _query_shrinking(
    index: StripIndex,
    centres: Floats,
    half_widths: Floats,
    box: int,
    periods: Floats,
    limit: int,
    rows: Ints,
    start: int,
) -> int:
    """Shrink a box until it holds at most `limit` points, and return their number.

    They are written to `rows` from `start` on, where there must be room for `limit + 1`.
    """
    count, scale, found = limit + 1, 1.0, rows[start : start + limit + 1]
    while count > limit and scale > MIN_SCALE:
        count = _query_wrapped(index, centres, half_widths, box, scale, periods, found)
        scale *= SHRINK_FACTOR
    return min(count, limit)


@inlined
def _query_wrapped(
    index: StripIndex,
    centres: Floats,
    half_widths: Floats,
    box: int,
    scale: float,
    periods: Floats,
    found: Ints,
) -> int:
    """Do `query_box` for a box that is scaled about its centre, and may wrap around."""
    y_column, count = min(len(periods), 2) - 1, 0
    x_low, x_high, x_repeats = _unwrap(centres[box, 0], scale * half_widths[box, 0], periods[0])
    y_low, y_high, y_repeats = -math.inf, math.inf, 1
    if y_column > 0:
        y_low, y_high, y_repeats = _unwrap(centres[box, 1], scale * half_widths[box, 1], periods[1])
    for i in range(x_repeats):
        x_range = x_low + i * periods[0], x_high + i * periods[0]
        for j in range(y_repeats):
            y_range = y_low + j * periods[y_column], y_high + j * periods[y_column]
            count += query_box(index, x_range, y_range, found[count:])
    return count


@inlined
def _unwrap(centre: float, half_width: float, period: float) -> tuple[float, float, int]:
    """Return an interval's ends, and how often to search it, each time one period higher."""
    if period == 0:
        return centre - half_width, centre + half_width, 1
    if not 2 * half_width < period:
        return -math.inf, math.inf, 1
    centre %= period
    if centre + half_width >= period:
        centre -= period
    return centre - half_width, centre + half_width, 2 if centre - half_width <= 0 else 1


@subkernel
def _with_doubled_length(values: Ints) -> Ints:
    longer = np.empty(2 * len(values), np.int64)
    for slot in range(len(values)):
        longer[slot] = values[slot]
    return longer
