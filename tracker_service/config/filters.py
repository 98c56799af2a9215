"""The `filter` section: one model per filter, with a default for every parameter."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import Field, StrictBool, model_validator

from tracker_service.config.targets import SpawnComponent
from tracker_service.config.validation import (
    Count,
    NonNegative,
    Positive,
    Probability,
    Strict,
    refusal,
)

# Fewer cannot be made to have the mean and covariance of the Gaussian that they are drawn from.
FEWEST_PARTICLES = 32
MOST_TARGETS = 100_000

Gate = Annotated[NonNegative, Field(ge=1, le=30)]
MergeDistance = Annotated[NonNegative, Field(le=30)]
Particles = Annotated[Count, Field(ge=FEWEST_PARTICLES, le=100_000)]
Scans = Annotated[Count, Field(le=60)]
Transform = Literal["extended", "unscented"]


class FilterSection(Strict):
    # Starts targets at detections, whatever the `birth` section says of where they appear.
    makes_births: ClassVar[bool] = False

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
    prune_weight: Annotated[Probability, Field(le=0.1)] = 1e-5
    merge_distance: MergeDistance = 2.0
    separate_detections: StrictBool = True
    max_components: Annotated[Count, Field(le=10_000_000)] = 500_000


class GmCphd(MixtureFilter):
    type: Literal["gm-cphd"] = "gm-cphd"
    transform: Transform = "extended"
    max_targets: Annotated[Count, Field(le=MOST_TARGETS)] = 5_000


class AcoGmphd(MixtureFilter):
    makes_births = True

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


AnyFilter = GmCphd | AcoGmphd | GmPhd | GscPhd | GmpPhd | SmcPhd | IsmcPhd | Gnn
Filter = Annotated[AnyFilter, Field(discriminator="type")]

SECTIONS: dict[str, type[FilterSection]] = {
    section.model_fields["type"].default: section for section in get_args(AnyFilter)
}


def replaced_filter(section: object, name: str) -> dict[str, object]:
    """The section for filter `name`. Of another filter's parameters, only `transform` is kept."""
    given = dict(section) if isinstance(section, Mapping) else {}
    if given.get("type", GmCphd().type) == name:
        return {**given, "type": name}
    shared = (
        "transform" in given and name in SECTIONS and "transform" in SECTIONS[name].model_fields
    )
    return {"type": name, "transform": given["transform"]} if shared else {"type": name}
