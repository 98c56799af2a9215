"""The true motion of a scenario's targets and of its platform.

Positions and velocities are complex numbers, east + i north, so that a turn is a multiplication.
"""

import cmath
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tracker_service.config.noise import NoisePart
from tracker_service.config.scenario import Course, PassingTraffic, ScatteredTraffic, Scenario
from tracker_service.config.targets import BirthAtDetections, Motion

# The probabilities, at each scan, that a passing target begins a turn and that it ends one. So a
# straight leg lasts about 100 scans, and a turn about 7.
TURN_START_PROBABILITY = 0.01
TURN_END_PROBABILITY = 0.15
# A passing target heads to one side of the centre, by an angle between these, in radians.
MIN_AIM_OFFSET, MAX_AIM_OFFSET = 0.15, 0.9
# The mean length of its path through the circle, in radii: the mean of 2 cos(offset).
MEAN_CHORD = 1.7


@dataclass
class TrueState:
    """The true state of a target or of the platform at one time."""

    id: int
    position: complex
    """Metres."""
    velocity: complex
    """Metres a second."""
    turn_rate: float = 0.0
    """Degrees a second, clockwise."""

    def advance(self, seconds: float) -> None:
        """Move on at a constant speed and turn rate.

        With s = -iω for the turn rate ω: v ← v exp(st) and p ← p + v (exp(st) - 1) / s.
        """
        spin = -1j * math.radians(self.turn_rate)
        rotation = cmath.exp(spin * seconds)
        is_straight = abs(spin * seconds) < 1e-8
        self.position += self.velocity * (seconds if is_straight else (rotation - 1) / spin)
        self.velocity *= rotation


def state_on_course(course: Course, start: float, time: float, target_id: int = 0) -> TrueState:
    """Return the state at `time` of whatever set out on the course at `start`, both in seconds."""
    state = TrueState(target_id, complex(*course.position), complex(*course.velocity))
    now = start
    for turn in course.turns:
        # Go straight until the turn starts, and then turn until it ends, but stop at `time`.
        for turn_rate, until in ((0.0, turn.start), (turn.rate, turn.end)):
            later = max(min(until, time), now)
            state.turn_rate = turn_rate
            state.advance(later - now)
            now = later
    state.turn_rate = 0.0
    state.advance(time - now)
    return state


def scripted_targets(scenario: Scenario, time: float) -> list[TrueState]:
    """Return the states of those of the scenario's listed `targets` that exist at `time`."""
    return [
        state_on_course(target, target.appears, time, target_id)
        for target_id, target in enumerate(scenario.targets, start=1)
        if target.appears <= time and (target.disappears is None or time <= target.disappears)
    ]


def random_traffic(scenario: Scenario, rng: np.random.Generator) -> Iterator[list[TrueState]]:
    """Yield the targets of the scenario's `traffic` at each scan, without end.

    The states are updated in place, so each list is valid only until the next is asked for.
    """
    ids = itertools.count(len(scenario.targets) + 1)
    match scenario.traffic:
        case ScatteredTraffic():
            return _scattered_traffic(scenario, scenario.traffic, ids, rng)
        case PassingTraffic():
            return _passing_traffic(scenario.interval, scenario.traffic, ids, rng)
    return itertools.repeat([])


