"""Made-up sites: vessels and aircraft, shores and rain, as a radar would plot them."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from tests.support.scenes import long_except

KNOT = 1852 / 3600

# The usual run has three seeds for the presets' own filter, and one for each of the others.
each_filter_and_seed = pytest.mark.parametrize(
    ("filter_type", "seed"),
    long_except(
        [(name, seed) for name in ("pmb", "gm-cphd", "aco-gmphd") for seed in range(10, 16)],
        *[("pmb", seed) for seed in (10, 11, 12)],
        ("gm-cphd", 10),
        ("aco-gmphd", 11),
    ),
)


def velocity(speed, course):
    return speed * np.array([np.sin(np.radians(course)), np.cos(np.radians(course))])


def straight(start, speed, course, stops_at=np.inf):
    """Return a path, as a function of time. From `stops_at` on it slows to rest in 30 s."""

    def position(time):
        braking = np.clip(time - stops_at, 0, 30)
        seconds = min(time, stops_at) + braking - braking**2 / 60
        return np.add(start, velocity(speed, course) * seconds)

    return position


def shore(start, end, plots, depth=60.0):
    """Return a source of about `plots` returns in each scan, scattered along a line."""

    def returns(random, time):
        along = random.uniform(size=(random.poisson(plots), 1))
        return start + along * np.subtract(end, start) + random.normal(0, depth, (len(along), 2))

    return returns


def shower(path, radius, plots):
    """Return a source of returns from a patch of rain, whose middle follows `path`."""
    return lambda random, time: path(time) + random.normal(0, radius, (random.poisson(plots), 2))


@dataclass
class Site:
    """A radar and what is around it. `is_seen(random, target, time)` decides each detection."""

    targets: list
    clutter: list = field(default_factory=list)
    own_ship: object = None
    noise: tuple = (15.0, 1.0)
    period: float = 2.5
    seconds: float = 500.0
    is_seen: object = lambda random, target, time: random.uniform() < 0.95

    def scans(self, seed):
        random, scans = np.random.default_rng(seed), []
        for time in np.arange(0, self.seconds, self.period).tolist():
            seen = [
                path(time)
                for number, path in enumerate(self.targets)
                if self.is_seen(random, number, time)
            ]
            points = np.vstack(
                [np.reshape(seen, (-1, 2)), *(s(random, time) for s in self.clutter)]
            )
            scan, heading = {"time": time}, 0.0
            if self.own_ship:
                here, step = self.own_ship(time), self.own_ship(time + 1) - self.own_ship(time)
                points, heading = points - here, float(np.degrees(np.arctan2(*step)))
                scan["platform"] = {"position": here.tolist(), "velocity": step.tolist()}
                scan["platform"]["heading"] = heading
            polar = np.column_stack((np.hypot(*points.T), np.degrees(np.arctan2(*points.T))))
            polar += random.normal(0, self.noise, polar.shape)
            polar[:, 1] = (polar[:, 1] - heading) % 360
            scans.append(scan | {"detections": np.abs(polar).tolist()})
        return scans


def tracks_on(frames, path, radius):
    """Return for each frame the nearest track within `radius` of a target, or None."""

    def nearest(frame):
        def distance(each):
            return np.linalg.norm(each["position"] - path(frame["time"]))

        return min((t for t in frame["tracks"] if distance(t) < radius), key=distance, default=None)

    return [nearest(frame) for frame in frames]


def knots(track):
    return np.hypot(*track["velocity"]) / KNOT


def held(found):
    """Return the fraction of frames in which a target had a track."""
    return np.mean([bool(each) for each in found])


def ids_of(tracks):
    return {each["id"] for each in tracks if each}
