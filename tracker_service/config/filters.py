"""The `filter` section: one model per filter, with a default for every parameter."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from tracker_service.config.validation import Count, NonNegative, Probability, Strict, refusal

Gate = Annotated[NonNegative, Field(ge=1, le=30)]
MergeDistance = Annotated[NonNegative, Field(le=30)]


class GaussianMixtureFilter(Strict):
    type: str
    transform: Literal["extended", "unscented"] = "extended"
    gate: Gate = 5.0
    prune_weight: Annotated[Probability, Field(le=0.1)] = 1e-5
    merge_distance: MergeDistance = 2.0
    separate_detections: StrictBool = True
    max_components: Annotated[Count, Field(le=10_000_000)] = 500_000


class GmCphd(GaussianMixtureFilter):
    type: Literal["gm-cphd"] = "gm-cphd"
    max_targets: Annotated[Count, Field(le=100_000)] = 5_000


class AcoGmphd(GaussianMixtureFilter):
    type: Literal["aco-gmphd"] = "aco-gmphd"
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


Filter = Annotated[GmCphd | AcoGmphd, Field(discriminator="type")]
