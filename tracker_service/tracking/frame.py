"""`Frame`: what a tracker reports after a scan."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tracker_service import geodesy
from tracker_service.config.session import Site
from tracker_service.track import Track
from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints
from tracker_service.tracking.numerics.sorting import argmax
from tracker_service.tracking.tracks.table import TrackUpdate

# Counts that are less probable than this are left off either end of a reported distribution.
MIN_REPORTED_PROBABILITY = 1e-6


@dataclass(frozen=True)
class Cardinality:
    """The number of targets, by the filter's own reckoning. It may differ from that of the tracks.

    Attributes:
        estimate: The most probable number. For a filter that has no distribution, it is the number
            of tracks that the frame shows.
        mean: The expected number. For a filter that has no distribution, it is the sum of the
            weights of its estimates.
        variance: The variance of the number, or None for a filter that has no distribution.
        distribution: None, or `{"start": n, "probabilities": [...]}`, which lists the probabilities
            of n, n + 1, ... targets.
    """

    estimate: int
    mean: float
    variance: float | None
    distribution: dict[str, Any] | None


class Frame:
    """The tracks at one scan's time, as `Tracker.update` returns them.

    Python objects are made only for the parts that are asked for.

    Attributes:
        frame: The frame's number, counting from 1.
        time: The scan's time, in seconds.
        ended: The ids of the tracks that ended with this scan, and will not appear again.
    """

    def __init__(
        self,
        frame: int,
        time: float,
        update: TrackUpdate,
        output: FilterOutput,
        original_indices: Ints | None,
        axes: int,
        site: Site | None,
    ) -> None:
        """`original_indices` has the index in the scan of each detection that the filter had."""
        self.frame, self.time = frame, time
        self.ended: list[int] = update.ended_ids.tolist()
        self._update, self._output, self._original_indices = update, output, original_indices
        self._axes, self._site = axes, site

    def __repr__(self) -> str:
        return f"<Frame {self.frame} at time {self.time!r} with {len(self.tracks)} tracks>"

    @cached_property
    def tracks(self) -> list[Track]:
        """The tracks that are shown, in order of id."""
        return [Track(**track) for track in self._track_dicts()]

    @cached_property
    def cardinality(self) -> Cardinality:
        """The number of targets."""
        return Cardinality(**self._cardinality_dict())

    def to_dict(self) -> dict[str, Any]:
        """Return the frame as the protocol's JSON has it, without the sensor's name."""
        return {
            "type": "frame",
            "frame": self.frame,
            "time": self.time,
            "cardinality": self._cardinality_dict(),
            "tracks": self._track_dicts(),
            "ended": list(self.ended),
        }

    def peaks(self) -> Floats:
        """Return the positions of the filter's own estimates, with no track management.

        This is the state extraction that the filters' papers use: the heaviest estimates, as many
        as the filter counts targets. The shape is (targets, axes), in metres, or in degrees for
        tracks in bearing alone.
        """
        estimates, confirmed, target_count = self._output.extracted
        heaviest = np.argsort(-estimates.weights * confirmed, kind="stable")[:target_count]
        return estimates.means[heaviest, : self._axes]

    def _track_dicts(self) -> list[dict[str, Any]]:
        """Return the fields of `Track` for each track that is shown."""
        table, estimates = self._update.tracks, self._output.extracted.estimates
        axes, size = self._axes, 2 * self._axes
        ids, existence = table.ids.tolist(), table.existence.tolist()
        first_seen, hidden_scans = table.first_seen.tolist(), table.hidden_scans.tolist()
        tracks = []
        for row, estimate in enumerate(self._update.estimate_indices.tolist()):
            if hidden_scans[row]:
                continue
            gaussians, index = (table, row) if estimate == NONE else (estimates, estimate)
            state, detection = gaussians.means[index].tolist(), self._detection_index(estimate)
            motion = {"position": state[:axes], "velocity": state[axes:size]}
            if axes == 1:
                # The second modulo is needed because a tiny negative bearing rounds up to 360.
                motion = {"bearing": state[0] % 360 % 360, "bearing_rate": state[1]}
            tracks.append(
                {
                    "id": ids[row],
                    "status": "coasting" if detection is None else "detected",
                    "existence": existence[row],
                    **motion,
                    "covariance": gaussians.covariances[index, :size, :size].tolist(),
                    "first_seen": first_seen[row],
                    "detection": detection,
                }
            )
        if self._site is not None:
            geodesy.add_geodetic_coordinates(tracks, self._site)
        return tracks

    def _detection_index(self, estimate: int) -> int | None:
        """Return the index, in the scan as it was sent, of the detection behind an estimate."""
        if estimate == NONE:
            return None
        index: int = self._output.extracted.estimates.detection_indices.item(estimate)
        if index == NONE:
            return None
        return index if self._original_indices is None else int(self._original_indices[index])

    def _cardinality_dict(self) -> dict[str, Any]:
        probabilities = self._output.cardinality_distribution
        if probabilities is None:
            shown = int(np.count_nonzero(self._update.tracks.hidden_scans == 0))
            mean = float(self._output.extracted.estimates.weights.sum())
            return {"estimate": shown, "mean": mean, "variance": None, "distribution": None}
        start, stop, estimate, mean, variance = _summarise(probabilities)
        distribution = {"start": start, "probabilities": probabilities[start:stop].tolist()}
        return {
            "estimate": estimate,
            "mean": mean,
            "variance": variance,
            "distribution": distribution,
        }


@kernel
def _summarise(probabilities: Floats) -> tuple[int, int, int, float, float]:
    """Return where the counts worth reporting start and stop, and the mode, mean and variance."""
    start, stop, mean, variance = len(probabilities), 0, 0.0, 0.0
    for count in range(len(probabilities)):
        if probabilities[count] >= MIN_REPORTED_PROBABILITY:
            start, stop = min(start, count), count + 1
        mean += count * probabilities[count]
    for count in range(len(probabilities)):
        variance += probabilities[count] * (count - mean) ** 2
    return start, stop, argmax(probabilities), float(mean), float(variance)
