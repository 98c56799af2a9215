"""The `filter` section: one model for each filter, with a default for every parameter."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from tracker_service.config.targets import SpawnComponent
from tracker_service.config.validation import (
    Count,
    NonNegative,
    Positive,
    Probability,
    Strict,
    by_type,
    refusal,
)

# A sample is adjusted to have exactly the mean and covariance of the Gaussian from which it is
# drawn, and that cannot be done with fewer particles than this.
FEWEST_PARTICLES = 32
# The highest `max_targets`, which bounds the length of the cardinality distribution.
MOST_TARGETS = 100_000

Gate = Annotated[NonNegative, Field(ge=1, le=30)]
MergeDistance = Annotated[NonNegative, Field(le=30)]
Particles = Annotated[Count, Field(ge=FEWEST_PARTICLES, le=100_000)]
PruneWeight = Annotated[Probability, Field(le=0.1)]
# GNN keeps each track's recent misses as the bits of one 64-bit integer.
ScanCount = Annotated[Count, Field(le=60)]
Transform = Literal["extended", "unscented"]


class FilterSection(Strict):
    """The parameters and the capabilities that every filter has."""

    makes_births: ClassVar[bool] = False
    """Whether the filter starts targets at detections, wherever `birth` says that they appear."""
    follows_modes: ClassVar[bool] = False
    """Whether the filter supports `multiple-model` motion, with a Gaussian for each mode."""
    presumes_targets: ClassVar[bool] = False
    """Whether the filter expects some targets in a first scan, even if clutter alone could account
    for all of its detections."""

    type: str
    gate: Gate = 5.0
    """The Mahalanobis distance, in standard deviations, within which a detection may update a
    component."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_other_filters_fields(cls, given: object) -> object:
        """Refuse a parameter of another filter with a message that says which filters have it."""
        if not isinstance(given, Mapping):
            return given
        for name in given:
            owners = [kind for kind, section in SECTIONS.items() if name in section.model_fields]
            if owners and name not in cls.model_fields:
                own, fields = cls.model_fields["type"].default, ", ".join(cls.model_fields)
                raise refusal(f"applies only to {', '.join(owners)}; {own} has {fields}", name)
        return given


class MixtureFilter(FilterSection):
    """The parameters of mixture reduction, which the PHD and CPHD filters share."""

    prune_weight: PruneWeight = 1e-5
    """Components with less weight than this are dropped. With births at detections, every filter
    but `aco-gmphd` lowers it to a tenth of a scan's births over its false alarms, if less."""
    merge_distance: MergeDistance = 2.0
    """The Mahalanobis distance, in standard deviations, within which components are merged. It is
    the square root of the papers' threshold U."""
    separate_detections: StrictBool = True
    """Whether to keep apart components that were updated by different, probable detections. A
    target gives at most one detection, so those are different targets. The papers merge them."""
    max_components: Annotated[Count, Field(le=10_000_000)] = 500_000
    """The most components that the mixture may have. Beyond it, the lightest are dropped."""


class GmCphd(MixtureFilter):
    """The Gaussian mixture cardinalised PHD filter of Vo, Vo and Cantoni."""

    follows_modes = True

    type: Literal["gm-cphd"] = "gm-cphd"
    transform: Transform = "extended"
    """How nonlinear motion and sensor models are linearised: as in the extended Kalman filter, or
    the unscented one. It matters only for turns and for polar sensors."""
    max_targets: Annotated[Count, Field(le=MOST_TARGETS)] = 5_000
    """The largest number of targets that the cardinality distribution may grow to cover."""


