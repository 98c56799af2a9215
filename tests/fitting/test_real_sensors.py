"""On real recordings, a fitted configuration tracks about as well as the installer's own."""

import pytest

from tests.fitting.scenes import fit
from tests.support.recordings import WITH_TRUTH, needs_recordings
from tests.support.scoring import mean_scores, track_and_score

MAX_IDF1_LOSS = 0.03
RECORDINGS = [WITH_TRUTH[name] for name in ("ferry", "approach-radar", "en-route")]


@needs_recordings
@pytest.mark.long
@pytest.mark.parametrize("recording", RECORDINGS, ids=lambda recording: recording.folder)
def test_a_fitted_configuration_tracks_as_well_as_the_stated_one(recording):
    runs, preset = recording.read_runs(), {"preset": recording.preset}
    fitted = []
    for scans, truth in runs:
        config = fit(scans, preset).applied_to(preset)
        fitted.append(track_and_score(config, [(scans, truth)], recording.cutoff))
    stated = track_and_score(recording.preset_config(), runs, recording.cutoff)
    assert mean_scores(fitted)["idf1"] >= stated["idf1"] - MAX_IDF1_LOSS
