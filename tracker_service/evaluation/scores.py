"""Scores of a run of frames against the ground truth: OSPA, GOSPA, IDF1 and others."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracker_service.errors import TrackerError
from tracker_service.evaluation.distances import Floats, set_distances, wasserstein
from tracker_service.evaluation.state_errors import ERROR_MEANINGS, StateErrors

# With more targets times tracks than this, one scan's Wasserstein distance would take seconds.
MAX_WASSERSTEIN_PAIRS = 40_000

# What `tracker score` prints beside each score.
MEANINGS = {
    "ospa": "mean error for each target; a missed or false one costs the cut-off",
    "ospa_localisation": "the part of that from paired targets and tracks",
    "ospa_cardinality": "the part from a wrong number of tracks",
    "gospa": "the error of a whole scan",
    "wasserstein": "mean miss distance, which has no cut-off",
    "missed": "share of the time for which a target has no track",
    "false": "tracks in a scan that have no target",
    "idf1": "share of the time for which targets and tracks have the right id",
    "switches": "changes of id for each target that was tracked",
    "count_rmse": "root mean square error of the estimated number of targets",
    **ERROR_MEANINGS,
}

# One scan's targets or tracks. Each has an `id`, and a `position` or a `bearing`.
LabelledPoints = Sequence[Mapping[str, Any]]


def positions(points: LabelledPoints, axes: int = 2) -> Floats:
    """Return the first `axes` coordinates of each position, of shape (points, axes)."""
    return np.array([point["position"][:axes] for point in points], float).reshape(-1, axes)


def distance_matrix(targets: Floats, tracks: Floats) -> Floats:
    """Return the Euclidean distances between two arrays of positions, as (targets, tracks)."""
    distances: Floats = np.hypot.reduce(targets[:, np.newaxis] - tracks, axis=2)
    return distances


def separations(targets: LabelledPoints, tracks: LabelledPoints) -> Floats:
    """Return the distance from each target to each track, of shape (targets, tracks).

    It is in metres if all have a position, with height only if all have that. Otherwise it is the
    difference in bearing, in degrees from 0 to 180.
    """
    points = *targets, *tracks
    if all("position" in point for point in points):
        axes = min((len(point["position"]) for point in points), default=2)
        return distance_matrix(positions(targets, axes), positions(tracks, axes))
    if not all("bearing" in point for point in points):
        raise TrackerError("tracks and targets should all have a position, or all a bearing")
    target_bearings = np.array([target["bearing"] for target in targets], float)
    track_bearings = np.array([track["bearing"] for track in tracks], float)
    angles: Floats = np.abs((np.subtract.outer(target_bearings, track_bearings) + 180) % 360 - 180)
    return angles


class Scorer:
    """An accumulator of the scores of one run, to which frames are added in order.

    Args:
        cutoff: The distance beyond which a track is not on a target. It is in metres, or in degrees
            for tracks that have only a bearing.
        order: The power p to which OSPA, GOSPA and the Wasserstein distance raise distances.
        with_wasserstein: Whether to compute the Wasserstein distance. It is given up for the whole
            run if any scan has more than `MAX_WASSERSTEIN_PAIRS` pairs.
        with_errors: Whether to compute the errors of position and velocity, and their consistency.

    Attributes:
        series: For each measure's name, its value at each scan so far.
        errors: The errors of the pairs that OSPA's assignment matched, or None without them.
    """

    def __init__(
        self,
        cutoff: float,
        order: float = 2,
        with_wasserstein: bool = True,
        with_errors: bool = False,
    ) -> None:
        self._cutoff, self._order, self._with_wasserstein = cutoff, order, with_wasserstein
        self.series: dict[str, list[float]] = defaultdict(list)
        self.errors = StateErrors() if with_errors else None
        # For each pair of a target id and a track id, how many scans had them within the cut-off.
        self._scans_together: Counter[tuple[Hashable, Hashable]] = Counter()
        # For each target id, the id of the track to which it was last matched.
        self._last_tracks: dict[Hashable, Hashable] = {}
        self._matches = self._switches = 0

    def add(self, frame: Mapping[str, Any], targets: LabelledPoints) -> None:
        """Score a frame, in the protocol's form, against the true targets at its time."""
        tracks = frame["tracks"]
        distances = separations(targets, tracks)
        errors = set_distances(distances, self._cutoff, self._order)
        self._with_wasserstein &= distances.size <= MAX_WASSERSTEIN_PAIRS
        transport = wasserstein(distances, self._order) if self._with_wasserstein else math.nan
        values = {
            "ospa": errors.ospa,
            "ospa_localisation": errors.localisation,
            "ospa_cardinality": errors.cardinality,
            "gospa": errors.gospa,
            "wasserstein": transport,
            "targets": len(targets),
            "tracks": len(tracks),
            "estimate": frame["cardinality"]["estimate"],
        }
        for name, value in values.items():
            self.series[name].append(value)

        for row, column in np.argwhere(distances < self._cutoff).tolist():
            self._scans_together[targets[row]["id"], tracks[column]["id"]] += 1
        rows, columns = errors.matches
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
            target, track = targets[row]["id"], tracks[column]["id"]
            self._matches += 1
            if self._last_tracks.get(target, track) != track:
                self._switches += 1
            self._last_tracks[target] = track
            if self.errors:
                self.errors.add(targets[row], tracks[column])

    def totals(self) -> dict[str, float]:
        """Return each score of `MEANINGS` for the run, which must have had at least one scan.

        Over K scans, let T be the sum of the numbers of targets, E that of the numbers of tracks,
        and M that of the pairs that OSPA's assignment matched within the cut-off. Then

            ospa     = Σₖ OSPAₖ / K, and likewise for its two parts
            gospa    = (Σₖ GOSPAₖᵖ / K)^(1/p)
            missed   = (T - M) / T
            false    = (E - M) / K
            idf1     = 2 IDTP / (2 IDTP + IDFP + IDFN) = 2 IDTP / (T + E)
            switches = changes of a target's matched track / targets that were ever matched

        `wasserstein` is the mean over the scans at which it is defined, or NaN if there are none.
        The scores of `ERROR_MEANINGS` are included only if `with_errors` was set.
        """
        series = {name: np.array(values, float) for name, values in self.series.items()}
        targets, tracks = series["targets"].sum(), series["tracks"].sum()
        defined = series["wasserstein"][~np.isnan(series["wasserstein"])]
        scores = {
            **{name: series[name].mean() for name in MEANINGS if name.startswith("ospa")},
            "gospa": np.mean(series["gospa"] ** self._order) ** (1 / self._order),
            "wasserstein": defined.mean() if self._with_wasserstein and len(defined) else math.nan,
            "missed": (targets - self._matches) / max(targets, 1),
            "false": (tracks - self._matches) / len(series["tracks"]),
            "idf1": 2 * self._id_true_positives() / (targets + tracks) if targets + tracks else 1,
            "switches": self._switches / max(len(self._last_tracks), 1),
            "count_rmse": np.sqrt(np.mean((series["estimate"] - series["targets"]) ** 2)),
        }
        errors = self.errors.totals() if self.errors else {}
        return {name: float(value) for name, value in scores.items()} | errors

    def _id_true_positives(self) -> float:
        """Return IDTP: the number of times that a target was within the cut-off of its own track.

        Each target is given at most one track for the whole run, so as to maximise that number.
        """
        rows: dict[Hashable, int] = {}
        columns: dict[Hashable, int] = {}
        for target, track in self._scans_together:
            rows.setdefault(target, len(rows))
            columns.setdefault(track, len(columns))
        overlaps = np.zeros((len(rows), len(columns)))
        for (target, track), scans in self._scans_together.items():
            overlaps[rows[target], columns[track]] = scans
        return float(overlaps[linear_sum_assignment(overlaps, maximize=True)].sum())
