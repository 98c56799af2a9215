"""The filters, by the name that a configuration gives them."""

from collections.abc import Callable
from typing import Any

from tracker_service.tracking.filters.aco_gmphd import AcoGmphd
from tracker_service.tracking.filters.base import Filter
from tracker_service.tracking.filters.gm_cphd import GmCphd
from tracker_service.tracking.filters.gm_phd import GaussianSumPhd
from tracker_service.tracking.filters.gnn import Gnn
from tracker_service.tracking.filters.pmb import Pmb
from tracker_service.tracking.filters.smc_phd import ParticlePhd
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.models.world import World

FILTERS: dict[str, Callable[[Any, World, Kalman], Filter[Any]]] = {
    "gm-cphd": GmCphd,
    "aco-gmphd": AcoGmphd,
    "gm-phd": GaussianSumPhd,
    "gsc-phd": GaussianSumPhd,
    "gmp-phd": GaussianSumPhd,
    "smc-phd": ParticlePhd,
    "ismc-phd": ParticlePhd,
    "gnn": Gnn,
    "pmb": Pmb,
}
