"""Finding the points inside a box without looking at the others.

Points are cut into strips of equal count across their second coordinate and sorted along the
first. Unlike a grid, this needs no cell size and is not upset by one far-away point.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import Floats, Ints
from tracker_service.tracking.compiled import ZERO, kernel, leaf, subkernel
from tracker_service.tracking.sorting import rising_order

# Below this many points, a second strip costs more than it saves.
SMALLEST_STRIP = 64
# How a crowded box shrinks at each try, and how far before its points are taken as they come.
SHRINKAGE, LEAST_SCALE = 0.6, 1e-4


class Index(NamedTuple):
    points: Ints  # (n,) the rows, strip by strip
    along: Floats  # (n,) their first coordinates, rising within a strip
    across: Floats  # (n,) their second coordinates
    floors: Floats  # (strips,) no second coordinate in the strip is less
    strip: int  # points in a strip


class Capacity(NamedTuple):
    """The most points that a box may hold."""

    usual: int
    roomy: int = 0  # for the last boxes, if it is more
    roomy_boxes: int = 0


def offsets(points: Floats, centres: Floats, periods: Floats) -> Floats:
    """From each centre to its point, the shorter way round in a column that has a period."""
    apart = points - centres
    if any(periods):
        apart -= periods * np.rint(apart / np.where(periods > 0, periods, np.inf))
    return apart


@subkernel
def build_index(points: Floats) -> Index:
    """Index (n, d) points by their first two coordinates, or by their only one."""
    count, planar = len(points), points.shape[1] > 1
    strip = max(SMALLEST_STRIP, int(2 * math.sqrt(count)) if planar else count)
    seconds, by_second = np.empty(count), np.empty(count, np.int64)
    for row in range(count):
        seconds[row], by_second[row] = points[row, 1] if planar else 0.0, row
    if count > strip:
        by_second = rising_order(seconds)
    strips = (count + strip - 1) // strip
    index = Index(
        np.empty(count, np.int64), np.empty(count), np.empty(count), np.empty(strips), strip
    )
    for number in range(strips):
        start = number * strip
        firsts = np.empty(min(strip, count - start))
        for slot in range(len(firsts)):
            firsts[slot] = points[by_second[start + slot], 0]
        order = rising_order(firsts)
        index.floors[number] = seconds[by_second[start]] if number else -math.inf
        for slot in range(len(firsts)):
            row = by_second[start + order[slot]]
            index.points[start + slot] = row
            index.along[start + slot] = points[row, 0]
            index.across[start + slot] = seconds[row]
    return index


@leaf
def first_at_least(values: Floats | Ints, start: int, stop: int, least: float) -> int:
    """A binary search without branches, which a processor would guess wrong half the time."""
    length = stop - start
    while length > 0:
        half = length >> 1
        start += (length - half) * (values[start + half] < least)
        length = half
    return start


@leaf
def find_in_box(
    index: Index, along: tuple[float, float], across: tuple[float, float], found: Ints
) -> int:
    """Write the rows within the two intervals to `found` until it is full, and count them."""
    points, firsts, seconds, floors, strip = index
    count = 0
    number = max(first_at_least(floors, ZERO, len(floors), across[0]) - 1, 0)
    while number < len(floors) and floors[number] <= across[1] and count < len(found):
        stop = min((number + 1) * strip, len(points))
        slot = first_at_least(firsts, number * strip, stop, along[0])
        while slot < stop and firsts[slot] <= along[1] and count < len(found):
            found[count] = points[slot]
            count += (across[0] <= seconds[slot]) & (seconds[slot] <= across[1])
            slot += 1
        number += 1
    return count


@leaf
def _intervals(centre: float, reach: float, period: float) -> tuple[float, float, int]:
    """An interval, and how many times to search it, each time one period higher."""
    if period == 0:
        return centre - reach, centre + reach, 1
    if not 2 * reach < period:
        return -math.inf, math.inf, 1
    centre %= period
    if centre + reach >= period:
        centre -= period
    return centre - reach, centre + reach, 2 if centre - reach <= 0 else 1


@subkernel
def _doubled(values: Ints) -> Ints:
    longer = np.empty(2 * len(values), np.int64)
    for slot in range(len(values)):
        longer[slot] = values[slot]
    return longer


@leaf
def _find_around(
    index: Index,
    centres: Floats,
    reaches: Floats,
    box: int,
    scale: float,
    periods: Floats,
    found: Ints,
) -> int:
    """`find_in_box` for one of the boxes, scaled about its centre and wrapped where it must be."""
    last, count = min(len(periods), 2) - 1, 0
    low, high, turns = _intervals(centres[box, 0], scale * reaches[box, 0], periods[0])
    floor, ceiling, laps = -math.inf, math.inf, 1
    if last > 0:
        floor, ceiling, laps = _intervals(centres[box, 1], scale * reaches[box, 1], periods[1])
    for turn in range(turns):
        along = low + turn * periods[0], high + turn * periods[0]
        for lap in range(laps):
            across = floor + lap * periods[last], ceiling + lap * periods[last]
            count += find_in_box(index, along, across, found[count:])
    return count


@leaf
def _find_at_most(
    index: Index,
    centres: Floats,
    reaches: Floats,
    box: int,
    periods: Floats,
    most: int,
    inside: Ints,
    start: int,
) -> int:
    """Shrink the box until it holds so few. They go to `inside`, which has room for one more."""
    count, scale, found = most + 1, 1.0, inside[start : start + most + 1]
    while count > most and scale > LEAST_SCALE:
        count = _find_around(index, centres, reaches, box, scale, periods, found)
        scale *= SHRINKAGE
    return min(count, most)


@kernel
def pairs_in_boxes(
    centres: Floats, reaches: Floats, points: Floats, periods: Floats, capacity: Capacity
) -> tuple[Ints, Ints]:
    """Every (box, point) with the point in the box, in order of box.

    Only the first two coordinates count. One with a period, unless that is 0, wraps around,
    and the points must lie between 0 and it. A box shrinks until it holds no more than
    its `capacity`, so that boxes grown huge cannot make the work quadratic.
    """
    roomy = max(capacity.usual, min(capacity.roomy, len(points)))
    index, boxes = build_index(points), np.empty(roomy + 1 + len(centres), np.int64)
    inside, box, total = np.empty(len(boxes), np.int64), ZERO, ZERO
    while True:
        while box < len(centres) and total + roomy < len(boxes):
            most = capacity.usual if box < len(centres) - capacity.roomy_boxes else roomy
            count = _find_at_most(index, centres, reaches, box, periods, most, inside, total)
            for slot in range(total, total + count):
                boxes[slot] = box
            box, total = box + 1, total + count
        if box == len(centres):
            return boxes[:total], inside[:total]
        boxes, inside = _doubled(boxes), _doubled(inside)