class AcoGmphd(MixtureFilter):
    """The adaptive collaborative GM-PHD filter of Yang et al., with a small PHD for each target.

    The paper has 0.05 for `birth_weight`, `keep_weight` and `promotion_weight`, and 2 for
    `max_weak_scans`. The defaults differ because those values confirm many false alarms. They were
    chosen by the error of tracks on ten simulated scenarios.
    """

    makes_births = True
    follows_modes = True

    type: Literal["aco-gmphd"] = "aco-gmphd"
    transform: Transform = "extended"
    """How nonlinear motion and sensor models are linearised: as in the extended Kalman filter, or
    the unscented one. It matters only for turns and for polar sensors."""
    gate: Gate = 4.0
    """The Mahalanobis distance, in standard deviations, within which a detection may update a
    component."""
    merge_distance: MergeDistance = 3.0
    """The Mahalanobis distance, in standard deviations, within which components are merged."""
    birth_weight: Probability = 0.005
    """The weight of the birth that is made from each unused detection."""
    keep_weight: Probability = 0.01
    """A PHD with less total weight than this is weak (the paper's T₀)."""
    promotion_weight: Probability = 0.65
    """A pre-persistent PHD with at least this weight becomes persistent, and may then be shown as a
    track. If `keep_weight` is above the default, the default is 0.8."""
    unused_weight: Probability = 0.1
    """A detection that gives the PHDs less weight than this counts as unused (the paper's T_z)."""
    max_weak_scans: Annotated[Count, Field(le=1_000)] = 3
    """A persistent PHD ends when it has been weak for this many scans in a row (the paper's E₀)."""

    @model_validator(mode="before")
    @classmethod
    def _default_promotion_above_keeping(cls, given: object) -> object:
        """Accept a `keep_weight` of up to 0.8 on its own, as released configurations may have."""
        if not isinstance(given, Mapping) or not isinstance(given.get("keep_weight"), float):
            return given
        is_high = given["keep_weight"] > cls.model_fields["promotion_weight"].default
        return {"promotion_weight": 0.8, **given} if is_high else given

    @model_validator(mode="after")
    def _check_promotion_weight(self) -> Self:
        if self.promotion_weight < self.keep_weight:
            raise refusal(
                f"should be at least keep_weight ({self.keep_weight:g}), "
                f"got {self.promotion_weight:g}",
                "promotion_weight",
            )
        return self


class GmPhd(MixtureFilter):
    """The Gaussian mixture PHD filter of Vo and Ma."""

    follows_modes = True

    type: Literal["gm-phd"] = "gm-phd"
    transform: Transform = "extended"
    """How nonlinear motion and sensor models are linearised: as in the extended Kalman filter, or
    the unscented one. It matters only for turns and for polar sensors."""
    spawning: list[SpawnComponent] = Field(default=[], max_length=16)
    """The Gaussians of the targets that each existing target may spawn. Spawning needs a fixed
    detection probability and no blanking."""


class SampledFilter(MixtureFilter):
    """The parameters of the filters that use particles in place of the Kalman step."""

    transform: ClassVar[Transform] = "extended"
    """The linearisation, which these filters use only for gating and for track management."""

    particles: Particles = 100
    """The number of particles that are drawn from each component."""
    max_particles: Annotated[Count, Field(ge=1_000, le=10_000_000)] = 1_000_000
    """The most particles in one step. In a busier scene each component gets fewer, down to 32."""
    seed: Annotated[Count, Field(ge=0, lt=2**53)] = 0
    """The seed of the random numbers. The same seed and scans give the same frames."""


class GscPhd(SampledFilter):
    """The Gaussian sum convolution PHD filter of Yin, Zhang and Zhang."""

    type: Literal["gsc-phd"] = "gsc-phd"
    bandwidth: Annotated[Positive, Field(ge=0.01, le=100)] = 1.0
    """The width of the convolution kernel, as a multiple of that of Silverman's rule."""


class GmpPhd(SampledFilter):
    """The Gaussian mixture particle PHD filter, which weighs particles by their likelihood."""

    type: Literal["gmp-phd"] = "gmp-phd"


