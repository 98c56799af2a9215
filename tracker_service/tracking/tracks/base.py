"""The interface of a track manager."""

from typing import Protocol, TypeVar

from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.tracks.table import LifeCycleContext, TrackTable, TrackUpdate

State = TypeVar("State")


class TrackManager(Protocol[State]):
    """A pure step from the tracks and a filter's output to the new tracks.

    A manager's own state is a table with one row for each row of the `TrackTable`.
    """

    def initial_state(self) -> State:
        """Return the state before the first scan."""

    def step(
        self,
        state: State,
        tracks: TrackTable,
        output: FilterOutput,
        scan: Scan,
        context: LifeCycleContext,
    ) -> tuple[State, TrackUpdate]:
        """Continue, start and end tracks by the filter's estimates."""
