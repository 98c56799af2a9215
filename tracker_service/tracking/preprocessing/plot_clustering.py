"""Plot clustering: merging the several detections (plots) of an extended target into one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints, group_rows
from tracker_service.tracking.numerics.ellipsoids import (
    NearPairs,
    ellipsoid_volumes,
    pairs_in_ellipsoids,
    squared_distances,
)
from tracker_service.tracking.numerics.periodic import wrapped_differences
from tracker_service.tracking.scan import Scan

# These constants are heuristic. The presets' accuracy gates on real recordings check them.
# A cluster's radius is the target's size, widened by this many standard deviations of the noise.
NOISE_STDS = 3.0
# Just two plots are as likely two targets side by side, so they are allowed less noise.
PAIR_NOISE_STDS = 1.0
# A track's plot leads no cluster if an older track's is within this fraction of the radius.
MIN_TRACK_SEPARATION = 0.8
# This fraction of false alarms is taken to come in clumps, just as a target's plots do.
CLUMPED_CLUTTER_FRACTION = 0.2
# A cluster of more plots than this is no further evidence of a target.
MAX_COUNTED_PLOTS = 20
FACTORIALS = np.arange(float(MAX_COUNTED_PLOTS)).clip(1).cumprod()


class PlotClusters(NamedTuple):
    """A scan's plots, grouped by the target that probably gave them."""

    scan: Scan  # with one detection for each cluster, at the mean of its plots
    leaders: Ints  # (clusters,) the plot that each was gathered around
    cluster_of_plot: Ints  # (plots,)
    volumes: Floats  # (clusters,) the volume of measurement space within each one's radius


def cluster_plots(scan: Scan, track_plots: Ints) -> PlotClusters:
    """Cluster the scan's plots.

    `track_plots` are those assigned to tracks, oldest track first. They lead the first clusters, so
    that two tracks which come close stay apart. Then the plots with most neighbours lead.
    """
    plots, sensor = scan.detections, scan.sensor
    periods, extents = sensor.measurement.periods, sensor.extents(plots, sensor.config.target_size)
    radii = np.hypot(extents, NOISE_STDS * sensor.noise_std)
    neighbours = pairs_in_ellipsoids(plots, radii, plots, periods)
    densities = np.bincount(neighbours.centres, 2 - neighbours.squared_distances, len(plots))
    order = np.concatenate((track_plots, np.argsort(-densities, kind="stable")))
    leader_of_plot = _choose_leaders(neighbours, order, len(track_plots))

    pair_radii = np.hypot(extents, PAIR_NOISE_STDS * sensor.noise_std)
    is_far = squared_distances(plots, plots[leader_of_plot], pair_radii, periods) > 1
    is_in_pair = np.bincount(leader_of_plot)[leader_of_plot] == 2
    separated = (is_far & is_in_pair).nonzero()[0]
    leader_of_plot[separated] = separated
    leaders, clusters, sizes = np.unique(leader_of_plot, return_inverse=True, return_counts=True)

    # Averaging the offsets from the leader is right for a cluster that lies across north too.
    centroids, offsets = plots[leaders], wrapped_differences(plots, plots[leader_of_plot], periods)
    np.add.at(centroids, clusters, offsets / sizes[clusters, np.newaxis])
    centroids[:, periods > 0] %= periods[periods > 0]
    lags = None if scan.lags is None else np.bincount(clusters, scan.lags) / sizes
    clustered = replace(scan, detections=centroids, lags=lags)
    return PlotClusters(clustered, leaders, clusters, ellipsoid_volumes(radii[leaders]))


def clutter_factors(clusters: PlotClusters, clutter_intensities: Floats) -> Floats:
    """Return the factor by which each cluster's number of plots scales the clutter intensity.

    It is the likelihood of that number in clutter, over its likelihood from a target. In clutter,
    the other plots are a Poisson number of false alarms within the radius. A target gives k plots
    with the probability 1 / (k (k + 1)), which needs no setting and has a long tail.
    """
    sizes = np.minimum(np.bincount(clusters.cluster_of_plot), MAX_COUNTED_PLOTS)
    expected = np.minimum(clutter_intensities * clusters.volumes, MAX_COUNTED_PLOTS)
    poisson = np.exp(-expected) * expected ** (sizes - 1) / FACTORIALS[sizes - 1]
    clumped = CLUMPED_CLUTTER_FRACTION
    factors: Floats = clumped + (1 - clumped) * poisson * sizes * (sizes + 1)
    return factors


@kernel
def _choose_leaders(neighbours: NearPairs, order: Ints, track_count: int) -> Ints:
    """Return each plot's nearest leader. In `order`, a plot leads unless a leader is near it.

    The first `track_count` in that order are tracks' plots, which may be nearer to one another.
    """
    count = len(order) - track_count
    starts, _ = group_rows(neighbours.centres, count)
    leaders, nearest = np.full(count, NONE), np.ones(count)
    for rank in range(len(order)):
        plot = order[rank]
        if leaders[plot] != NONE and (
            rank >= track_count or nearest[plot] <= MIN_TRACK_SEPARATION**2
        ):
            continue
        leaders[plot], nearest[plot] = plot, 0.0
        for pair in range(starts[plot], starts[plot + 1]):
            other = neighbours.points[pair]
            if neighbours.squared_distances[pair] < nearest[other]:
                leaders[other], nearest[other] = plot, neighbours.squared_distances[pair]
    return leaders
