"""What the tracker asks of a filter."""

from typing import Protocol, TypeVar

from tracker_service.tracking.belief import Belief
from tracker_service.tracking.scan import Scan

State = TypeVar("State")


class Filter(Protocol[State]):
    """A pure step. A state is a named tuple of arrays, or of such tuples, and is never changed."""

    gives_keys: bool  # its beliefs say which estimate is which, so they need no matching

    def initial(self) -> State:
        """The state before the first scan."""

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        """The state after the scan."""

    def is_sound(self, state: State) -> bool:
        """Whether a state read from a snapshot is safe for the kernels, which check no bounds."""
