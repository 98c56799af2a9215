"""How well a run of frames agrees with the truth."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracker_service.errors import TrackerError
from tracker_service.evaluation.distances import Floats, set_distances, wasserstein

# Beyond this many targets times tracks, one scan's Wasserstein distance would take seconds.
LARGEST_TRANSPORT = 40_000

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
}

Things = Sequence[Mapping[str, Any]]  # each with an `id`, and a `position` or a `bearing`


def positions(things: Things, axes: int = 2) -> Floats:
    return np.array([each["position"][:axes] for each in things], float).reshape(-1, axes)


def distance_table(targets: Floats, tracks: Floats) -> Floats:
    distances: Floats = np.hypot.reduce(targets[:, np.newaxis] - tracks, axis=2)
    return distances


def separations(targets: Things, tracks: Things) -> Floats:
    """A table in metres or, where positions are lacking, in degrees of bearing."""
    if all("position" in each for each in (*targets, *tracks)):
        axes = min((len(each["position"]) for each in (*targets, *tracks)), default=2)
        return distance_table(positions(targets, axes), positions(tracks, axes))
    if not all("bearing" in each for each in (*targets, *tracks)):
        raise TrackerError("tracks and targets should all have a position, or all a bearing")
    true, found = (
        np.array([each["bearing"] for each in side], float) for side in (targets, tracks)
    )
    angles: Floats = np.abs((np.subtract.outer(true, found) + 180) % 360 - 180)
    return angles


class Scorer:
    def __init__(self, cutoff: float, order: float = 2, with_wasserstein: bool = True) -> None:
        self._cutoff, self._order, self._with_wasserstein = cutoff, order, with_wasserstein
        self.series: dict[str, list[float]] = defaultdict(list)  # a value for each scan
        self._together: Counter[tuple[Hashable, Hashable]] = Counter()
        self._last_tracks: dict[Hashable, Hashable] = {}
        self._found = self._switches = 0

    def add(self, frame: Mapping[str, Any], targets: Things) -> None:
        tracks = frame["tracks"]
        distances = separations(targets, tracks)
        sets = set_distances(distances, self._cutoff, self._order)
        self._with_wasserstein &= distances.size <= LARGEST_TRANSPORT
        transport = wasserstein(distances, self._order) if self._with_wasserstein else math.nan
        values = {
            "ospa": sets.ospa,
            "ospa_localisation": sets.localisation,
            "ospa_cardinality": sets.cardinality,
            "gospa": sets.gospa,
            "wasserstein": transport,
            "targets": len(targets),
            "tracks": len(tracks),
            "estimate": frame["cardinality"]["estimate"],
        }
        for name, value in values.items():
            self.series[name].append(value)

        for row, column in np.argwhere(distances < self._cutoff).tolist():
            self._together[targets[row]["id"], tracks[column]["id"]] += 1
        for row, column in zip(*(side.tolist() for side in sets.matches), strict=True):
            target, track = targets[row]["id"], tracks[column]["id"]
            self._found += 1
            self._switches += self._last_tracks.get(target, track) != track
            self._last_tracks[target] = track

    def totals(self) -> dict[str, float]:
        """A figure for each of `MEANINGS`; NaN where there is none. There must have been a scan."""
        series = {name: np.array(values, float) for name, values in self.series.items()}
        targets, tracks = series["targets"].sum(), series["tracks"].sum()
        defined = series["wasserstein"][~np.isnan(series["wasserstein"])]
        figures = {
            **{name: series[name].mean() for name in MEANINGS if name.startswith("ospa")},
            "gospa": np.mean(series["gospa"] ** self._order) ** (1 / self._order),
            "wasserstein": defined.mean() if self._with_wasserstein and len(defined) else math.nan,
            "missed": (targets - self._found) / max(targets, 1),
            "false": (tracks - self._found) / len(series["tracks"]),
            "idf1": 2 * self._rightly_named() / (targets + tracks) if targets + tracks else 1,
            "switches": self._switches / max(len(self._last_tracks), 1),
            "count_rmse": np.sqrt(np.mean((series["estimate"] - series["targets"]) ** 2)),
        }
        return {name: float(value) for name, value in figures.items()}

    def _rightly_named(self) -> float:
        """Scans of agreement, under the best pairing of whole targets with whole tracks."""
        rows: dict[Hashable, int] = {}
        columns: dict[Hashable, int] = {}
        for target, track in self._together:
            rows.setdefault(target, len(rows))
            columns.setdefault(track, len(columns))
        table = np.zeros((len(rows), len(columns)))
        for (target, track), scans in self._together.items():
            table[rows[target], columns[track]] = scans
        return float(table[linear_sum_assignment(table, maximize=True)].sum())
