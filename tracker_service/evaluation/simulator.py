"""Endless traffic around a turning radar. It shares no code with the filters that it feeds."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Scenario:
    """A scene, and the configuration of a range-bearing sensor, which it obeys."""

    config: dict[str, Any]
    interval: float  # seconds for one turn of the antenna
    targets: int  # how many there usually are
    speeds: tuple[float, float]
    turn_rate: float  # the sharpest, in degrees a second


class Sweep(NamedTuple):
    scan: dict[str, Any]
    truth: dict[int, list[float]]  # each target's position at the scan's time, by id


@dataclass
class _Target:
    id: int
    position: Floats
    speed: float
    course: float  # radians from north
    turning: float = 0.0  # radians a second

    @property
    def velocity(self) -> Floats:
        return self.speed * _direction(self.course)


def simulate(scenario: Scenario, start: float, seed: int | None = None) -> Iterator[Sweep]:
    """Targets enter at the edge of coverage, hold course but for a turn now and then, and leave."""
    random, ids = np.random.default_rng(seed), itertools.count(1)
    reach = scenario.config["sensor"]["region"][0][1]

    def appear(distance: float) -> _Target:
        bearing = random.uniform(0, 2 * np.pi)
        inward = bearing + np.pi + random.choice([-1, 1]) * random.uniform(0.15, 0.9)
        speed = random.uniform(*scenario.speeds)
        return _Target(next(ids), distance * _direction(bearing), speed, inward)

    targets = [appear(reach * random.uniform(0.2, 0.95)) for _ in range(scenario.targets)]
    crossing_scans = 1.7 * reach / np.mean(scenario.speeds) / scenario.interval
    for turn in itertools.count():
        time = round(start + turn * scenario.interval, 3)
        truth = {target.id: target.position.tolist() for target in targets}
        yield Sweep(_detect(scenario, targets, time, random), truth)
        for target in targets:
            _steer(target, scenario, random)
        targets = [target for target in targets if np.hypot(*target.position) <= reach]
        arrivals = random.poisson(scenario.targets / crossing_scans)
        targets += [appear(0.99 * reach) for _ in range(arrivals)]


def _direction(bearing: float) -> Floats:
    return np.array([np.sin(bearing), np.cos(bearing)])


def _steer(target: _Target, scenario: Scenario, random: np.random.Generator) -> None:
    if target.turning and random.random() < 0.15:
        target.turning = 0.0
    elif random.random() < 0.01:
        target.turning = np.radians(random.uniform(-scenario.turn_rate, scenario.turn_rate))
    before = target.velocity
    target.course += target.turning * scenario.interval
    target.position = target.position + (before + target.velocity) / 2 * scenario.interval


def _detect(
    scenario: Scenario, targets: list[_Target], time: float, random: np.random.Generator
) -> dict[str, Any]:
    """One clockwise turn of the antenna, which reaches north at `time`."""
    sensor = scenario.config["sensor"]

    def lag(bearing: float) -> float:
        return scenario.interval * (1 - bearing % 360 / 360)

    plots = []
    for target in targets:
        if random.random() < sensor["detection_probability"]:
            seen = lag(np.degrees(np.arctan2(*target.position)))
            east, north = target.position - seen * target.velocity
            exact = np.hypot(east, north), np.degrees(np.arctan2(east, north))
            distance, bearing = random.normal(exact, sensor["noise_std"])
            plots.append((time - seen, abs(distance), bearing % 360))
    for _ in range(random.poisson(sensor["clutter_rate"])):
        distance, bearing = random.uniform(*np.transpose(sensor["region"]))
        plots.append((time - lag(bearing), distance, bearing))
    table = np.round(sorted(plots), 3).reshape(-1, 3)
    return {
        "time": time,
        "detections": table[:, 1:].tolist(),
        "detection_times": np.minimum(table[:, 0], time).tolist(),
    }
