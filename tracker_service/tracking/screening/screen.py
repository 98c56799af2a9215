"""Readying each scan for the filter, and learning from what the filter makes of it.

A filter sees only the result: detections, the clutter at each, and a detection probability. So
all of this serves every filter alike.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tracker_service.tracking.arrays import NONE, Floats, Ints, Mixture, filled
from tracker_service.tracking.assignment import best_pairs
from tracker_service.tracking.belief import Belief, Labelled, Tracks
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.reduction import claims
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Conditions, Scan
from tracker_service.tracking.screening import grouping
from tracker_service.tracking.screening.clutter import Map, Mapper, Reading
from tracker_service.tracking.screening.records import Records
from tracker_service.tracking.screening.thinning import CROWDED, thinned

# Stands in for a probability of 1, under which a miss would be impossible. A missed target keeps
# enough weight to be found again at the next scan.
SUREST_DETECTION = 0.999
# Stands in for a rate of 0, under which a detection that nothing explains would be impossible.
LEAST_RATE = 1e-9
# Hits and misses that decide an "auto" detection probability until there are real ones.
IMAGINED = np.array([8.0, 2.0])
NO_ROWS = np.empty(0, np.int64)


class Learnt(NamedTuple):
    outcomes: Floats  # the tracks' hits and misses, fading with age
    clutter: Map
    records: Records


@dataclass(slots=True)
class Screened:
    scan: Scan
    originals: Ints | None  # each detection's index in the scan as sent; None if it is the same
    reading: Reading | None


class Screen:
    def __init__(self, world: World, kalman: Kalman) -> None:
        self._world, self._kalman, self._config = world, kalman, world.config.sensor
        self._mapper = Mapper(world) if self._config.clutter_rate == "auto" else None
        self._has_size = bool(self._config.target_size)
        self._learns = "auto" in (self._config.clutter_rate, self._config.detection_probability)

    def initial(self) -> Learnt:
        cells, axes = self._mapper.grid.size if self._mapper else 0, self._world.motion.axes
        return Learnt(np.zeros(2), Map.blank(cells, axes), Records.empty(axes))

    def is_sound(self, learnt: Learnt) -> bool:
        """Whether what was read from a snapshot fits the configuration."""
        tallies, blank = ((each.outcomes, *each.clutter[:3]) for each in (learnt, self.initial()))
        return learnt.clutter.level[:1].sum() > 0 and all(
            tally.shape == usual.shape and (np.isfinite(tally) & (tally >= 0)).all()
            for tally, usual in zip(tallies, blank, strict=True)
        )

    def carried_over(self, learnt: Learnt, earlier: "Screen") -> Learnt:
        """After a change of settings. A map holds only for the grid on which it was learnt."""
        now, then = (
            each._mapper and (each._mapper.grid.shape, each._config.region)
            for each in (self, earlier)
        )
        return learnt if now == then else learnt._replace(clutter=self.initial().clutter)

    def apply(self, learnt: Learnt, tracks: Tracks, scan: Scan) -> Screened:
        """Changes the scan, which must be as sent. `tracks` are those after the previous scan."""
        world, mapper = self._world, self._mapper
        sent = scan.detections.copy() if mapper else scan.detections
        world.sensor.align(scan)
        originals, groups, reading = self._kept(scan), None, None
        if originals is not None:
            lags = None if scan.lags is None else scan.lags[originals]
            scan = replace(scan, detections=scan.detections[originals], lags=lags)

        held = self._held(tracks, scan) if mapper or self._has_size else NO_ROWS
        if self._has_size:
            groups = grouping.group(scan, held[held != NONE], world)
            scan, held = groups.scan, np.append(groups.members, NONE)[held]
            originals = groups.leaders if originals is None else originals[groups.leaders]

        if mapper:
            cells = mapper.grid.cells(sent if originals is None else sent[originals])
            proven = held[learnt.records.of(tracks).proven]
            held, proven = (np.unique(each[each != NONE]) for each in (held, proven))
            reading = mapper.read(learnt.clutter, scan, cells, held, proven)
            rate, clutter = reading.rate, reading.clutter
        else:
            rate = max(self._clutter_rate(learnt), LEAST_RATE)
            clutter = filled(len(scan.detections), rate / world.volume)
        if groups:
            clutter = clutter * grouping.crowding(groups, clutter)
        detectable = min(self._detection_probability(learnt), SUREST_DETECTION)
        scan.conditions = Conditions(detectable, rate, clutter)
        return Screened(scan, originals, reading)

    def learn(
        self, learnt: Learnt, screened: Screened, belief: Belief, labelled: Labelled
    ) -> Learnt:
        if not self._learns:
            return learnt
        scan, tracks, estimates = screened.scan, labelled.tracks, belief.proposal.estimates
        detections = np.append(estimates.detections, NONE)[labelled.sources]
        detections[tracks.hidden_scans > 0] = NONE
        seen, reading, known = detections != NONE, screened.reading, learnt.clutter
        telling = seen & ~np.append(reading.shaded, True)[detections] if reading else seen
        records, kept = learnt.records.of(tracks), 1 - 1 / self._config.learning.memory
        outcomes = kept * learnt.outcomes + records.outcomes(seen)
        records = records.after(tracks, seen, telling, scan, self._world)
        if self._mapper and reading:
            false = 1 - claims(estimates, len(scan.detections)).clip(0, 1)
            false[detections[records.suspect & seen]] = 1.0
            doubtful = np.ones(len(false), np.bool_)
            doubtful[detections[records.proven & seen]] = False
            known = self._mapper.learn(known, reading, false, doubtful, scan)
        return Learnt(outcomes, known, records)

    def describe(self, learnt: Learnt) -> dict[str, Any]:
        return {
            "detection_probability": self._detection_probability(learnt),
            "clutter_rate": self._clutter_rate(learnt),
            "clutter_map": self._mapper and self._mapper.describe(learnt.clutter),
        }

    def _detection_probability(self, learnt: Learnt) -> float:
        if self._config.detection_probability != "auto":
            return self._config.detection_probability
        hits, misses = learnt.outcomes + IMAGINED
        return float(hits / (hits + misses))

    def _clutter_rate(self, learnt: Learnt) -> float:
        given = self._config.clutter_rate
        return float(learnt.clutter.level[0]) if given == "auto" else given

    def _kept(self, scan: Scan) -> Ints | None:
        """The detections that are neither in a pile nor in a zone; None if that is all of them."""
        world, count = self._world, len(scan.detections)
        if count <= CROWDED and not world.blanking.zones:
            return None
        kept = thinned(scan.detections, world.noise_std)
        if world.blanking.zones:
            hidden = world.blanking.hides(scan, world.locate(scan)[0], self._config.columns)
            kept = kept[~hidden[kept]]
        return kept if len(kept) < count else None

    def _held(self, tracks: Tracks, scan: Scan) -> Ints:
        """The detection that each shown track most likely made, or NONE."""
        shown = Mixture(
            tracks.existence * (tracks.hidden_scans == 0), tracks.means, tracks.covariances
        )
        count = len(tracks.ids)
        _, pairs = self._kalman.observe(shown, filled(count, scan.interval), scan)
        gains = np.log(np.maximum(pairs.weights * self._world.volume, 1.0))
        chosen = best_pairs(pairs.components, pairs.detections, gains, count, len(scan.detections))
        held: Ints = np.append(pairs.detections, NONE)[chosen]
        return held
