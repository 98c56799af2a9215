"""On real recordings, a fitted configuration tracks about as well as the installer's own."""

import pytest

from tests.fitting.scenes import fit
from tests.support.recordings import Recording, needs_recordings
from tests.support.scoring import mean_scores, track_and_score

MAX_IDF1_LOSS = 0.03
RECORDINGS = [
    Recording("ferry", 40, "marine-radar", [5, 2.5], [[0, 500], [0, 360]]),
    Recording("approach-radar", 200, "air-radar", [15, 0.1], [[0, 112_000], [0, 360]]),
    Recording("en-route", 2000, "air-radar", [50, 0.1], [[0, 475_000], [0, 360]]),
]


@needs_recordings
@pytest.mark.long
@pytest.mark.parametrize("recording", RECORDINGS, ids=lambda recording: recording.folder)
def test_a_fitted_configuration_tracks_as_well_as_the_stated_one(recording):
    runs, preset = recording.read_runs(), {"preset": recording.preset}
    fitted = []
    for scans, truth in runs:
        for scan in scans:
            scan.pop("sensor", None)
        config = fit(scans, preset).applied_to(preset)
        fitted.append(track_and_score(config, [(scans, truth)], recording.cutoff))
    stated = track_and_score(recording.preset_config(), runs, recording.cutoff)
    assert mean_scores(fitted)["idf1"] >= stated["idf1"] - MAX_IDF1_LOSS
