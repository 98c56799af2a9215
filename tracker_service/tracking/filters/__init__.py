"""The multi-target filters, by the name that a configuration gives them."""

from collections.abc import Callable
from typing import Any, TypeAlias

from tracker_service.tracking.filters.aco_gmphd import AcoGmphdFilter, AcoState
from tracker_service.tracking.filters.base import MultiTargetFilter
from tracker_service.tracking.filters.cphd.gm_cphd import CphdState, GmCphdFilter
from tracker_service.tracking.filters.gm_phd import GaussianSumPhdFilter, PhdState
from tracker_service.tracking.filters.gnn import GnnFilter, GnnState
from tracker_service.tracking.filters.pmb.track_oriented import PmbFilter, PmbState
from tracker_service.tracking.filters.smc_phd import ParticlePhdFilter, ParticlePhdState
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.models.target_model import TargetModel

FilterState: TypeAlias = CphdState | AcoState | PhdState | ParticlePhdState | GnnState | PmbState

# Each filter has its own types of settings and state, which one table cannot express.
FILTERS: dict[str, Callable[[Any, TargetModel, KalmanFilter], MultiTargetFilter[Any]]] = {
    "gm-cphd": GmCphdFilter,
    "aco-gmphd": AcoGmphdFilter,
    "gm-phd": GaussianSumPhdFilter,
    "gsc-phd": GaussianSumPhdFilter,
    "gmp-phd": GaussianSumPhdFilter,
    "smc-phd": ParticlePhdFilter,
    "ismc-phd": ParticlePhdFilter,
    "gnn": GnnFilter,
    "pmb": PmbFilter,
}
