"""The single-target steps, predict, update and start, over a whole mixture and for any model."""

import numpy as np

from tracker_service.tracking.arrays import Floats, Ints, Linear, Mixture, filled, take, totals
from tracker_service.tracking.gaussian.correction import (
    Gating,
    Pairs,
    correct,
    gate_and_correct,
    gate_reaches,
    transformed_covariances,
)
from tracker_service.tracking.gaussian.transforms import TRANSFORMS
from tracker_service.tracking.models.motion import ConstantVelocity
from tracker_service.tracking.models.world import World
from tracker_service.tracking.neighbours import Capacity, offsets, pairs_in_boxes
from tracker_service.tracking.scan import Scan

# A gate that holds more detections says little about which is its target's, and is narrowed.
GATE_CAPACITY = 32
# But a birth component stands for any number of targets. Theirs share this many detections.
BIRTH_CAPACITY = 200_000


class Kalman:
    def __init__(self, world: World, transform: str, gate: float) -> None:
        self._world, self._motion, self._sensor = world, world.motion, world.sensor
        self._transform = TRANSFORMS[transform]
        births = world.birth.component_count
        self._capacity = Capacity(GATE_CAPACITY, BIRTH_CAPACITY // births if births else 0, births)
        self._gate = gate
        self._state_periods = np.zeros(world.state_size)

    def predict(self, mixture: Mixture, intervals: Floats, scan: Scan) -> Mixture:
        """Move each component on by its own interval."""
        if type(self._motion) is ConstantVelocity:
            return self._motion.predict_straight(mixture, intervals, scan.interval)
        moved = self._transform(
            lambda states, times: self._motion.move(states, times, scan.interval),
            mixture,
            intervals,
            self._state_periods,
        )
        covariances = transformed_covariances(moved, mixture.covariances)
        return Mixture(mixture.weights, moved.values, covariances)

    def observe(self, prior: Mixture, ages: Floats, scan: Scan) -> tuple[Mixture, Pairs]:
        """Bring components `ages` seconds old to the scan's time: undetected, and detected.

        The configuration's birth components, if it has any, must come last.
        """
        predicted = self.predict(prior, ages, scan)
        if scan.lags is None:
            seen = self._project(predicted, np.zeros(len(ages)), scan)
            periods = self._sensor.periods
            return predicted, gate_and_correct(
                predicted, seen, scan.detections, periods, self._gating(scan)
            )
        near = self._near_during_sweep(prior, ages, predicted, scan.lags.max(initial=0), scan)
        return predicted, self._correct_when_seen(prior, ages, near, scan.lags[near[1]], scan)

    def detect(self, prior: Mixture, ages: Floats, scan: Scan) -> tuple[Mixture, Floats, Pairs]:
        """`observe` for an intensity, with the share of each component that is missed.

        A component that leaves a blanking zone would keep its whole weight and get its detection's
        too. So it counts as exposed as far as a detection says that it is.
        """
        predicted, pairs = self.observe(prior, ages, scan)
        missed = self._world.missed(predicted, scan)
        if self._world.blanking.zones:
            clutter = scan.conditions.clutter[pairs.detections]
            odds = totals(pairs.weights / clutter, pairs.components, len(missed))
            unseen = predicted.weights / (predicted.weights + odds + np.finfo(float).tiny)
            missed = np.maximum(missed * unseen, 1 - scan.conditions.detection_probability)
        return predicted, missed, pairs

    def start(self, weight: float, scan: Scan) -> Mixture:
        """A new target at each detection, as it stands at the scan's time."""
        born = self._world.birth.at_rest(weight, *self._world.locate(scan))
        self._sensor.set_off(born, scan)
        return born if scan.lags is None else self.predict(born, scan.lags, scan)

    def peak_likelihoods(self, predicted: Mixture, scan: Scan) -> Floats:
        """Of a detection just where each component is expected, were its columns independent."""
        stds = self._gates(predicted, 0.0, scan)[1] / self._gate
        peaks: Floats = 1 / (np.sqrt(2 * np.pi) * stds).prod(axis=1)
        return peaks

    def _gating(self, scan: Scan) -> Gating:
        return Gating(self._gate, scan.conditions.detection_probability, self._capacity)

    def _project(self, mixture: Mixture, lags: Floats, scan: Scan) -> Linear:
        return self._transform(
            lambda states, times: self._sensor.measure(states, times, scan.platform),
            mixture,
            lags,
            self._sensor.periods,
        )

    def _gates(self, mixture: Mixture, lag: float, scan: Scan) -> tuple[Floats, Floats]:
        seen = self._project(mixture, filled(len(mixture.weights), lag), scan)
        innovations = transformed_covariances(seen, mixture.covariances)
        return seen.values, gate_reaches(innovations, self._gate)

    def _near_during_sweep(
        self, prior: Mixture, ages: Floats, predicted: Mixture, sweep: float, scan: Scan
    ) -> tuple[Ints, Ints]:
        """Search a box that holds each gate both as the sweep began and as it ended."""
        first, first_reaches = self._gates(self.predict(prior, ages - sweep, scan), sweep, scan)
        last, last_reaches = self._gates(predicted, 0.0, scan)
        periods = self._sensor.periods
        shifts = offsets(first, last, periods)
        reaches = np.maximum(first_reaches, last_reaches) + np.abs(shifts) / 2
        return pairs_in_boxes(last + shifts / 2, reaches, scan.detections, periods, self._capacity)

    def _correct_when_seen(
        self, prior: Mixture, ages: Floats, near: tuple[Ints, Ints], lags: Floats, scan: Scan
    ) -> Pairs:
        """Update each pair at its detection's own time, then carry it on to the scan's."""
        rows, columns = near
        then = self.predict(take(prior, rows), ages[rows] - lags, scan)
        seen = self._project(then, lags, scan)
        innovations = transformed_covariances(seen, then.covariances)
        each, periods = (np.arange(len(rows)), columns), self._sensor.periods
        pairs = correct(then, seen, innovations, each, scan.detections, periods, self._gating(scan))
        now = self.predict(Mixture(*pairs[:3]), lags[pairs.components], scan)
        return Pairs(*now, rows[pairs.components], pairs.detections)
