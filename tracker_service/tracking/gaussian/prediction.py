"""The weights of a predicted intensity: surviving targets, spawned ones, and births.

    v_k|k-1(x) = p_S ∫ f(x|ζ) v_k-1(ζ) dζ + v_β(x) + γ(x)

Here f is the motion model, v_β the spawned intensity and γ the birth intensity. This module applies
all but f. The means and covariances are moved afterwards, by the Kalman filter or by particles,
because each component may be needed at several detection times.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracker_service.config.filters import MixtureFilter
from tracker_service.config.targets import SpawnComponent
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.gaussian.posterior import LIKELY_TARGET, association_masses
from tracker_service.tracking.gaussian.reduction import ReductionSettings, prune_and_group
from tracker_service.tracking.jit.decorators import fixed_signature_kernel
from tracker_service.tracking.models.birth import configured_mixture
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints, concatenate, full, take
from tracker_service.tracking.numerics.mixture import Estimates, Mixture, concatenate_mixtures
from tracker_service.tracking.scan import Scan

# Where there are birth components, no component absorbs one whose position variance is this many
# times smaller. The undetected part of a wide birth would otherwise absorb the targets born of it.
MAX_MERGED_VARIANCE_RATIO = 100.0
# The next two are heuristic. The tests of first scans and of gaps check their effect.
# If p_S over an interval is below this, the interval counts as a gap in the data. New targets are
# then taken to have replaced those that did not survive it.
GAP_SURVIVAL = 0.8
# Where targets are presumed, a first scan of n detections holds at least this many times √n of
# them. The square root keeps their share small in a scan that is full of clutter.
PRESUMED_TARGETS = 0.15
# Targets also appear where the learnt clutter is dense, as when a vessel leaves a harbour. So that
# they are not pruned at once, a newborn's odds against a false alarm are not taken below the first
# of these, and the weight of a birth at an unused detection is at most halved.
MIN_NEWBORN_ODDS, MIN_BIRTH_DISCOUNT = 1e-3, 0.5
# Components of a PHD are one target's if they are within this Mahalanobis distance, apart from
# their modes. It is the default `merge_distance`.
SAME_TARGET_DISTANCE = 2.0
NO_OWNERS = np.empty(0, np.int64)


@dataclass(slots=True)
class PriorIntensity:
    """A predicted intensity whose components have their weights, but have yet to be moved."""

    components: Mixture  # the survivors, then the spawned, then the births
    intervals: Floats  # (n,) the seconds by which each is to be moved
    newborn: Mixture  # a uniform birth's Gaussian for each detection, and otherwise empty
    survival: float  # p_S
    expected_births: float
    owners: Ints  # the target of each of the first components


class IntensityPredictor:
    """The prediction step that the PHD, CPHD and PMB filters share."""

    def __init__(
        self, targets: TargetModel, kalman: KalmanFilter, spawning: Sequence[SpawnComponent] = ()
    ) -> None:
        self._targets, self._birth, self._kalman = targets, targets.birth, kalman
        self._spawn_offsets = configured_mixture(spawning, targets.motion) if spawning else None
        self._empty = Mixture.empty(targets.state_size)
        has_components = targets.birth.component_count > 0
        self._max_variance_ratio = MAX_MERGED_VARIANCE_RATIO if has_components else math.inf

    def predict(
        self, intensity: Mixture, pending_births: Mixture, scan: Scan, owners: Ints | None = None
    ) -> PriorIntensity:
        """Return the survivors, the spawned and the births, weighted but not yet moved.

        `pending_births` is what `self.pending_births` returned after the last scan. `owners` has
        the target of each of the first components, if the filter knows it.
        """
        birth, survival = self._birth, self._targets.survival(scan.interval)
        if birth.is_measurement_driven:
            # These were born at the last scan's time, and so must survive and move as others do.
            expected_births = survival * float(pending_births.weights.sum())
            births, birth_factor, birth_interval = pending_births, survival, scan.interval
        else:
            expected_births = self._expected_births(scan)
            births = birth.components(scan.platform)
            birth_factor, birth_interval = expected_births / birth.rate, 0.0
        if owners is None:
            owners = self._likely_owners(intensity) if self._targets.modes.count > 1 else NO_OWNERS
        intensity, owners = self._targets.modes.branch(intensity, owners, scan.interval)
        if self._spawn_offsets is not None:
            # This cancels the survival that is applied below, which spawning does not depend on.
            offsets = self._spawn_offsets._replace(weights=self._spawn_offsets.weights / survival)
            intensity = concatenate(intensity, _spawn(intensity, offsets))
        components, intervals = _survivors_and_births(
            intensity, survival, scan.interval, births, birth_factor, birth_interval
        )
        newborn = self._empty
        if birth.is_uniform:
            newborn = self._kalman.initiate(expected_births / scan.sensor.region_volume, scan)
            self._bound_odds(newborn.weights, expected_births, scan)
        return PriorIntensity(
            components,
            intervals,
            newborn,
            survival,
            expected_births,
            owners,
        )

    def pending_births(self, estimates: Estimates, scan: Scan) -> Mixture:
        """Return the components that a `measurement` birth adds to the next scan's prediction.

        There is one at each detection that is probably no target's, and they share the birth rate.
        For any other kind of birth there are none.
        """
        if not self._birth.is_measurement_driven:
            return self._empty
        masses = association_masses(estimates, len(scan.detections))
        unused = (masses <= LIKELY_TARGET).nonzero()[0]
        weight = min(self._expected_births(scan) / max(len(unused), 1), self._birth.max_existence)
        births = self._kalman.initiate(weight, scan)
        discount_births_in_clutter(births, scan)
        return take(births, unused)

    def prune_weight(self, configured: float, scan: Scan) -> float:
        """Return the pruning threshold, lowered where dense clutter would put newborns below it."""
        if self._birth.is_uniform or self._birth.is_measurement_driven:
            # A lone detection gives a newborn about the ratio of the two rates as its weight. The
            # threshold stays ten times below that.
            births = self._birth.expected(scan.interval)
            return min(configured, births / scan.conditions.clutter_rate / 10)
        return configured

    def reduction_settings(self, config: MixtureFilter, scan: Scan) -> ReductionSettings:
        """Return the configured pruning and merging, adjusted so that they spare the births."""
        prune_weight = self.prune_weight(config.prune_weight, scan)
        return ReductionSettings.from_config(config, prune_weight, self._max_variance_ratio)

    def _likely_owners(self, intensity: Mixture) -> Ints:
        """Group the components of a PHD that are so close that they are one target's modes."""
        count = len(intensity.weights)
        estimates = Estimates(*intensity, full(count, 0.0), np.full(count, NONE))
        settings = ReductionSettings(
            0.0, SAME_TARGET_DISTANCE, count, False, self._max_variance_ratio
        )
        groups, _ = prune_and_group(self._targets.modes.marginalise(estimates), 0, settings)
        return groups

    def _bound_odds(self, weights: Floats, expected_births: float, scan: Scan) -> None:
        """Bound, in place, the odds that each detection is a new target and not a false alarm.

        Those odds are the birth intensity `weights` over the clutter intensity.
        """
        clutter_rate, clutter = scan.conditions.clutter_rate, scan.conditions.clutter_intensities
        if scan.sensor.config.clutter_rate == "auto":
            min_odds = min(expected_births / clutter_rate, MIN_NEWBORN_ODDS)
            np.maximum(weights, min_odds * clutter, out=weights)
        if self._birth.max_existence < 1:
            max_odds = self._birth.max_existence / (1 - self._birth.max_existence)
            np.minimum(weights, max_odds * clutter, out=weights)

    def _expected_births(self, scan: Scan) -> float:
        return max(self._birth.expected(scan.interval), targets_after_gap(self._targets, scan))


