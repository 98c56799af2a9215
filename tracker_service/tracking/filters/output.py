"""What a filter gives to the track manager after each scan."""

from dataclasses import dataclass

from tracker_service.tracking.gaussian.extraction import ExtractedEstimates
from tracker_service.tracking.numerics.arrays import Floats, Ints


@dataclass(slots=True)
class FilterOutput:
    """A filter's estimates of the targets, and what else it knows about them."""

    extracted: ExtractedEstimates
    # The probabilities of 0, 1, 2, ... targets, if the filter has them.
    cardinality_distribution: Floats | None = None
    # (n,) The filter's label for each estimate's target, if it has labels. They are in ascending
    # order, and each stays with its target from scan to scan.
    keys: Ints | None = None
