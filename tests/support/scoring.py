"""Scoring a tracker's frames against the truth, with the project's own scorer."""

import statistics

from tests.support.scenes import ids, track
from tracker_service.evaluation.scores import Scorer


def score_run(frames, truth, cutoff):
    """Return the scores of one run by name, as `tracker score` defines them."""
    scorer = Scorer(cutoff, with_wasserstein=False)
    for frame, line in zip(frames, truth, strict=True):
        assert len(set(ids(frame))) == len(ids(frame)), f"ids repeat at time {frame['time']}"
        scorer.add(frame, line["targets"])
    return scorer.totals()


def mean_scores(scores):
    """Return the mean of each score over several runs."""
    return {name: statistics.fmean(run[name] for run in scores) for name in scores[0]}


def track_and_score(config, runs, cutoff):
    """Return the mean scores of a configuration on runs, each a pair of scans and truth."""
    return mean_scores([score_run(track(config, scans), truth, cutoff) for scans, truth in runs])


def broken_limits(scores, at_most, at_least):
    """Return a message for each score that is outside its limit, by name. NaN is outside."""
    too_high = {
        name: f"{scores[name]:.4g} is above {limit:.4g}"
        for name, limit in at_most.items()
        if not scores[name] <= limit
    }
    too_low = {
        name: f"{scores[name]:.4g} is below {limit:.4g}"
        for name, limit in at_least.items()
        if not scores[name] >= limit
    }
    return too_high | too_low
