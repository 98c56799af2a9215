"""A session's whole configuration."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from tracker_service.config.filters import Filter, GmCphd, GmPhd
from tracker_service.config.sensors import Sensor
from tracker_service.config.targets import (
    Birth,
    BirthAtDetections,
    ConstantVelocity,
    GaussianBirth,
    Motion,
    UniformBirth,
)
from tracker_service.config.validation import (
    Count,
    Number,
    Positive,
    Probability,
    Strict,
    refusal,
    validated,
)
from tracker_service.errors import ConfigError


class Site(Strict):
    """Where on the WGS 84 ellipsoid the origin of x and y is."""

    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-180, le=180)]
    altitude: Annotated[Number, Field(ge=-12_000, le=100_000)] = 0.0


class Config(Strict):
    filter: Filter = GmCphd()
    motion: Motion = ConstantVelocity()
    sensor: Sensor
    birth: Birth = UniformBirth()
    survival_probability: Probability = 0.99
    max_silence: Annotated[Positive, Field(le=1e6)] = 600.0
    max_hidden_scans: Annotated[Count, Field(ge=0, le=1_000)] = 10
    site: Site | None = None

    @classmethod
    def read(cls, config: object) -> Self:
        return validated(cls, config, ConfigError)

    def retuned(self, changes: object) -> Self:
        """After a merge patch. What decides the shape of a session's state cannot change."""
        if not isinstance(changes, Mapping):
            raise ConfigError("the changes should be an object of named fields")
        old = self.model_dump(exclude_none=True)
        for name in ("filter", "motion", "sensor"):
            kind = old[name]["type"]
            section: object = changes.get(name, {})
            if section is None:
                old[name], changes = {"type": kind}, {**changes, name: {}}
            elif isinstance(section, Mapping) and section.get("type", kind) != kind:
                raise ConfigError(
                    f"should stay {kind!r}, since tracks cannot be carried over to another type; "
                    "for that, start another session",
                    f"{name}.type",
                )
        return self.read(_patched(old, changes))

    @field_validator("filter", "motion", "birth", mode="before")
    @classmethod
    def _default_the_type(cls, section: object, info: ValidationInfo) -> object:
        if not isinstance(section, Mapping):
            return section
        return {"type": cls.model_fields[str(info.field_name)].default.type, **section}

    @model_validator(mode="after")
    def _guess_range_only_from_bearings(self) -> Self:
        bearings_only = self.sensor.columns == ("bearing",)
        if bearings_only and self.filter.makes_births and isinstance(self.birth, GaussianBirth):
            raise refusal(
                f"{self.filter.type} starts tracks from detections, so with a bearing sensor it "
                "needs the range_mean and range_std of a 'uniform' birth",
                "birth",
                "type",
            )
        if not isinstance(self.birth, BirthAtDetections):
            return self
        for name in ("range_mean", "range_std"):
            given = getattr(self.birth, name) is not None
            if bearings_only and not given:
                raise refusal("is required, as a bearing sensor measures no range", "birth", name)
            if given and not bearings_only:
                raise refusal("applies only to a bearing sensor; leave it out", "birth", name)
        return self

    @model_validator(mode="after")
    def _spawn_no_faster_than_misses_remove(self) -> Self:
        if not isinstance(self.filter, GmPhd):
            return self
        spawned = sum(part.weight for part in self.filter.spawning)
        detected = self.sensor.detection_probability
        if (1 + spawned) * (1 - detected) >= 1:
            raise refusal(
                f"at a detection probability of {detected:g} the weights should add up to less "
                f"than {detected / (1 - detected):.3g}, got {spawned:g}; otherwise undetected "
                "targets multiply without end",
                "filter",
                "spawning",
            )
        return self


def _patched(old: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """RFC 7396, except that a section of another `type` starts afresh."""
    new = dict(old) if changes.get("type", old.get("type")) == old.get("type") else {}
    is_fresh = not new
    for name, change in changes.items():
        # Null for a field that an old section lacks is kept, so that a misspelt name is refused.
        if change is None and (is_fresh or name in new):
            new.pop(name, None)
        elif isinstance(change, Mapping):
            before = new.get(name)
            new[name] = _patched(before if isinstance(before, Mapping) else {}, change)
        else:
            new[name] = change
    return new
