"""Track management: giving a filter's estimates ids, and deciding which tracks to show and to end.

`table.py` has the one table of tracks and its life cycle. The two managers differ in how they tell
which estimate continues which track: `by_key.py` asks the filter, and `by_matching.py` works it
out. A manager never changes the filter's state. Its tracks can still affect the filter's next
input, because they guide plot clustering and the learning of clutter and of p_D.
"""

from typing import Any, TypeAlias

from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.tracks.base import TrackManager
from tracker_service.tracking.tracks.by_key import KeyedState, KeyedTrackManager
from tracker_service.tracking.tracks.by_matching import MatchingState, MatchingTrackManager

TrackManagerState: TypeAlias = KeyedState | MatchingState


def build_track_manager(
    filter_provides_keys: bool, targets: TargetModel, kalman: KalmanFilter
) -> TrackManager[Any]:
    """Return the manager that suits the filter."""
    if filter_provides_keys:
        return KeyedTrackManager(targets)
    return MatchingTrackManager(targets, kalman)
