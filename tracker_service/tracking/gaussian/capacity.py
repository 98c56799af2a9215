"""The most components and gated pairs that a filter works with, however many detections come.

In a storm of false alarms, each detection starts a component whose gate holds many of the next
scan's, and each of those pairs becomes a component in turn. Beyond its capacity a filter sheds
load: the lightest components lose their pairs, or are dropped. An established track is far heavier
than anything that a false alarm starts, so it is the last to suffer.
"""

import numpy as np

from tracker_service.config.sensors import Sensor
from tracker_service.tracking.numerics.arrays import Floats, Ints
from tracker_service.tracking.numerics.spatial_index import BoxCapacity, pairs_in_boxes

# These are for a state of four elements, and count a component once for each of its motion modes.
# They were chosen so that `benchmarks/storm.py` stays well within 1 GB and 2 s a scan.
MAX_COMPONENTS, MAX_PAIRS = 120_000, 300_000
# A sensor whose configuration states many false alarms gets this much more for each of them. That
# is enough for every filter in the largest scene of `benchmarks/scaling.py`.
COMPONENTS_PER_FALSE_ALARM, PAIRS_PER_FALSE_ALARM = 3, 1
# A higher stated rate than this adds no more. It is the most detections that a server takes in a
# scan, unless its operator allows more.
MAX_STATED_RATE = 200_000


def max_components(sensor: Sensor, state_size: int) -> int:
    """Return the most components that are predicted to one scan, apart from its births."""
    return _scaled(MAX_COMPONENTS, COMPONENTS_PER_FALSE_ALARM, sensor, state_size)


def max_pairs(sensor: Sensor, state_size: int) -> int:
    """Return the most pairs of a component and a detection that one scan updates."""
    return _scaled(MAX_PAIRS, PAIRS_PER_FALSE_ALARM, sensor, state_size)


def _scaled(base: int, per_false_alarm: int, sensor: Sensor, state_size: int) -> int:
    """Add the share for the stated clutter, and divide by the relative size of a Gaussian."""
    stated = 0.0 if sensor.clutter_rate == "auto" else min(sensor.clutter_rate, MAX_STATED_RATE)
    relative_size = max(state_size * (state_size + 1) / 20, 1.0)
    return int((base + per_false_alarm * stated) / relative_size)


def heaviest_rows(weights: Floats, limit: int) -> Ints:
    """Return the rows of the `limit` heaviest weights, in ascending order of row."""
    return np.sort(np.argsort(-weights, kind="stable")[:limit])


def pairs_heaviest_first(
    weights: Floats,
    boxes: tuple[Floats, Floats],
    detections: Floats,
    periods: Floats,
    capacity: BoxCapacity,
) -> tuple[tuple[Ints, Ints], bool]:
    """Do `pairs_in_boxes`, but if the pairs exceed `capacity.total`, leave out the lightest boxes'.

    `boxes` has the centres and the half-widths. The large boxes, which are the birth model's, have
    a total of their own. Returns the pairs, and whether any were left out.
    """
    centres, half_widths = boxes
    pairs = pairs_in_boxes(centres, half_widths, detections, periods, capacity)
    if len(pairs[0]) < capacity.total:
        return pairs, False
    first_large = max(len(weights) - capacity.large_boxes, 0)
    found_rows, found_columns, has_shed = [], [], False
    for start, stop, large_boxes in (
        (0, first_large, 0),
        (first_large, len(weights), capacity.large_boxes),
    ):
        order = start + np.argsort(-weights[start:stop], kind="stable")
        share = capacity._replace(large_boxes=large_boxes)
        ranks, columns = pairs_in_boxes(
            centres[order], half_widths[order], detections, periods, share
        )
        has_shed |= len(ranks) >= capacity.total
        found_rows.append(order[ranks])
        found_columns.append(columns)
    rows, columns = np.concatenate(found_rows), np.concatenate(found_columns)
    by_row = np.argsort(rows, kind="stable")
    return (rows[by_row], columns[by_row]), has_shed
