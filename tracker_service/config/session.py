"""The model of a session's whole configuration, with the checks that span its sections."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from tracker_service.config.filters import SECTIONS, Filter, GmCphd, GmPhd
from tracker_service.config.presets import Preset, with_preset, without_superseded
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
    NonNegative,
    Number,
    Positive,
    Probability,
    Strict,
    refusal,
    validated,
)
from tracker_service.errors import ConfigError

# The names of the geodetic coordinates, in a site and in a track.
PLACE = "latitude", "longitude", "altitude"


class Site(Strict):
    """The geodetic position, on the WGS 84 ellipsoid, of the origin of x and y."""

    latitude: Annotated[Number, Field(ge=-90, le=90)]
    """Degrees north."""
    longitude: Annotated[Number, Field(ge=-180, le=180)]
    """Degrees east."""
    altitude: Annotated[Number, Field(ge=-12_000, le=100_000)] = 0.0
    """Metres above the ellipsoid."""


class Config(Strict):
    """The configuration of one sensor's tracker.

    Only the sensor's type, noise and region are required. With a `preset`, any field may be left
    out, at any depth.
    """

    preset: Preset | None = None
    """A kind of sensor whose settings are used for whatever is left out."""
    filter: Filter = GmCphd()
    """The filter and its parameters."""
    motion: Motion = ConstantVelocity()
    """How targets move."""
    sensor: Sensor
    """What the sensor measures, and how well."""
    birth: Birth = UniformBirth()
    """Where new targets appear, and how often."""
    survival_probability: Probability = 0.99
    """The probability that a target lasts one second. It is raised to the power of each interval,
    so 0.99 is 0.55 over a minute."""
    max_silence: Annotated[Positive, Field(le=1e6)] = 600.0
    """After a gap between scans of more seconds than this, every track ends and tracking starts
    afresh."""
    max_hidden_scans: Annotated[Count, Field(ge=0, le=1_000)] = 10
    """How many scans a track may be absent from the frames and still return with its id."""
    max_hidden_seconds: Annotated[NonNegative, Field(le=1e6)] | None = None
    """For how many seconds after its last detection a hidden track may still return with its id.
    If it is given, `max_hidden_scans` is not used."""
    max_coast_seconds: Annotated[NonNegative, Field(le=1e6)] = 0.0
    """A track is hidden once it has had no detection for longer than this. Time in a blanking zone
    does not count. 0 sets no limit."""
    confirm_existence: Annotated[NonNegative, Field(le=0.999)] = 0.0
    """The probability of existence that a track needs to be shown for the first time, or again
    after it was hidden. At 0, the filter's own judgement is enough."""
    max_position_std: NonNegative = 0.0
    """A coasting track is hidden while the standard deviation of its position is above this, in
    metres, or in degrees for tracks in bearing alone. It is the geometric mean over the axes of
    the error ellipse. 0 sets no limit."""
    site: Site | None = None
    """Where the origin is on the earth. If it is given, tracks have a latitude and a longitude."""

    @property
    def has_positions(self) -> bool:
        """Whether tracks have a position, and not just a bearing."""
        return not isinstance(self.motion, ConstantBearingRate)

    @property
    def axes(self) -> int:
        """The number of coordinates in a track's position, or 1 if it has just a bearing."""
        if isinstance(self.sensor, ElevationSensor):
            return 3
        return 2 if self.has_positions else 1

    @classmethod
    def read(cls, config: object) -> Self:
        """Apply a raw configuration's preset and validate the result, or raise `ConfigError`."""
        return validated(cls, with_preset(config), ConfigError)

    def retuned(self, changes: object) -> Self:
        """Return the configuration after a JSON merge patch, or raise `ConfigError`.

        The preset cannot change, nor can the type of the filter, the motion or the sensor, since
        those decide the shape of a session's state.
        """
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
                # Null resets the section's parameters, but its type stays.
                old[name], changes = {"type": kind}, {**changes, name: {}}
            elif isinstance(section, Mapping) and section.get("type", kind) != kind:
                raise ConfigError(
                    f"should stay {kind!r}, since tracks cannot be carried over to another type; "
                    "for that, start another session",
                    f"{name}.type",
                )
        return self.read(_merge_patch(without_superseded(old, changes), changes))

    @field_validator("filter", "motion", "birth", mode="before")
    @classmethod
    def _default_the_type(cls, section: object, info: ValidationInfo) -> object:
        """Give a section that names no `type` the type of its default."""
        if not isinstance(section, Mapping):
            return section
        return {"type": cls.model_fields[str(info.field_name)].default.type, **section}

    @model_validator(mode="after")
    def _check_filter_supports_modes(self) -> Self:
        if isinstance(self.motion, MultipleModel) and not self.filter.follows_modes:
            able = ", ".join(name for name, section in SECTIONS.items() if section.follows_modes)
            raise refusal(f"multiple-model is for {able}, not {self.filter.type}", "motion", "type")
        return self

    @model_validator(mode="after")
    def _check_bearing_only_tracking(self) -> Self:
        """Refuse the settings that need a position, if tracks have just a bearing."""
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
    def _check_vector_lengths(self) -> Self:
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
                    if not isinstance(figures, list) or len(figures) == self.axes:
                        continue
                    # A position or a velocity defaults to [0, 0], which suits any number of axes.
                    if name in ("mean", "std") or figures != [0, 0]:
                        raise refusal(f"should be {wanted}, got {figures}", *path, index, name)
        return self

    @model_validator(mode="after")
    def _check_range_prior(self) -> Self:
        """Require a prior on a new target's range if, and only if, the sensor measures none."""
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
    def _check_spawning_is_stable(self) -> Self:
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
        # At each scan, the weight of undetected targets is multiplied by (1 + spawned)(1 - p_D).
        if (1 + spawned) * (1 - detected) >= 1:
            raise refusal(
                f"at a detection probability of {detected:g} the weights should add up to less "
                f"than {detected / (1 - detected):.3g}, got {spawned:g}; otherwise undetected "
                "targets multiply without end",
                "filter",
                "spawning",
            )
        return self


def _merge_patch(old: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply a JSON merge patch (RFC 7396), except that a change of `type` empties a section."""
    new = dict(old) if changes.get("type", old.get("type")) == old.get("type") else {}
    is_fresh = not new
    for name, change in changes.items():
        # A null for a field that the old section lacks is passed on, so that validation can refuse
        # a misspelt name.
        if change is None and (is_fresh or name in new):
            new.pop(name, None)
        elif isinstance(change, Mapping):
            before = new.get(name)
            new[name] = _merge_patch(before if isinstance(before, Mapping) else {}, change)
        else:
            new[name] = change
    return new
