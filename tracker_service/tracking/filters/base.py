"""What the tracker asks of a filter."""

from typing import NamedTuple, Protocol, TypeVar

from tracker_service.tracking.arrays import Floats
from tracker_service.tracking.labels import Proposal
from tracker_service.tracking.scan import Scan

State = TypeVar("State")


class Belief(NamedTuple):
    """A filter's view of the scene after a scan."""

    proposal: Proposal
    distribution: Floats | None = None  # over 0, 1, 2, ... targets


class Filter(Protocol[State]):
    """A pure step. A state is a named tuple of arrays, or of such tuples, and is never changed."""

    def initial(self) -> State:
        """The state before the first scan."""

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        """The state after the scan."""

    def is_sound(self, state: State) -> bool:
        """Whether a state read from a snapshot is safe for the kernels, which check no bounds."""