def targets_after_gap(targets: TargetModel, scan: Scan) -> float:
    """Return the expected number of new targets in a first scan or after a gap, and otherwise 0.

    Targets that are already there should not have to wait for a small birth rate. Their number is
    estimated from the detections that exceed the clutter rate by two standard deviations.
    """
    survival = targets.survival(scan.interval) if scan.interval else 0.0
    if survival >= GAP_SURVIVAL:
        return 0.0
    count, clutter_rate = len(scan.detections), scan.conditions.clutter_rate
    surplus = count - clutter_rate - 2 * math.sqrt(clutter_rate)
    # A learnt clutter rate takes all of a first scan for clutter, and so leaves no surplus.
    presumes_targets = targets.presumes_targets or scan.sensor.config.clutter_rate == "auto"
    return (1 - survival) * max(surplus, presumes_targets * PRESUMED_TARGETS * math.sqrt(count))


def discount_births_in_clutter(births: Mixture, scan: Scan) -> None:
    """Lower, in place, the weights of births where learnt clutter is denser than its average.

    `births` must have one component for each of the scan's detections.
    """
    if scan.sensor.config.clutter_rate == "auto":
        average = scan.conditions.clutter_rate / scan.sensor.region_volume
        births.weights[:] *= (average / scan.conditions.clutter_intensities).clip(
            MIN_BIRTH_DISCOUNT, 1
        )


def _spawn(parents: Mixture, offsets: Mixture) -> Mixture:
    """Return a component for each parent and offset, with the offset added before the motion."""
    size = parents.means.shape[1]
    return Mixture(
        np.outer(parents.weights, offsets.weights).ravel(),
        (parents.means[:, np.newaxis] + offsets.means).reshape(-1, size),
        (parents.covariances[:, np.newaxis] + offsets.covariances).reshape(-1, size, size),
    )


@fixed_signature_kernel
def _survivors_and_births(
    intensity: Mixture,
    survival: float,
    interval: float,
    births: Mixture,
    birth_factor: float,
    birth_interval: float,
) -> tuple[Mixture, Floats]:
    """Return both as one mixture, each with its weights scaled, and each component's interval."""
    prior, survivors = concatenate_mixtures(intensity, births), len(intensity.weights)
    intervals = np.empty(len(prior.weights))
    for row in range(len(intervals)):
        prior.weights[row] *= survival if row < survivors else birth_factor
        intervals[row] = interval if row < survivors else birth_interval
    return prior, intervals
