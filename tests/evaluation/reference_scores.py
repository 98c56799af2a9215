"""The scores from their definitions, by exhaustive search, with none of the project's code."""

import math
from collections import Counter
from functools import cache
from statistics import fmean


def best_matching(gains):
    """Return the one-to-one set of (target, track) pairs that has the greatest total gain."""

    @cache
    def search(pairs):
        if not pairs:
            return 0, ()
        first, rest = pairs[0], pairs[1:]
        compatible = tuple(pair for pair in rest if pair[0] != first[0] and pair[1] != first[1])
        gain, chosen = search(compatible)
        return max((gain + gains[first], (first, *chosen)), search(rest))

    return search(tuple(sorted(gains)))[1]


def squared_distances_within(cutoff, targets, tracks):
    """Return the squared distance of each (target, track) pair that is closer than the cut-off."""
    return {
        (target["id"], track["id"]): distance**2
        for target in targets
        for track in tracks
        if (distance := math.dist(target["position"], track["position"])) < cutoff
    }


def reference_scores(frames, truth, cutoff):
    """Return the scores of a run by name. OSPA and GOSPA are of order 2."""
    ospa, squared_gospa, squared_count_errors = [], [], []
    scans_together, last_tracks = Counter(), {}
    target_scans = track_scans = matches = switches = 0
    for frame, line in zip(frames, truth, strict=True):
        targets, tracks = line["targets"], frame["tracks"]
        squares = squared_distances_within(cutoff, targets, tracks)
        # A pair gains the penalty that it avoids, less its own error.
        matching = best_matching({pair: cutoff**2 - square for pair, square in squares.items()})
        error = sum(squares[pair] for pair in matching)
        larger_count = max(len(targets), len(tracks))
        unmatched = len(targets) + len(tracks) - 2 * len(matching)
        penalty = cutoff**2 * (larger_count - len(matching))
        ospa.append(math.sqrt((error + penalty) / max(larger_count, 1)))
        squared_gospa.append(error + cutoff**2 / 2 * unmatched)
        squared_count_errors.append((frame["cardinality"]["estimate"] - len(targets)) ** 2)

        scans_together.update(squares.keys())
        for target, track in matching:
            switches += last_tracks.get(target, track) != track
            last_tracks[target] = track
        target_scans += len(targets)
        track_scans += len(tracks)
        matches += len(matching)

    identified = sum(scans_together[pair] for pair in best_matching(scans_together))
    return {
        "ospa": fmean(ospa),
        "gospa": math.sqrt(fmean(squared_gospa)),
        "missed": (target_scans - matches) / target_scans,
        "false": (track_scans - matches) / len(frames),
        "idf1": 2 * identified / (target_scans + track_scans),
        "switches": switches / len(last_tracks),
        "count_rmse": math.sqrt(fmean(squared_count_errors)),
    }
