"""Where a scenario's targets truly are. Places and velocities are complex: east + i north."""

import cmath
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tracker_service.config.noise import NoisePart
from tracker_service.config.scenario import Course, PassingTraffic, ScatteredTraffic, Scenario

# The chance in a scan that a passing target begins a turn, and that it ends one.
TURN_BEGINS, TURN_ENDS = 0.01, 0.15
# The mean length of a passing target's way, in radii.
CROSSING = 1.7


@dataclass
class Mover:
    id: int
    position: complex
    velocity: complex
    turning: float = 0.0  # degrees a second, clockwise

    def advance(self, seconds: float) -> None:
        spin = -1j * math.radians(self.turning)
        turned = cmath.exp(spin * seconds)
        slight = abs(spin * seconds) < 1e-8
        self.position += self.velocity * (seconds if slight else (turned - 1) / spin)
        self.velocity *= turned


def follow(course: Course, start: float, time: float, number: int = 0) -> Mover:
    """Where a course that began at `start` has led by `time`."""
    mover, now = Mover(number, complex(*course.position), complex(*course.velocity)), start
    for turn in course.turns:
        for rate, until in ((0.0, turn.start), (turn.rate, turn.end)):
            mover.turning, later = rate, max(min(until, time), now)
            mover.advance(later - now)
            now = later
    mover.turning = 0.0
    mover.advance(time - now)
    return mover


def scripted(scenario: Scenario, time: float) -> list[Mover]:
    return [
        follow(target, target.appears, time, number)
        for number, target in enumerate(scenario.targets, start=1)
        if target.appears <= time and (target.disappears is None or time <= target.disappears)
    ]


def random_traffic(scenario: Scenario, random: np.random.Generator) -> Iterator[list[Mover]]:
    """The targets at each scan in turn, without end."""
    ids = itertools.count(len(scenario.targets) + 1)
    match scenario.traffic:
        case ScatteredTraffic():
            return _scattered(scenario, scenario.traffic, ids, random)
        case PassingTraffic():
            return _passing(scenario.interval, scenario.traffic, ids, random)
    return itertools.repeat([])


def draw_noise(
    stds: list[float] | None,
    mixture: list[NoisePart] | None,
    count: int,
    random: np.random.Generator,
) -> NDArray[np.float64]:
    if mixture is None:
        return random.normal(0, stds or [], (count, len(stds or [])))
    weights = np.array([part.weight for part in mixture])
    parts = random.choice(len(mixture), count, p=weights / weights.sum())
    means = np.array([part.mean or [0.0] * len(part.std) for part in mixture])
    spreads = np.array([part.std for part in mixture])
    return random.normal(means[parts], spreads[parts], (count, means.shape[1]))


def _scattered(
    scenario: Scenario, traffic: ScatteredTraffic, ids: Iterator[int], random: np.random.Generator
) -> Iterator[list[Mover]]:
    """Targets are born anywhere, accelerate and die, all as the configuration has them do."""
    config, interval, fastest = scenario.config, scenario.interval, traffic.max_speed
    (west, east), (south, north) = traffic.area
    std, survival = config.motion.acceleration_std, config.survival_probability**interval

    def appear() -> Mover:
        position = complex(random.uniform(west, east), random.uniform(south, north))
        return Mover(next(ids), position, complex(*random.uniform(-fastest, fastest, 2)))

    movers = [appear() for _ in range(traffic.initial)]
    while True:
        yield movers
        movers = list(itertools.compress(movers, random.random(len(movers)) < survival))
        pushes = draw_noise([std or 0.0] * 2, config.motion.noise_mixture, len(movers), random)
        for mover, push in zip(movers, pushes.tolist(), strict=True):
            gain = interval * complex(*push)
            mover.position += interval * (mover.velocity + gain / 2)
            mover.velocity += gain
        movers += [appear() for _ in range(random.poisson(config.birth.rate))]


def _passing(
    interval: float, traffic: PassingTraffic, ids: Iterator[int], random: np.random.Generator
) -> Iterator[list[Mover]]:
    """Targets enter a circle, hold course but for a turn now and then, and leave."""

    def appear(radii: float) -> Mover:
        outward = cmath.exp(1j * random.uniform(0, 2 * math.pi))
        inward = -outward * cmath.exp(1j * random.choice([-1, 1]) * random.uniform(0.15, 0.9))
        speed = random.uniform(traffic.speeds[0], traffic.speeds[1])
        return Mover(next(ids), radii * traffic.radius * outward, speed * inward)

    movers = [appear(random.uniform(0.2, 0.95)) for _ in range(traffic.usual)]
    crossing_scans = max(CROSSING * traffic.radius / float(np.mean(traffic.speeds)) / interval, 1)
    while True:
        yield movers
        for mover in movers:
            if mover.turning and random.random() < TURN_ENDS:
                mover.turning = 0.0
            elif random.random() < TURN_BEGINS:
                mover.turning = random.uniform(-traffic.turn_rate, traffic.turn_rate)
            mover.advance(interval)
        movers = [mover for mover in movers if abs(mover.position) <= traffic.radius]
        movers += [appear(0.99) for _ in range(random.poisson(traffic.usual / crossing_scans))]
