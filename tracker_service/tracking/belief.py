"""What passes from a filter to the labelling, and from there to a frame."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from tracker_service.tracking.arrays import Estimates, Flags, Floats, Ints
from tracker_service.tracking.compiled import kernel, leaf

# A track this sure is shown in the next frame whatever happens, so that it coasts through a miss.
ESTABLISHED = 0.99


class Proposal(NamedTuple):
    """What a filter offers to be tracks."""

    estimates: Estimates
    confirmed: Flags  # (n,) may start a track; any estimate may continue one
    targets: int  # how many there are, by the filter's own count


@dataclass(slots=True)
class Belief:
    """A filter's view of the scene after a scan."""

    proposal: Proposal
    distribution: Floats | None = None  # over 0, 1, 2, ... targets
    keys: Ints | None = None  # (n,) rising; from a filter that knows which estimate is which


class Tracks(Protocol):
    """The tracks that have an id and have not ended, in order of id.

    A named tuple of these columns, and of whatever else its labeller needs.
    """

    @property
    def existence(self) -> Floats: ...  # (n,)
    @property
    def means(self) -> Floats: ...  # (n, d)
    @property
    def covariances(self) -> Floats: ...  # (n, d, d)
    @property
    def ids(self) -> Ints: ...  # (n,)
    @property
    def first_seen(self) -> Floats: ...  # (n,)
    @property
    def hidden_scans(self) -> Ints: ...  # (n,) since it was last shown; 0 if in the latest frame


class Labelled(NamedTuple):
    tracks: Tracks
    sources: Ints  # (tracks,) the estimate to report for each; NONE to report the track itself
    ended: Ints
    last_id: int


@leaf
def likeliest(distribution: Floats) -> int:
    best = 0
    for count in range(len(distribution)):
        best = count if distribution[count] > distribution[best] else best
    return best


@kernel
def after_miss(existence: Floats, missed: Floats) -> Floats:
    """Bayes' rule for tracks that gave no detection, which had the probabilities `missed`."""
    after = np.empty(len(existence))
    for row in range(len(after)):
        unseen = existence[row] * missed[row]
        after[row] = unseen / (1 - existence[row] + unseen)
    return after
