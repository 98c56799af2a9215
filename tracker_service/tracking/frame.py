"""What a tracker reports after a scan."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tracker_service import geodesy
from tracker_service.config.session import Site
from tracker_service.track import Track
from tracker_service.tracking.arrays import NONE, Floats, Ints
from tracker_service.tracking.belief import Belief, Labelled, likeliest
from tracker_service.tracking.compiled import kernel

# Counts less probable than this are left off either end of a distribution.
LEAST_PROBABILITY = 1e-6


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
        known, estimates, axes, size = (
            self._tracks,
            self._proposal.estimates,
            self._axes,
            2 * self._axes,
        )
        columns = known.ids, known.existence, known.first_seen, known.hidden_scans, self._sources
        tracks = []
        for row, (number, existence, first_seen, hidden, source) in enumerate(
            zip(*[column.tolist() for column in columns], strict=True)
        ):
            if hidden:
                continue
            holder, at = (known, row) if source == NONE else (estimates, source)
            state, detection = holder.means[at].tolist(), self._detection(source)
            motion = {"position": state[:axes], "velocity": state[axes:size]}
            if axes == 1:
                # Twice, because a tiny negative bearing rounds up to 360.
                motion = {"bearing": state[0] % 360 % 360, "bearing_rate": state[1]}
            tracks.append(
                {
                    "id": number,
                    "status": "coasting" if detection is None else "detected",
                    "existence": existence,
                    **motion,
                    "covariance": holder.covariances[at, :size, :size].tolist(),
                    "first_seen": first_seen,
                    "detection": detection,
                }
            )
        if self._site is not None:
            geodesy.add_geodetic_coordinates(tracks, self._site)
        return tracks

    def _detection(self, source: int) -> int | None:
        """Its index in the scan as that was sent."""
        index: int = NONE if source == NONE else self._proposal.estimates.detections.item(source)
        if index == NONE:
            return None
        return index if self._originals is None else int(self._originals[index])

    def _cardinality_dict(self) -> dict[str, Any]:
        probabilities = self._distribution
        if probabilities is None:
            shown = int(np.count_nonzero(self._tracks.hidden_scans == 0))
            mean = float(self._proposal.estimates.weights.sum())
            return {"estimate": shown, "mean": mean, "variance": None, "distribution": None}
        start, end, estimate, mean, variance = _summary(probabilities)
        distribution = {"start": start, "probabilities": probabilities[start:end].tolist()}
        return {
            "estimate": estimate,
            "mean": mean,
            "variance": variance,
            "distribution": distribution,
        }


@kernel
def _summary(probabilities: Floats) -> tuple[int, int, int, float, float]:
    """Where the likely counts begin and end, the likeliest, and the mean and the variance."""
    start, end, mean, variance = len(probabilities), 0, 0.0, 0.0
    for count in range(len(probabilities)):
        if probabilities[count] >= LEAST_PROBABILITY:
            start, end = min(start, count), count + 1
        mean += count * probabilities[count]
    for count in range(len(probabilities)):
        variance += probabilities[count] * (count - mean) ** 2
    return start, end, likeliest(probabilities), mean, variance


def peaks(frame: Frame) -> Floats:
    """The positions that the filter's paper would report, with no labelling.

    They are its heaviest estimates, as many as it counts targets.
    """
    estimates, confirmed, targets = frame._proposal
    heaviest = np.argsort(-estimates.weights * confirmed, kind="stable")[:targets]
    return estimates.means[heaviest, : frame._axes]
