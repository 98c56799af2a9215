"""The stages that every scan goes through, as one pure step."""

from typing import NamedTuple

import numpy as np

from tracker_service.config.filters import Pmb
from tracker_service.config.session import Config
from tracker_service.tracking.filters import FILTERS, FilterState
from tracker_service.tracking.frame import Frame
from tracker_service.tracking.gaussian.capacity import max_components
from tracker_service.tracking.gaussian.gate import gate_probability
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.learning.sensor_estimator import SensorEstimates, SensorEstimator
from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.preprocessing.preprocessor import Preprocessor
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.tracks import TrackManagerState, build_track_manager
from tracker_service.tracking.tracks.table import LifeCycleContext, LifeCycleRules, TrackTable


class TrackerState(NamedTuple):
    """Every array that is carried from scan to scan. The names are their paths in a snapshot."""

    filter: FilterState
    tracks: TrackTable
    track_manager: TrackManagerState
    sensor: SensorEstimates


class Pipeline:
    """The models and the stages that one configuration calls for. It holds no state."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.targets, self.sensor = TargetModel(config), SensorModel.from_config(config)
        kalman = KalmanFilter(self.targets, config.filter.transform, config.filter.gate)
        fading = config.filter.fading if isinstance(config.filter, Pmb) else 0.0
        self.estimator = SensorEstimator(self.sensor, config.birth.velocity_std, fading)
        self.preprocessor = Preprocessor(self.estimator, kalman, gate_probability(config))
        self.filter = FILTERS[config.filter.type](config.filter, self.targets, kalman)
        self.track_manager = build_track_manager(self.filter.provides_keys, self.targets, kalman)
        # Each component that is carried to the next scan becomes one for each motion mode.
        capacity = max_components(config.sensor, self.targets.state_size)
        self.max_components = capacity // self.targets.modes.count
        self.rules = LifeCycleRules.from_config(config)
        self.initial_state = TrackerState(
            self.filter.initial_state(),
            TrackTable.empty(self.targets.state_size),
            self.track_manager.initial_state(),
            self.estimator.initial_state(),
        )

    def step(
        self, previous: TrackerState, last_id: int, scan: Scan
    ) -> tuple[TrackerState, int, Frame, Scan]:
        """Preprocess the scan, filter it, manage the tracks, and learn about the sensor.

        A scan whose interval is 0 starts tracking afresh: every track ends, and only what has been
        learnt about the sensor is kept. The scan is changed in place, but the state is not.

        Returns the new state, the highest id given so far, the frame and the preprocessed scan.
        """
        state = previous if scan.interval else self.initial_state._replace(sensor=previous.sensor)
        preprocessed = self.preprocessor.process(scan, state.sensor, state.tracks)
        scan = preprocessed.scan
        filter_state, output = self.filter.step(state.filter, scan)
        watched_seconds = scan.watched_seconds(state.tracks.gaussians)
        context = LifeCycleContext(
            scan.time, last_id, watched_seconds, self.targets.axes, self.rules
        )
        manager_state, update = self.track_manager.step(
            state.track_manager, state.tracks, output, scan, context
        )
        sensor_estimates = self.estimator.update(
            state.sensor, scan, preprocessed.clutter_lookup, output.extracted.estimates, update
        )
        if not scan.interval:
            update = update._replace(ended_ids=previous.tracks.ids)

        carried = self.filter.shed(filter_state, self.max_components)
        scan.has_shed_load |= carried is not filter_state
        state = TrackerState(carried, update.tracks, manager_state, sensor_estimates)
        originals, axes, site = preprocessed.original_indices, self.targets.axes, self.config.site
        frame = Frame(scan.number, scan.time, update, output, originals, axes, site)
        return state, update.last_id, frame, scan

    def is_valid(self, state: TrackerState, last_id: int) -> bool:
        """Return whether a state from a snapshot is consistent, and so safe for the kernels."""
        ids = np.concatenate(([0], state.tracks.ids, [last_id + 1]))
        return (
            bool((np.diff(ids) > 0).all())
            and len(state.track_manager[0]) == len(state.tracks.ids)
            and self.filter.is_valid(state.filter)
            and self.estimator.is_valid(state.sensor)
        )
