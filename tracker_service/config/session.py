"""A session's whole configuration."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from tracker_service.config.filters import SECTIONS, Filter, GmCphd, GmPhd
from tracker_service.config.presets import Preset, with_preset
from tracker_service.config.sensors import ElevationSensor, Sensor
from tracker_service.config.targets import (
    Birth,
    BirthAtDetections,
    ConstantBearingRate,
    ConstantVelocity,
    GaussianBirth,
    Motion,
    MultipleModel,
    RingBirth,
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

# The fields that put a site, or a track, on the earth.
PLACE = "latitude", "longitude", "altitude"


class Site(Strict):
    """Where on the WGS 84 ellipsoid the origin of x and y is."""

    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-180, le=180)]
    altitude: Annotated[Number, Field(ge=-12_000, le=100_000)] = 0.0


class Config(Strict):
    """With a `preset`, any field may be left out, at any depth."""

    preset: Preset | None = None
    filter: Filter = GmCphd()
    motion: Motion = ConstantVelocity()
    sensor: Sensor
    birth: Birth = UniformBirth()
    survival_probability: Probability = 0.99
    max_silence: Annotated[Positive, Field(le=1e6)] = 600.0
    max_hidden_scans: Annotated[Count, Field(ge=0, le=1_000)] = 10
    site: Site | None = None

    @property
    def has_positions(self) -> bool:
        """Whether its tracks do, rather than a bearing alone."""
        return not isinstance(self.motion, ConstantBearingRate)

    @property
    def axes(self) -> int:
        """The figures in a track's position, or 1 for a bearing."""
        if isinstance(self.sensor, ElevationSensor):
            return 3
        return 2 if self.has_positions else 1

    @classmethod
    def read(cls, config: object) -> Self:
        return validated(cls, with_preset(config), ConfigError)

    def retuned(self, changes: object) -> Self:
        """After a merge patch. What decides the shape of a session's state cannot change."""
        if not isinstance(changes, Mapping):
            raise ConfigError("the changes should be an object of named fields")
        if changes.get("preset", self.preset) != self.preset:
            raise ConfigError(
                "only supplies a new session's settings; change those, or start another session",
                "preset",
            )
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
    def _have_a_filter_for_the_modes(self) -> Self:
        if isinstance(self.motion, MultipleModel) and not self.filter.follows_modes:
            able = ", ".join(name for name, section in SECTIONS.items() if section.follows_modes)
            raise refusal(f"multiple-model is for {able}, not {self.filter.type}", "motion", "type")
        return self

    @model_validator(mode="after")
    def _keep_bearing_tracks_off_the_plane(self) -> Self:
        if self.has_positions:
            return self
        if self.sensor.columns != ("bearing",):
            wanted = f"constant-bearing-rate is for a bearing sensor, not a {self.sensor.type} one"
            raise refusal(wanted, "motion", "type")
        placeless = "constant-bearing-rate tracks have no position"
        if not isinstance(self.birth, BirthAtDetections):
            raise refusal(f"should be 'uniform' or 'measurement', as {placeless}", "birth", "type")
        for name in ("range_mean", "range_std"):
            if getattr(self.birth, name) is not None:
                raise refusal(f"{placeless}; leave it out", "birth", name)
        if self.site:
            raise refusal(f"{placeless} to put on a map; leave it out", "site")
        if isinstance(self.filter, GmPhd) and self.filter.spawning:
            raise refusal(f"{placeless} to spawn from; leave it out", "filter", "spawning")
        return self

    @model_validator(mode="after")
    def _give_a_figure_for_each_axis(self) -> Self:
        if self.axes == 3 and isinstance(self.birth, RingBirth):
            raise refusal(
                "a ring lies in the plane, and these tracks have heights", "birth", "type"
            )
        lists = {
            ("motion", "noise_mixture"): self.motion.noise_mixture or [],
            ("birth", "components"): getattr(self.birth, "components", []),
            ("filter", "spawning"): getattr(self.filter, "spawning", []),
        }
        wanted = f"[{', '.join(('east', 'north', 'up')[: self.axes])}]"
        for path, parts in lists.items():
            for index, part in enumerate(parts):
                for name, figures in part:
                    # The default for a place or a velocity is nothing, on however many axes.
                    if (
                        isinstance(figures, list)
                        and len(figures) != self.axes
                        and (name in ("mean", "std") or figures != [0, 0])
                    ):
                        raise refusal(f"should be {wanted}, got {figures}", *path, index, name)
        return self

    @model_validator(mode="after")
    def _guess_range_only_from_bearings(self) -> Self:
        if not self.has_positions:
            return self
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
                raise refusal(
                    "is required, as a bearing sensor measures no range; "
                    "or track in bearing alone, with constant-bearing-rate motion",
                    "birth",
                    name,
                )
            if given and not bearings_only:
                raise refusal("applies only to a bearing sensor; leave it out", "birth", name)
        return self

    @model_validator(mode="after")
    def _spawn_no_faster_than_misses_remove(self) -> Self:
        if not isinstance(self.filter, GmPhd) or not self.filter.spawning:
            return self
        spawned = sum(part.weight for part in self.filter.spawning)
        detected = self.sensor.detection_probability
        if detected == "auto" or self.sensor.blanking:
            raise refusal(
                "needs a fixed detection probability and no blanking; otherwise undetected "
                "targets could multiply without end",
                "filter",
                "spawning",
            )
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
