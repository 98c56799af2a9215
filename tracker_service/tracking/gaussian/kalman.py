"""The single-target steps, predict, update and start, over a whole mixture and for any model."""

import numpy as np

from tracker_service.tracking.arrays import Floats, Ints, Linear, Mixture, filled, take
from tracker_service.tracking.gaussian.correction import (
    Gating,
    Pairs,
    correct,
    gate_and_correct,
    gate_reaches,
    transformed_covariances,
)
from tracker_service.tracking.gaussian.transforms import TRANSFORMS
from tracker_service.tracking.models.world import World
from tracker_service.tracking.neighbours import Capacity, pairs_in_boxes
from tracker_service.tracking.scan import Scan

# A gate that holds more detections says little about which is its target's, and is narrowed.
GATE_CAPACITY = 32
# But a birth component stands for any number of targets. Theirs share this many detections.
BIRTH_CAPACITY = 200_000


class Kalman:
    def __init__(self, world: World, transform: str, gate: float) -> None:
        self._motion, self._sensor, self._birth = world.motion, world.sensor, world.birth
        self._transform = TRANSFORMS[transform]
        births = world.birth.component_count
        capacity = Capacity(GATE_CAPACITY, BIRTH_CAPACITY // births if births else 0, births)
        self._gating = Gating(gate, world.detection_probability, capacity)
        self._state_periods = np.zeros(world.state_size)

    def move(self, mixture: Mixture, intervals: Floats, scan: Scan) -> Linear:
        """The motion of each component over its own interval."""
        return self._transform(
            lambda states, times: self._motion.move(states, times, scan.interval),
            mixture,
            intervals,
            self._state_periods,
        )

    def predict(self, mixture: Mixture, intervals: Floats, scan: Scan) -> Mixture:
        moved = self.move(mixture, intervals, scan)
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
                predicted, seen, scan.detections, periods, self._gating
            )
        near = self._near_during_sweep(prior, ages, predicted, scan.lags.max(), scan)
        return predicted, self._correct_when_seen(prior, ages, near, scan.lags[near[1]], scan)

    def start(self, weight: float, scan: Scan) -> Mixture:
        """A new target at each detection, as it stands at the scan's time."""
        lags = np.zeros(len(scan.detections)) if scan.lags is None else scan.lags
        places = self._sensor.locate(scan.detections, lags, scan.platform)
        born = self._birth.at_rest(weight, *places)
        return born if scan.lags is None else self.predict(born, lags, scan)

    def peak_likelihoods(self, predicted: Mixture, scan: Scan) -> Floats:
        """Of a detection just where each component is expected, were its columns independent."""
        stds = self._gates(predicted, 0.0, scan)[1] / self._gating.gate
        peaks: Floats = 1 / (np.sqrt(2 * np.pi) * stds).prod(axis=1)
        return peaks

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
        return seen.values, gate_reaches(innovations, self._gating.gate)

    def _near_during_sweep(
        self, prior: Mixture, ages: Floats, predicted: Mixture, sweep: float, scan: Scan
    ) -> tuple[Ints, Ints]:
        """Search a box that holds each gate both as the sweep began and as it ended."""
        first, first_reaches = self._gates(self.predict(prior, ages - sweep, scan), sweep, scan)
        last, last_reaches = self._gates(predicted, 0.0, scan)
        periods, shifts = self._sensor.periods, first - last
        shifts -= periods * np.round(shifts / np.where(periods > 0, periods, np.inf))
        reaches = np.maximum(first_reaches, last_reaches) + np.abs(shifts) / 2
        return pairs_in_boxes(
            last + shifts / 2, reaches, scan.detections, periods, self._gating.capacity
        )

    def _correct_when_seen(
        self, prior: Mixture, ages: Floats, near: tuple[Ints, Ints], lags: Floats, scan: Scan
    ) -> Pairs:
        """Update each pair at its detection's own time, then carry it on to the scan's."""
        rows, columns = near
        then = self.predict(take(prior, rows), ages[rows] - lags, scan)
        seen = self._project(then, lags, scan)
        innovations = transformed_covariances(seen, then.covariances)
        each, periods = (np.arange(len(rows)), columns), self._sensor.periods
        pairs = correct(then, seen, innovations, each, scan.detections, periods, self._gating)
        now = self.predict(Mixture(*pairs[:3]), lags[pairs.components], scan)
        return Pairs(*now, rows[pairs.components], pairs.detections)
