"""What a tracker reports after a scan."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tracker_service import geodesy
from tracker_service.config.session import Site
from tracker_service.tracking.arrays import NONE, Floats, Ints, Mixture, take
from tracker_service.tracking.belief import Belief, Labelled

# Counts less probable than this are left off either end of a distribution.
LEAST_PROBABILITY = 1e-6


@dataclass(frozen=True)
class Track:
    id: int
    status: Literal["detected", "coasting"]
    existence: float
    covariance: list[list[float]]  # over position, then velocity
    first_seen: float
    detection: int | None  # its index in the scan
    position: list[float] | None = None  # with the next, unless it is tracked in bearing alone
    velocity: list[float] | None = None
    bearing: float | None = None  # with the next, if it is
    bearing_rate: float | None = None
    latitude: float | None = None  # with the next, if the configuration has a `site`
    longitude: float | None = None
    altitude: float | None = None  # if it has one, and the position has a height


@dataclass(frozen=True)
class Cardinality:
    """The number of targets. `variance` and `distribution` are None for a filter without them."""

    estimate: int
    mean: float
    variance: float | None
    distribution: dict[str, Any] | None  # {"start": least count, "probabilities": [...]}


class Frame:
    """The tracks at one scan's time. Python objects are made only for what is asked for."""

    def __init__(
        self,
        frame: int,
        time: float,
        labelled: Labelled,
        belief: Belief,
        originals: Ints | None,
        axes: int,
        site: Site | None,
    ) -> None:
        """`originals` has the index in the scan of each detection that the filter was given."""
        self.frame, self.time, self._site, self._originals = frame, time, site, originals
        self.ended: list[int] = labelled.ended.tolist()
        self._tracks, self._sources, self._axes = labelled.tracks, labelled.sources, axes
        self._proposal, self._distribution = belief.proposal, belief.distribution

    @cached_property
    def tracks(self) -> list[Track]:
        return [Track(**track) for track in self._track_dicts()]

    @cached_property
    def cardinality(self) -> Cardinality:
        return Cardinality(**self._cardinality_dict())

    def to_dict(self) -> dict[str, Any]:
        """The frame as the protocol has it, less the sensor's name."""
        return {
            "type": "frame",
            "frame": self.frame,
            "time": self.time,
            "cardinality": self._cardinality_dict(),
            "tracks": self._track_dicts(),
            "ended": list(self.ended),
        }

    def __repr__(self) -> str:
        return f"<Frame {self.frame} at time {self.time!r} with {len(self.tracks)} tracks>"

    def _track_dicts(self) -> list[dict[str, Any]]:
        rows = (self._tracks.hidden_scans == 0).nonzero()[0]
        known, sources = self._tracks, self._sources[rows]
        shown = take(Mixture(known.existence, known.means, known.covariances), rows)
        matched, detections = sources != NONE, np.full(len(rows), NONE)
        estimates = take(self._proposal.estimates, sources[matched])
        shown.means[matched], shown.covariances[matched] = estimates.means, estimates.covariances
        detections[matched] = estimates.detections
        if self._originals is not None:
            detections[detections != NONE] = self._originals[detections[detections != NONE]]
        axes, size = self._axes, 2 * self._axes
        place, motion = ("position", "velocity") if axes > 1 else ("bearing", "bearing_rate")
        places, motions = shown.means[:, :axes], shown.means[:, axes:size]
        if axes == 1:
            # Twice, because a tiny negative bearing rounds up to 360.
            places, motions = places[:, 0] % 360 % 360, motions[:, 0]
        columns = (
            known.ids[rows],
            shown.weights,
            places,
            motions,
            shown.covariances[:, :size, :size],
            known.first_seen[rows],
            detections,
        )
        tracks = [
            {
                "id": number,
                "status": "coasting" if detection == NONE else "detected",
                "existence": existence,
                place: where,
                motion: how_fast,
                "covariance": covariance,
                "first_seen": first_seen,
                "detection": None if detection == NONE else detection,
            }
            for number, existence, where, how_fast, covariance, first_seen, detection in zip(
                *(column.tolist() for column in columns), strict=True
            )
        ]
        if self._site is not None:
            geodesy.locate(tracks, self._site)
        return tracks

    def _cardinality_dict(self) -> dict[str, Any]:
        probabilities = self._distribution
        if probabilities is None:
            shown = int(np.count_nonzero(self._tracks.hidden_scans == 0))
            mean = float(self._proposal.estimates.weights.sum())
            return {"estimate": shown, "mean": mean, "variance": None, "distribution": None}
        likely = (probabilities >= LEAST_PROBABILITY).nonzero()[0]
        counts = np.arange(len(probabilities))
        mean = float((probabilities * counts).sum())
        return {
            "estimate": int(probabilities.argmax()),
            "mean": mean,
            "variance": float((probabilities * (counts - mean) ** 2).sum()),
            "distribution": {
                "start": int(likely[0]),
                "probabilities": probabilities[likely[0] : likely[-1] + 1].tolist(),
            },
        }


def peaks(frame: Frame) -> Floats:
    """The positions that the filter's paper would report, with no labelling.

    They are its heaviest estimates, as many as it counts targets.
    """
    estimates, confirmed, targets = frame._proposal
    heaviest = np.argsort(-estimates.weights * confirmed, kind="stable")[:targets]
    return estimates.means[heaviest, : frame._axes]
