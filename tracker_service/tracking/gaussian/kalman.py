"""The extended or unscented Kalman filter, applied to every component of a mixture at once."""

import numpy as np

from tracker_service.tracking.gaussian.capacity import max_pairs, pairs_heaviest_first
from tracker_service.tracking.gaussian.transforms import TRANSFORMS
from tracker_service.tracking.gaussian.update import (
    GatedUpdates,
    GateSettings,
    gate_and_update,
    gate_half_widths,
    transformed_covariances,
    update_pairs,
)
from tracker_service.tracking.models.motion.constant_velocity import ConstantVelocityModel
from tracker_service.tracking.models.sensors.doppler import are_rates_ambiguous, ignore_range_rates
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import (
    Floats,
    Ints,
    concatenate,
    full,
    group_sums,
    take,
)
from tracker_service.tracking.numerics.mixture import Linearisation, Mixture
from tracker_service.tracking.numerics.periodic import wrapped_differences
from tracker_service.tracking.numerics.spatial_index import BoxCapacity, pairs_in_boxes
from tracker_service.tracking.scan import Scan

# A gate that holds more detections says little about which is its target's, and is narrowed.
# Without this limit, the work after a gap in a busy scene grows about as the cube of the scene.
MAX_DETECTIONS_IN_GATE = 32
# A birth component stands for any number of targets, so the births' gates share a larger limit.
MAX_DETECTIONS_IN_BIRTH_GATES = 200_000
# The gates of this many components cannot hold as many pairs as any filter has capacity for.
FEW_COMPONENTS = 2_000
# Pairs that each have their own time are updated this many at once, which bounds the memory.
PAIRS_PER_BLOCK = 10_000


