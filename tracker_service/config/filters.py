"""The `filter` section: one model per filter, with a default for every parameter."""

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

# Fewer cannot be made to have the mean and covariance of the Gaussian that they are drawn from.
FEWEST_PARTICLES = 32
MOST_TARGETS = 100_000

Gate = Annotated[NonNegative, Field(ge=1, le=30)]
MergeDistance = Annotated[NonNegative, Field(le=30)]
Particles = Annotated[Count, Field(ge=FEWEST_PARTICLES, le=100_000)]
PruneWeight = Annotated[Probability, Field(le=0.1)]
Scans = Annotated[Count, Field(le=60)]
Transform = Literal["extended", "unscented"]


class FilterSection(Strict):
    # Starts targets at detections, whatever the `birth` section says of where they appear.
    makes_births: ClassVar[bool] = False
    # Can hold a target as several Gaussians, one for each mode of a `multiple-model` motion.
    follows_modes: ClassVar[bool] = False
    # Expects some targets in a first scan, even one that clutter alone would account for.
    presumes_targets: ClassVar[bool] = False

    type: str
    gate: Gate = 5.0

    @model_validator(mode="before")
    @classmethod
    def _name_the_filters_that_a_field_is_for(cls, given: object) -> object:
        for name in given if isinstance(given, Mapping) else ():
            owners = [each for each, section in SECTIONS.items() if name in section.model_fields]
            if owners and name not in cls.model_fields:
                own, fields = cls.model_fields["type"].default, ", ".join(cls.model_fields)
                raise refusal(f"applies only to {', '.join(owners)}; {own} has {fields}", name)
        return given


class MixtureFilter(FilterSection):
    prune_weight: PruneWeight = 1e-5
    merge_distance: MergeDistance = 2.0
    separate_detections: StrictBool = True
    max_components: Annotated[Count, Field(le=10_000_000)] = 500_000


class GmCphd(MixtureFilter):
    follows_modes = True

    type: Literal["gm-cphd"] = "gm-cphd"
    transform: Transform = "extended"
    max_targets: Annotated[Count, Field(le=MOST_TARGETS)] = 5_000


class AcoGmphd(MixtureFilter):
    makes_births = True
    follows_modes = True

    type: Literal["aco-gmphd"] = "aco-gmphd"
    transform: Transform = "extended"
    gate: Gate = 4.0
    merge_distance: MergeDistance = 3.0
    birth_weight: Probability = 0.007
    keep_weight: Probability = 0.02
    promotion_weight: Probability = 0.8
    unused_weight: Probability = 0.1
    max_weak_scans: Annotated[Count, Field(le=1_000)] = 3

    @model_validator(mode="after")
    def _promote_only_what_is_kept(self) -> Self:
        if self.promotion_weight < self.keep_weight:
            raise refusal(
                f"should be at least keep_weight ({self.keep_weight:g}), "
                f"got {self.promotion_weight:g}",
                "promotion_weight",
            )
        return self


class GmPhd(MixtureFilter):
    follows_modes = True

    type: Literal["gm-phd"] = "gm-phd"
    transform: Transform = "extended"
    spawning: list[SpawnComponent] = Field(default=[], max_length=16)


class SampledFilter(MixtureFilter):
    # Only for gating and labelling.
    transform: ClassVar[Transform] = "extended"

    particles: Particles = 100
    max_particles: Annotated[Count, Field(ge=1_000, le=10_000_000)] = 1_000_000
    seed: Annotated[Count, Field(ge=0, lt=2**53)] = 0


class GscPhd(SampledFilter):
    type: Literal["gsc-phd"] = "gsc-phd"
    bandwidth: Annotated[Positive, Field(ge=0.01, le=100)] = 1.0


class GmpPhd(SampledFilter):
    type: Literal["gmp-phd"] = "gmp-phd"


class ParticleFilter(SampledFilter):
    particles: Particles = 800
    birth_particles: Particles = 200


class SmcPhd(ParticleFilter):
    type: Literal["smc-phd"] = "smc-phd"


class IsmcPhd(ParticleFilter):
    makes_births = True

    type: Literal["ismc-phd"] = "ismc-phd"


class Gnn(FilterSection):
    makes_births = True

    type: Literal["gnn"] = "gnn"
    transform: Transform = "extended"
    gate: Gate = 4.0
    confirm_hits: Scans = 3
    confirm_scans: Scans = 4
    delete_misses: Scans = 3
    delete_scans: Scans = 3

    @model_validator(mode="after")
    def _count_within_the_scans(self) -> Self:
        for count, scans in (("confirm_hits", "confirm_scans"), ("delete_misses", "delete_scans")):
            needed, given = getattr(self, count), getattr(self, scans)
            if given < needed:
                raise refusal(f"should be at least {count} ({needed}), got {given}", scans)
        return self


class Pmb(FilterSection):
    follows_modes = True
    presumes_targets = True

    type: Literal["pmb"] = "pmb"
    transform: Transform = "extended"
    prune_weight: PruneWeight = 1e-4
    merge_distance: MergeDistance = 2.0
    max_hypotheses: Annotated[Count, Field(le=100)] = 8
    fading: Annotated[NonNegative, Field(le=0.95)] = 0.0


AnyFilter = GmCphd | AcoGmphd | GmPhd | GscPhd | GmpPhd | SmcPhd | IsmcPhd | Gnn | Pmb
Filter = Annotated[AnyFilter, Field(discriminator="type")]

SECTIONS: dict[str, type[FilterSection]] = by_type(AnyFilter)


def replaced_filter(section: object, name: str) -> dict[str, object]:
    """The section for filter `name`. Of another filter's parameters, only `transform` is kept."""
    given = dict(section) if isinstance(section, Mapping) else {}
    if given.get("type", GmCphd().type) == name:
        return {**given, "type": name}
    if "transform" in given and name in SECTIONS and "transform" in SECTIONS[name].model_fields:
        return {"type": name, "transform": given["transform"]}
    return {"type": name}