class ParticleFilter(SampledFilter):
    """The parameters of the filters that carry their particles from scan to scan."""

    particles: Particles = 800
    """The number of particles for each target (η in Öksüz's thesis)."""
    birth_particles: Particles = 200
    """The number of particles for each birth (the thesis's rho), and for any other cloud of
    particles that is drawn anew."""


class SmcPhd(ParticleFilter):
    """The sequential Monte Carlo PHD filter, which reports clusters of particles."""

    type: Literal["smc-phd"] = "smc-phd"


class IsmcPhd(ParticleFilter):
    """The improved SMC-PHD filter, which starts births at every detection."""

    makes_births = True

    type: Literal["ismc-phd"] = "ismc-phd"


class Gnn(FilterSection):
    """The global nearest neighbour tracker, with M-of-N rules to confirm and delete tracks."""

    makes_births = True

    type: Literal["gnn"] = "gnn"
    transform: Transform = "extended"
    """How nonlinear motion and sensor models are linearised: as in the extended Kalman filter, or
    the unscented one. It matters only for turns and for polar sensors."""
    gate: Gate = 4.0
    """The Mahalanobis distance, in standard deviations, within which a detection may update a
    track."""
    confirm_hits: ScanCount = 3
    """A track is confirmed once it has this many detections in its first `confirm_scans` scans."""
    confirm_scans: ScanCount = 4
    """The number of scans in which a new track must collect `confirm_hits` detections."""
    delete_misses: ScanCount = 3
    """A confirmed track ends at a miss that makes this many in its last `delete_scans` scans."""
    delete_scans: ScanCount = 3
    """The number of recent scans over which `delete_misses` is counted."""

    @model_validator(mode="after")
    def _check_m_of_n_rules(self) -> Self:
        for count, scans in (("confirm_hits", "confirm_scans"), ("delete_misses", "delete_scans")):
            needed, given = getattr(self, count), getattr(self, scans)
            if given < needed:
                raise refusal(f"should be at least {count} ({needed}), got {given}", scans)
        return self


class Pmb(FilterSection):
    """The Poisson multi-Bernoulli filter of Williams, with association by belief propagation."""

    follows_modes = True
    presumes_targets = True

    type: Literal["pmb"] = "pmb"
    transform: Transform = "extended"
    """How nonlinear motion and sensor models are linearised: as in the extended Kalman filter, or
    the unscented one. It matters only for turns and for polar sensors."""
    prune_weight: PruneWeight = 1e-4
    """A Bernoulli whose probability of existence is below this is dropped. With births at
    detections, it is lowered to a tenth of a scan's births over its false alarms, if less."""
    merge_distance: MergeDistance = 2.0
    """The Mahalanobis distance, in standard deviations, within which a target's Gaussians are
    merged."""
    max_hypotheses: Annotated[Count, Field(le=100)] = 8
    """The most Gaussians that one target's state may have."""
    fading: Annotated[NonNegative, Field(le=0.95)] = 0.0
    """How far a target's detection probability follows its own recent hits and misses, so that its
    track outlasts a run of misses. At 0, every target has the sensor's detection probability."""


AnyFilter = GmCphd | AcoGmphd | GmPhd | GscPhd | GmpPhd | SmcPhd | IsmcPhd | Gnn | Pmb
Filter = Annotated[AnyFilter, Field(discriminator="type")]

# Each filter's model, by its `type`.
SECTIONS: dict[str, type[FilterSection]] = by_type(AnyFilter)


def replaced_filter(section: object, name: str) -> dict[str, object]:
    """Return a `filter` section changed to choose the filter `name`.

    If it chose that filter already, its parameters are kept. Otherwise only `transform` is, and
    only if the new filter has one.
    """
    given = dict(section) if isinstance(section, Mapping) else {}
    if given.get("type", GmCphd().type) == name:
        return {**given, "type": name}
    if "transform" in given and name in SECTIONS and "transform" in SECTIONS[name].model_fields:
        return {"type": name, "transform": given["transform"]}
    return {"type": name}