def sample_noise(
    stds: list[float] | None,
    mixture: list[NoisePart] | None,
    count: int,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """Return samples of shape (count, axes) from the mixture, or else from a zero-mean Gaussian."""
    if mixture is None:
        return rng.normal(0, stds or [], (count, len(stds or [])))
    weights = np.array([part.weight for part in mixture])
    chosen = rng.choice(len(mixture), count, p=weights / weights.sum())
    part_means = np.array([part.mean or [0.0] * len(part.std) for part in mixture])
    part_stds = np.array([part.std for part in mixture])
    return rng.normal(part_means[chosen], part_stds[chosen], (count, part_means.shape[1]))


def _scattered_traffic(
    scenario: Scenario, traffic: ScatteredTraffic, ids: Iterator[int], rng: np.random.Generator
) -> Iterator[list[TrueState]]:
    """Yield targets that are born, accelerate and die as the configuration's models assume."""
    config, interval, max_speed = scenario.config, scenario.interval, traffic.max_speed
    (west, east), (south, north) = traffic.area
    survival, births = config.survival_probability**interval, config.birth.rate
    if isinstance(config.birth, BirthAtDetections) and config.birth.rate_per_second is not None:
        births = config.birth.rate_per_second * interval

    def new_target() -> TrueState:
        position = complex(rng.uniform(west, east), rng.uniform(south, north))
        return TrueState(next(ids), position, complex(*rng.uniform(-max_speed, max_speed, 2)))

    targets = [new_target() for _ in range(traffic.initial)]
    while True:
        yield targets
        targets = list(itertools.compress(targets, rng.random(len(targets)) < survival))
        changes = _random_changes(config.motion, interval, len(targets), rng).tolist()
        for target, (in_velocity, in_position) in zip(targets, changes, strict=True):
            velocity_change = complex(*in_velocity)
            target.position += interval * (target.velocity + velocity_change / 2)
            target.position += complex(*in_position)
            target.velocity += velocity_change
        targets += [new_target() for _ in range(rng.poisson(births))]


def _random_changes(
    motion: Motion, interval: float, count: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Return what the process noise does to each target in one interval, as (count, 2, axes).

    The first of the two is the change in velocity. The second is how far the target ends from where
    a steady acceleration would have put it. For white noise of density A those are independent,
    and their covariances are Δ A and Δ³/12 A.
    """
    stds, mixture = [motion.acceleration_std or 0.0] * 2, motion.noise_mixture
    first = sample_noise(stds, mixture, count, rng)
    if motion.noise_model == "discrete":
        return np.stack((interval * first, np.zeros_like(first)), axis=1)
    second = sample_noise(stds, mixture, count, rng)
    # A mixture's mean is a steady acceleration, and only the rest of it is white noise.
    mean = np.zeros(2)
    if mixture is not None:
        means = [part.mean or [0.0, 0.0] for part in mixture]
        mean = np.average(means, axis=0, weights=[part.weight for part in mixture])
    in_velocity = interval * mean + math.sqrt(interval) * (first - mean)
    return np.stack((in_velocity, math.sqrt(interval**3 / 12) * (second - mean)), axis=1)


def _passing_traffic(
    interval: float, traffic: PassingTraffic, ids: Iterator[int], rng: np.random.Generator
) -> Iterator[list[TrueState]]:
    """Yield targets that enter a circle, cross it with an occasional turn, and leave."""

    def new_target(radii_from_centre: float) -> TrueState:
        outward = cmath.exp(1j * rng.uniform(0, 2 * math.pi))
        side = rng.choice([-1, 1])
        heading = -outward * cmath.exp(1j * side * rng.uniform(MIN_AIM_OFFSET, MAX_AIM_OFFSET))
        speed = rng.uniform(traffic.speeds[0], traffic.speeds[1])
        return TrueState(next(ids), radii_from_centre * traffic.radius * outward, speed * heading)

    # The first targets are already inside the circle, and later ones enter at its edge. They arrive
    # at the rate at which `usual` targets would leave, which keeps the number near that.
    targets = [new_target(rng.uniform(0.2, 0.95)) for _ in range(traffic.usual)]
    crossing_scans = max(MEAN_CHORD * traffic.radius / float(np.mean(traffic.speeds)) / interval, 1)
    while True:
        yield targets
        for target in targets:
            if target.turn_rate and rng.random() < TURN_END_PROBABILITY:
                target.turn_rate = 0.0
            elif rng.random() < TURN_START_PROBABILITY:
                target.turn_rate = rng.uniform(-traffic.turn_rate, traffic.turn_rate)
            target.advance(interval)
        targets = [target for target in targets if abs(target.position) <= traffic.radius]
        targets += [new_target(0.99) for _ in range(rng.poisson(traffic.usual / crossing_scans))]
