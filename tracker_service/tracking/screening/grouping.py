"""Several detections of one target, made into one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import NONE, Floats, Ints, grouped
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.models.world import World
from tracker_service.tracking.neighbours import offsets
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.screening.nearness import Near, near, squared, volumes

# Beyond the target's size, noise parts its detections by up to this many standard deviations.
# Just two are as likely two targets side by side, and must be closer.
REACH, PAIR_REACH = 3.0, 1.0
# A track's detection leads no group if an older track's is within this share of the reach.
TOO_CLOSE = 0.8
# The share of false alarms that come in clumps, as a target's detections do.
CLUMPED = 0.2
# A group larger than this is no more surprising.
LARGEST = 20
FACTORIALS = np.arange(float(LARGEST)).clip(1).cumprod()


class Groups(NamedTuple):
    scan: Scan  # with a detection for each group: the mean of its members
    leaders: Ints  # (groups,) a member of each
    members: Ints  # (detections,) the group of each
    volumes: Floats  # (groups,) of the detection space, within reach of each


def group(scan: Scan, seeds: Ints, world: World) -> Groups:
    """`seeds` are the detections that tracks expect, oldest track first. Those stay apart."""
    detections, periods = scan.detections, world.sensor.periods
    extents = _extents(detections, world)
    reaches = np.hypot(extents, REACH * world.noise_std)
    pairs = near(detections, reaches, detections, periods)
    crowds = np.bincount(pairs.centres, 2 - pairs.squares, len(detections))
    order = np.concatenate((seeds, np.argsort(-crowds, kind="stable")))
    followed = _gather(pairs, order, len(seeds))

    pair_reaches = np.hypot(extents, PAIR_REACH * world.noise_std)
    apart = squared(detections, detections[followed], pair_reaches, periods) > 1
    parted = (apart & (np.bincount(followed)[followed] == 2)).nonzero()[0]
    followed[parted] = parted
    leaders, members, sizes = np.unique(followed, return_inverse=True, return_counts=True)

    centres, shifts = detections[leaders], offsets(detections, detections[followed], periods)
    np.add.at(centres, members, shifts / sizes[members, np.newaxis])
    centres[:, periods > 0] %= periods[periods > 0]
    lags = None if scan.lags is None else np.bincount(members, scan.lags) / sizes
    merged = replace(scan, detections=centres, lags=lags)
    return Groups(merged, leaders, members, volumes(reaches[leaders]))


def crowding(groups: Groups, clutter: Floats) -> Floats:
    """How much likelier each group's size is by chance than from a target.

    By chance, the others are false alarms within reach. A target gives k detections with the
    probability 1 / k(k + 1), which needs no setting and is surprised by no size.
    """
    sizes = np.minimum(np.bincount(groups.members), LARGEST)
    expected = np.minimum(clutter * groups.volumes, LARGEST)
    by_chance = np.exp(-expected) * expected ** (sizes - 1) / FACTORIALS[sizes - 1]
    ratios: Floats = CLUMPED + (1 - CLUMPED) * by_chance * sizes * (sizes + 1)
    return ratios


def _extents(detections: Floats, world: World) -> Floats:
    """The target's size in each column of each detection."""
    sensor = world.config.sensor
    extents = np.full(detections.shape, sensor.target_size)
    if sensor.columns[0] == "range":
        angles = np.degrees(np.arctan2(sensor.target_size, np.abs(detections[:, :1])))
        extents[:, 1:] = angles * [name != "range_rate" for name in sensor.columns[1:]]
    return extents


@kernel
def _gather(pairs: Near, order: Ints, seeds: int) -> Ints:
    """Each detection's leader: the nearest of those that, in `order`, were in nobody's reach."""
    count = len(order) - seeds
    starts, _ = grouped(pairs.centres, count)
    leaders, nearest = np.full(count, NONE), np.ones(count)
    for rank in range(len(order)):
        leader = order[rank]
        if leaders[leader] != NONE and (rank >= seeds or nearest[leader] <= TOO_CLOSE**2):
            continue
        leaders[leader], nearest[leader] = leader, 0.0
        for pair in range(starts[leader], starts[leader + 1]):
            if pairs.squares[pair] < nearest[pairs.points[pair]]:
                leaders[pairs.points[pair]] = leader
                nearest[pairs.points[pair]] = pairs.squares[pair]
    return leaders
