"""The simulator, which turns a scenario into scans and their ground truth.

It shares no code with the filters, so a mistake in one of their models cannot cancel itself out.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker_service.config.scenario import Scenario
from tracker_service.config.sensors import DopplerSensor, PositionSensor, Sensor
from tracker_service.evaluation.ground_truth import (
    TrueState,
    random_traffic,
    sample_noise,
    scripted_targets,
    state_on_course,
)

Floats = NDArray[np.float64]
# Vectors in the plane, as east + i north.
Vectors = NDArray[np.complex128]

# Numbers are rounded to keep files short. Six places match the smallest noise a sensor may have.
DECIMALS = 6


class SimulatedScan(NamedTuple):
    """One scan with the truth at its time."""

    scan: dict[str, Any]
    """The scan as a sensor would send it, which also makes the arguments of `Tracker.update`."""
    truth: dict[str, Any]
    """The `time`, and the `targets`, each with its `id`, `position` and `velocity`."""


def simulate(scenario: Scenario, seed: int | None) -> Iterator[SimulatedScan]:
    """Yield the scenario's scans. A seed always gives the same ones, and None gives new ones."""
    return itertools.islice(simulate_endlessly(scenario, seed), scenario.scans)


def simulate_endlessly(
    scenario: Scenario, seed: int | None, epoch: float = 0.0
) -> Iterator[SimulatedScan]:
    """Yield scans without end, whatever `scenario.scans` says.

    Args:
        scenario: What to simulate.
        seed: The seed of all the random numbers, or None for an unpredictable one.
        epoch: The scenario's time 0, in seconds. The first scan is one interval after it.
    """
    # With separate generators, a change to the sensor leaves the targets' motion the same.
    motion_rng, sensor_rng = np.random.default_rng(seed).spawn(2)
    for number, traffic in enumerate(random_traffic(scenario, motion_rng), start=1):
        elapsed = round(number * scenario.interval, DECIMALS)
        time = round(epoch + elapsed, DECIMALS)
        targets = scripted_targets(scenario, elapsed) + traffic
        if scenario.platform:
            platform = state_on_course(scenario.platform, 0.0, elapsed)
        else:
            platform = TrueState(0, 0j, 0j)
        detections, lags = _detect(scenario, targets, platform, sensor_rng)
        scan = {"time": time, "detections": detections.round(DECIMALS).tolist()}
        if scenario.turning_antenna:
            scan["detection_times"] = np.minimum((time - lags).round(DECIMALS), time).tolist()
        if scenario.platform:
            scan["platform"] = _position_and_velocity(platform)
        truth = [{"id": target.id, **_position_and_velocity(target)} for target in targets]
        yield SimulatedScan(scan, {"time": time, "targets": truth})


def _position_and_velocity(state: TrueState) -> dict[str, list[float]]:
    return {
        name: [round(value.real, DECIMALS), round(value.imag, DECIMALS)]
        for name, value in (("position", state.position), ("velocity", state.velocity))
    }


def _detect(
    scenario: Scenario, targets: list[TrueState], platform: TrueState, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return one scan's detections, false alarms included, and the lag of each.

    The shapes are (detections, columns) and (detections,). A lag is how many seconds before the
    scan's time the detection was made. A turning antenna sweeps clockwise and reaches north at the
    scan's time. With any other sensor, every lag is 0.
    """
    sensor = scenario.config.sensor
    rotation_period = scenario.interval if scenario.turning_antenna else 0.0

    is_detected = rng.random(len(targets)) < float(sensor.detection_probability)
    detected = list(itertools.compress(targets, is_detected))
    offsets = np.array([target.position - platform.position for target in detected], complex)
    velocities = np.array([target.velocity - platform.velocity for target in detected], complex)
    target_lags = rotation_period * (1 - _bearings(offsets) / 360)
    plots = _measure(sensor, offsets - target_lags * velocities, velocities, platform)
    plots += sample_noise(sensor.noise_std, sensor.noise_mixture, len(detected), rng)

    # Clutter is Poisson in number, and uniform over the region in the sensor's own coordinates.
    low, high = np.array(sensor.region).T
    clutter_count = rng.poisson(float(sensor.clutter_rate))
    clutter = low + (high - low) * rng.random((clutter_count, len(low)))
    clutter_lags = np.zeros(len(clutter))

    detections = np.concatenate((plots, clutter))
    if "bearing" in sensor.columns:
        bearing = sensor.columns.index("bearing")
        detections[:, bearing] %= 360
        clutter_lags = rotation_period * (1 - clutter[:, bearing] % 360 / 360)
    if isinstance(sensor, DopplerSensor) and (limit := sensor.unambiguous_range_rate):
        detections[:, 2] = (detections[:, 2] + limit) % (2 * limit) - limit
    if "range" in sensor.columns:
        # Noise can take the range of a close target below zero.
        detections[:, 0] = np.abs(detections[:, 0])
    lags = np.concatenate((target_lags, clutter_lags))
    # The order must not reveal which detections are of targets.
    order = np.argsort(-lags) if scenario.turning_antenna else rng.permutation(len(lags))
    return detections[order], lags[order]


def _bearings(offsets: Vectors) -> Floats:
    """Return the direction of each vector, in degrees clockwise from north."""
    return np.degrees(np.arctan2(offsets.real, offsets.imag)) % 360


def _measure(sensor: Sensor, offsets: Vectors, velocities: Vectors, platform: TrueState) -> Floats:
    """Return noiseless detections, given positions and velocities relative to the platform."""
    if isinstance(sensor, PositionSensor):
        positions = offsets if sensor.relative else offsets + platform.position
        return np.column_stack((positions.real, positions.imag))
    columns = {
        "range": np.abs(offsets),
        "bearing": _bearings(offsets),
        # The range rate is the velocity's component along the line of sight.
        "range_rate": (velocities * np.exp(-1j * np.angle(offsets))).real,
    }
    if isinstance(sensor, DopplerSensor):
        columns["range_rate"] = sensor.range_rate_sign * columns["range_rate"]
    return np.column_stack([columns[name] for name in sensor.columns])
