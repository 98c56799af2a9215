"""What passes from a filter to the labelling, and from there to a frame."""

from typing import Any, NamedTuple

from tracker_service.tracking.arrays import Estimates, Flags, Floats, Ints


class Proposal(NamedTuple):
    """What a filter offers to be tracks."""

    estimates: Estimates
    confirmed: Flags  # (n,) may start a track; any estimate may continue one
    targets: int  # how many there are, by the filter's own count


class Belief(NamedTuple):
    """A filter's view of the scene after a scan."""

    proposal: Proposal
    distribution: Floats | None = None  # over 0, 1, 2, ... targets
    keys: Ints | None = None  # (n,) rising; from a filter that knows which estimate is which


class Labelled(NamedTuple):
    # A table in order of id, with `existence`, `means`, `covariances`, `ids`, `first_seen` and
    # `hidden_scans`, and whatever else its labeller needs.
    tracks: Any
    sources: Ints  # (tracks,) the estimate to report for each; NONE to report the track itself
    ended: Ints
    last_id: int
