"""The PHD filters whose intensity is a sum of Gaussians. They differ in how each is updated.

- GM-PHD takes Kalman steps: B.-N. Vo and W.-K. Ma, "The Gaussian Mixture Probability Hypothesis
  Density Filter" (2006).
- GMP-PHD weighs particles by the likelihood, and GSC-PHD by a convolution kernel: J. Yin, D. Zhang
  and J. Zhang, "The Gaussian Sum Convolution PHD Filtering Algorithms for Nonlinear Models".
"""

from typing import NamedTuple

from tracker_service.config import filters
from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.filters.shedding import heaviest
from tracker_service.tracking.gaussian.extraction import extract_phd_peaks, merge_modes
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.gaussian.phd import update_phd
from tracker_service.tracking.gaussian.prediction import IntensityPredictor
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.mixture import Mixture
from tracker_service.tracking.particles.sampler import ParticleSampler
from tracker_service.tracking.scan import Scan


class PhdState(NamedTuple):
    """The state of a Gaussian sum PHD filter."""

    intensity: Mixture  # v_k
    pending_births: Mixture  # for a `measurement` birth, at the last scan's unused detections


class GaussianSumPhdFilter:
    """The `gm-phd`, `gmp-phd` and `gsc-phd` filters."""

    provides_keys = False

    def __init__(
        self,
        config: filters.GmPhd | filters.GscPhd | filters.GmpPhd,
        targets: TargetModel,
        kalman: KalmanFilter,
    ) -> None:
        self._config, self._targets = config, targets
        self._updater: KalmanFilter | ParticleSampler
        if isinstance(config, filters.GmPhd):
            self._predictor = IntensityPredictor(targets, kalman, config.spawning)
            self._updater = kalman
        else:
            self._predictor = IntensityPredictor(targets, kalman)
            self._updater = ParticleSampler(config, targets, config.particles, self._predictor)

    def initial_state(self) -> PhdState:
        empty = Mixture.empty(self._targets.state_size)
        return PhdState(empty, empty)

    def is_valid(self, state: PhdState) -> bool:
        return True  # The state holds no index that could be out of bounds.

    def shed(self, state: PhdState, limit: int) -> PhdState:
        intensity, births = state.intensity, state.pending_births
        if len(intensity.weights) <= limit and len(births.weights) <= limit:
            return state
        return state._replace(
            intensity=heaviest(intensity, limit), pending_births=heaviest(births, limit)
        )

    def step(self, state: PhdState, scan: Scan) -> tuple[PhdState, FilterOutput]:
        """Run the PHD recursion, in Vo and Ma's symbols.

            v_k|k-1(x) = p_S Σ_j w_j N(x; F m_j, F P_j Fᵀ + Q) + v_β(x) + γ(x)

            v_k(x) = (1 - p_D) v_k|k-1(x) + Σ_z Σ_j w_j(z) N(x; m_j(z), P'_j)

            w_j(z) = p_D w_j q_j(z) / (κ(z) + p_D Σ_l w_l q_l(z))

        v_β is the spawned intensity and γ the birth intensity. The Kalman filter gives q_j(z),
        m_j(z) and P'_j in closed form, and the particle sampler by Monte Carlo integration.
        """
        prior = self._predictor.predict(state.intensity, state.pending_births, scan)
        predicted, miss_probabilities, updates = self._updater.phd_terms(
            prior.components, prior.intervals, scan
        )
        clutter = scan.conditions.clutter_intensities
        reduction = self._predictor.reduction_settings(self._config, scan)
        _, _, posterior = update_phd(
            predicted, miss_probabilities, updates, prior.newborn, clutter, reduction
        )
        state = PhdState(Mixture(*posterior[:3]), self._predictor.pending_births(posterior, scan))

        extracted, modes = extract_phd_peaks(posterior), self._targets.modes
        if modes.count > 1:
            # A target's weight is spread over its modes, so the peaks are counted after merging.
            merged = merge_modes(extracted, modes, len(scan.detections), reduction)
            extracted = extract_phd_peaks(merged.estimates)
        return state, FilterOutput(extracted)
