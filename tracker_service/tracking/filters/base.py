"""The interface of a multi-target filter."""

from typing import Protocol, TypeVar

from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.scan import Scan

State = TypeVar("State")


class MultiTargetFilter(Protocol[State]):
    """A pure step from a state and a scan to a new state and the estimates of the targets.

    A state is a named tuple of arrays, or of such tuples, which is what a snapshot can hold. It is
    never changed once it has been returned.
    """

    # Whether the filter keeps its targets apart by itself, and gives `FilterOutput.keys`.
    provides_keys: bool

    def initial_state(self) -> State:
        """Return the state before the first scan."""

    def step(self, state: State, scan: Scan) -> tuple[State, FilterOutput]:
        """Predict to the scan's time, update with its detections, and extract the estimates."""

    def shed(self, state: State, limit: int) -> State:
        """Return the state with only its `limit` heaviest components, or itself if that is all."""

    def is_valid(self, state: State) -> bool:
        """Return whether a state from a snapshot is safe for the kernels, which check no bounds."""
