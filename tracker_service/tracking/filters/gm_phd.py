"""The PHD filters whose intensity is a sum of Gaussians. They differ in how each is updated.

GM-PHD takes Kalman steps: B.-N. Vo and W.-K. Ma, "The Gaussian Mixture Probability Hypothesis
Density Filter" (2006). GMP-PHD weighs particles by the likelihood, and GSC-PHD by a convolution
kernel: J. Yin, D. Zhang and J. Zhang, "The Gaussian Sum Convolution PHD Filtering Algorithms for
Nonlinear Models".
"""

from typing import NamedTuple

from tracker_service.config import filters
from tracker_service.tracking.arrays import Mixture
from tracker_service.tracking.belief import Belief
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.phd import propose, update_phd
from tracker_service.tracking.gaussian.prior import Forecast
from tracker_service.tracking.models.world import World
from tracker_service.tracking.particles.sampler import Sampler
from tracker_service.tracking.scan import Scan


class State(NamedTuple):
    intensity: Mixture
    unused: Mixture  # births from the last scan's detections


class GaussianSumPhd:
    gives_keys = False

    def __init__(
        self, config: filters.GmPhd | filters.GscPhd | filters.GmpPhd, world: World, kalman: Kalman
    ) -> None:
        self._config, self._world = config, world
        spawning = config.spawning if isinstance(config, filters.GmPhd) else []
        self._forecast = Forecast(world, kalman, spawning)
        self._steps: Kalman | Sampler = kalman
        if not isinstance(config, filters.GmPhd):
            self._steps = Sampler(config, world, config.particles, self._forecast)

    def initial(self) -> State:
        nothing = Mixture.empty(self._world.state_size)
        return State(nothing, nothing)

    def is_sound(self, state: State) -> bool:
        return True  # it holds no index

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        prior = self._forecast.prior(state.intensity, state.unused, scan)
        predicted, missed, pairs = self._steps.detect(prior.components, prior.ages, scan)
        clutter, limits = scan.conditions.clutter, self._forecast.limits(self._config, scan)
        _, _, estimates = update_phd(predicted, pairs, prior.newborn, clutter, missed, limits)
        state = State(Mixture(*estimates[:3]), self._forecast.unused(estimates, scan))
        proposal = propose(estimates)
        blended = self._forecast.blended(proposal, limits, scan)
        return state, Belief(proposal if blended is proposal else propose(blended.estimates))