class KalmanFilter:
    """The single-target steps that all the filters share: predict, update and initiate.

    It holds no state. A `prior` is a mixture that has yet to be predicted to the scan's time, and
    `intervals` are the seconds by which each of its components is to be predicted.
    """

    def __init__(self, targets: TargetModel, transform: str, gate: float) -> None:
        """`transform` is "extended" or "unscented", and `gate` is in standard deviations."""
        self._motion, self._birth = targets.motion, targets.birth
        self._transform, self._gate = TRANSFORMS[transform], gate
        births = targets.birth.component_count
        per_birth = MAX_DETECTIONS_IN_BIRTH_GATES // births if births else 0
        self._capacity = BoxCapacity(MAX_DETECTIONS_IN_GATE, per_birth, births)
        self._state_periods = np.zeros(targets.state_size)

    def predict(self, mixture: Mixture, intervals: Floats, scan: Scan) -> Mixture:
        """Return m' = f(m) and P' = F P Fᵀ + Q for each component, with its weight unchanged."""
        if type(self._motion) is ConstantVelocityModel:
            return self._motion.predict_linear(mixture, intervals, scan.interval)
        moved = self._transform(
            lambda states, times: self._motion.linearise(states, times, scan.interval),
            mixture,
            intervals,
            self._state_periods,
        )
        covariances = transformed_covariances(moved, mixture.covariances)
        return Mixture(mixture.weights, moved.values, covariances)

    def predict_and_update(
        self, prior: Mixture, intervals: Floats, scan: Scan
    ) -> tuple[Mixture, GatedUpdates]:
        """Return the components at the scan's time: as predicted, and as updated by detections.

        The birth model's own components, if the prior has them, must come last.
        """
        predicted = self.predict(prior, intervals, scan)
        if scan.lags is None:
            measured = self._measure(predicted, np.zeros(len(intervals)), scan)
            periods, settings = scan.sensor.measurement.periods, self._settings(scan)
            if len(intervals) > FEW_COMPONENTS:
                return predicted, self._update_within_capacity(predicted, measured, scan)
            updates = gate_and_update(predicted, measured, scan.detections, periods, settings)
            return predicted, updates
        pairs = self._pairs_during_sweep(
            prior, intervals, predicted, scan.lags.max(initial=0), scan
        )
        lags = scan.lags[pairs[1]]
        if len(lags) <= PAIRS_PER_BLOCK:
            return predicted, self._update_at_detection_times(prior, intervals, pairs, lags, scan)
        blocks = []
        for start in range(0, len(lags), PAIRS_PER_BLOCK):
            block = slice(start, start + PAIRS_PER_BLOCK)
            some = pairs[0][block], pairs[1][block]
            blocks.append(
                self._update_at_detection_times(prior, intervals, some, lags[block], scan)
            )
        return predicted, concatenate(*blocks)

    def phd_terms(
        self, prior: Mixture, intervals: Floats, scan: Scan
    ) -> tuple[Mixture, Floats, GatedUpdates]:
        """Do `predict_and_update` for a PHD, and also return each miss probability."""
        predicted, updates = self.predict_and_update(prior, intervals, scan)
        miss_probabilities = scan.miss_probabilities(predicted)
        if scan.sensor.blanking.zones:
            # A component that has just left a zone has a p_D near 0, so it would keep all its
            # weight as missed and gain its detection's too. Its miss probability is therefore
            # lowered as far as the detections support it, but not below that outside the zones.
            clutter = scan.conditions.clutter_intensities[updates.detection_indices]
            odds = group_sums(
                updates.weights / clutter, updates.component_indices, len(miss_probabilities)
            )
            undetected = predicted.weights / (predicted.weights + odds + np.finfo(float).tiny)
            miss_probabilities = np.maximum(
                miss_probabilities * undetected, 1 - scan.conditions.hit_probability
            )
        return predicted, miss_probabilities, updates

    def initiate(self, weight: float, scan: Scan) -> Mixture:
        """Return a new target of that weight for each detection, predicted to the scan's time."""
        born = self._birth.at_positions(weight, *scan.detection_positions())
        scan.sensor.measurement.initialise_velocities(born, scan.detections, scan.platform)
        return born if scan.lags is None else self.predict(born, scan.lags, scan)

    def peak_likelihoods(self, predicted: Mixture, scan: Scan) -> Floats:
        """Return each component's q(z) at the centre of its gate, taking S to be diagonal."""
        stds = self._gate_boxes(predicted, 0.0, scan)[1] / self._gate
        peaks: Floats = 1 / (np.sqrt(2 * np.pi) * stds).prod(axis=1)
        return peaks

    def _settings(self, scan: Scan) -> GateSettings:
        return GateSettings(self._gate, scan.conditions.detection_probability, self._capacity)

    def _measure(self, mixture: Mixture, lags: Floats, scan: Scan) -> Linearisation:
        """Linearise the scan's measurement model about each component."""
        measurement, periods = scan.sensor.measurement, scan.sensor.measurement.periods
        measured = self._transform(
            lambda states, times: measurement.linearise(states, times, scan.platform),
            mixture,
            lags,
            periods,
        )
        # Of the third columns that a sensor may have, only a range rate can wrap around.
        if len(periods) > 2 and periods[2]:
            jacobians = measurement.linearise(mixture.means, lags, scan.platform).jacobians
            is_ambiguous = are_rates_ambiguous(jacobians, mixture.covariances, periods[2])
            ignore_range_rates(measured, is_ambiguous, periods[2])
        return measured

    def _gate_boxes(self, mixture: Mixture, lag: float, scan: Scan) -> tuple[Floats, Floats]:
        """Return the centre and half-widths of the box around each gate, `lag` seconds ago."""
        measured = self._measure(mixture, full(len(mixture.weights), lag), scan)
        innovation_covariances = transformed_covariances(measured, mixture.covariances)
        return measured.values, gate_half_widths(innovation_covariances, self._gate)

    def _pairs(
        self, weights: Floats, boxes: tuple[Floats, Floats], scan: Scan
    ) -> tuple[Ints, Ints]:
        """Return the pairs of a component and a detection in its box, as far as capacity allows."""
        periods = scan.sensor.measurement.periods
        if len(weights) <= FEW_COMPONENTS:
            return pairs_in_boxes(*boxes, scan.detections, periods, self._capacity)
        total = max_pairs(scan.sensor.config, len(self._state_periods))
        capacity = self._capacity._replace(total=total)
        pairs, has_shed = pairs_heaviest_first(weights, boxes, scan.detections, periods, capacity)
        scan.has_shed_load |= has_shed
        return pairs

    def _update_within_capacity(
        self, predicted: Mixture, measured: Linearisation, scan: Scan
    ) -> GatedUpdates:
        """Do `gate_and_update` for so many components that the lightest may have to go without."""
        covariances = transformed_covariances(measured, predicted.covariances)
        boxes = measured.values, gate_half_widths(covariances, self._gate)
        pairs = self._pairs(predicted.weights, boxes, scan)
        periods, settings = scan.sensor.measurement.periods, self._settings(scan)
        return update_pairs(
            predicted, measured, covariances, pairs, scan.detections, periods, settings
        )

    def _pairs_during_sweep(
        self, prior: Mixture, intervals: Floats, predicted: Mixture, duration: float, scan: Scan
    ) -> tuple[Ints, Ints]:
        """Return the (component, detection) pairs that may pass the gate at the detection's time.

        A gate moves during the `duration` seconds of the antenna's sweep. The search therefore uses
        a box that holds it both at the start and at the end.
        """
        at_start = self.predict(prior, intervals - duration, scan)
        first, first_half_widths = self._gate_boxes(at_start, duration, scan)
        last, last_half_widths = self._gate_boxes(predicted, 0.0, scan)
        periods = scan.sensor.measurement.periods
        shifts = wrapped_differences(first, last, periods)
        centres = last + shifts / 2
        half_widths = np.maximum(first_half_widths, last_half_widths) + np.abs(shifts) / 2
        return self._pairs(prior.weights, (centres, half_widths), scan)

    def _update_at_detection_times(
        self, prior: Mixture, intervals: Floats, pairs: tuple[Ints, Ints], lags: Floats, scan: Scan
    ) -> GatedUpdates:
        """Update each pair at its detection's own time, and then predict it to the scan's."""
        rows, columns = pairs
        at_detection = self.predict(take(prior, rows), intervals[rows] - lags, scan)
        measured = self._measure(at_detection, lags, scan)
        updates = update_pairs(
            at_detection,
            measured,
            transformed_covariances(measured, at_detection.covariances),
            (np.arange(len(rows)), columns),
            scan.detections,
            scan.sensor.measurement.periods,
            self._settings(scan),
        )
        # Each pair had a component of its own, so these indices are those of the pairs that passed.
        passed = updates.component_indices
        at_scan = self.predict(Mixture(*updates[:3]), lags[passed], scan)
        return GatedUpdates(*at_scan, rows[passed], updates.detection_indices)
