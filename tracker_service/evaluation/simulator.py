"""A scenario's scans and their truth. It shares no code with the filters that it feeds."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker_service.config.scenario import Scenario
from tracker_service.config.sensors import PositionSensor, Sensor
from tracker_service.evaluation.traffic import Mover, draw_noise, follow, random_traffic, scripted

Floats = NDArray[np.float64]
Places = NDArray[np.complex128]

# Keeps files short, and is as fine as a sensor's noise may be.
DECIMALS = 6


class Sweep(NamedTuple):
    scan: dict[str, Any]
    truth: dict[str, Any]  # {"time", "targets": [{"id", "position", "velocity"}]}


def simulate(scenario: Scenario, seed: int | None) -> Iterator[Sweep]:
    return itertools.islice(simulate_endlessly(scenario, seed), scenario.scans)


def simulate_endlessly(scenario: Scenario, seed: int | None, epoch: float = 0.0) -> Iterator[Sweep]:
    """Scans come one interval after `epoch`, and at every interval from then on."""
    # Apart, so that another sensor sees the same targets.
    moving, sensing = np.random.default_rng(seed).spawn(2)
    for number, others in enumerate(random_traffic(scenario, moving), start=1):
        elapsed = round(number * scenario.interval, DECIMALS)
        time, movers = round(epoch + elapsed, DECIMALS), scripted(scenario, elapsed) + others
        own = follow(scenario.platform, 0.0, elapsed) if scenario.platform else Mover(0, 0j, 0j)
        detections, lags = _detect(scenario, movers, own, sensing)
        scan = {"time": time, "detections": detections.round(DECIMALS).tolist()}
        if scenario.turning_antenna:
            scan["detection_times"] = np.minimum((time - lags).round(DECIMALS), time).tolist()
        if scenario.platform:
            scan["platform"] = _state(own)
        targets = [{"id": mover.id, **_state(mover)} for mover in movers]
        yield Sweep(scan, {"time": time, "targets": targets})


def _state(mover: Mover) -> dict[str, list[float]]:
    return {
        name: [round(value.real, DECIMALS), round(value.imag, DECIMALS)]
        for name, value in (("position", mover.position), ("velocity", mover.velocity))
    }


def _detect(
    scenario: Scenario, movers: list[Mover], own: Mover, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Detections, and how long before the scan's time each was made. A turn ends at north."""
    sensor, sweep = scenario.config.sensor, scenario.interval * scenario.turning_antenna
    detectable, rate = float(sensor.detection_probability), float(sensor.clutter_rate)
    seen = list(itertools.compress(movers, random.random(len(movers)) < detectable))
    offsets = np.array([mover.position - own.position for mover in seen], complex)
    closing = np.array([mover.velocity - own.velocity for mover in seen], complex)
    lags = sweep * (1 - _bearings(offsets) / 360)
    plots = _measure(sensor, offsets - lags * closing, closing, own)
    plots += draw_noise(sensor.noise_std, sensor.noise_mixture, len(seen), random)

    low, high = np.array(sensor.region).T
    alarms = low + (high - low) * random.random((random.poisson(rate), len(low)))
    detections = np.concatenate((plots, alarms))
    alarm_lags = np.zeros(len(alarms))
    if "bearing" in sensor.columns:
        bearing = sensor.columns.index("bearing")
        detections[:, bearing] %= 360
        alarm_lags = sweep * (1 - alarms[:, bearing] % 360 / 360)
    lags = np.concatenate((lags, alarm_lags))
    if "range" in sensor.columns:
        detections[:, 0] = np.abs(detections[:, 0])
    order = np.argsort(-lags) if sweep else random.permutation(len(lags))
    return detections[order], lags[order]


def _bearings(offsets: Places) -> Floats:
    return np.degrees(np.arctan2(offsets.real, offsets.imag)) % 360


def _measure(sensor: Sensor, offsets: Places, closing: Places, own: Mover) -> Floats:
    if isinstance(sensor, PositionSensor):
        places = offsets if sensor.relative else offsets + own.position
        return np.column_stack((places.real, places.imag))
    columns = {"range": np.abs(offsets), "bearing": _bearings(offsets)}
    columns["range_rate"] = (closing * np.exp(-1j * np.angle(offsets))).real
    return np.column_stack([columns[name] for name in sensor.columns])
