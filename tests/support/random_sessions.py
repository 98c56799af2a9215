"""Random valid configurations, and random scans for them.

Settings are drawn from the configuration's JSON schema, so a new one is covered as soon as it is
declared. Only those that must agree with one another, or that cost much time, are named here.
"""

import math
import re

import numpy as np

from tests.support.scenes import SAMPLED
from tracker_service.config.presets import SECTION_MODELS
from tracker_service.config.session import Config
from tracker_service.config.validation import LARGEST
from tracker_service.errors import ConfigError

SCHEMA = Config.model_json_schema()
# These bound the settings that would otherwise make a case slow.
CEILINGS = {"particles": 300, "birth_particles": 300, "count": 2_000, "max_particles": 30_000}
MOST_SAMPLED_BIRTHS = 40
# These are the usual sizes of some figures that have no default.
USUAL = {"range_mean": 800, "range_std": 200, "position_std": 200, "bearing_std": 30, "count": 20}
ANGLES = {"bearing": [[0, 360], [-30, 30], [-180, 180]], "elevation": [[-10, 90], [-90, 90]]}


class ConfigDrawer:
    """Draws configurations, in which each number is extreme with the probability `wildness`."""

    def __init__(self, random, wildness):
        self._random, self._wildness = random, wildness

    def draw(self, filter_name):
        """Return a valid configuration for that filter, as a user would write it."""
        while True:
            config = self._candidate(filter_name)
            try:
                while True:
                    try:
                        Config.read(config)
                        return config
                    except ConfigError as error:
                        _remove(config, error.field)
            except LookupError:
                continue

    def _candidate(self, filter_name):
        types = {name: self._pick(list(models)) for name, models in SECTION_MODELS.items()}
        types["filter"] = filter_name
        if types["sensor"] == "bearing" and self._random.random() < 0.4:
            types["motion"] = "constant-bearing-rate"
        self._columns = SECTION_MODELS["sensor"][types["sensor"]].columns
        self._axes = 3 if "elevation" in self._columns else 2
        self._scale = self._number({"minimum": 1e-3, "maximum": LARGEST}, 2_000)
        self._region = [self._interval(column) for column in self._columns]
        config = self._object(SCHEMA, skipped=types)
        for name, kind in types.items():
            model = SCHEMA["$defs"][SECTION_MODELS[name][kind].__name__]
            config[name] = self._object(model, is_sensor=name == "sensor")
        if "noise_mixture" not in config["sensor"]:
            config["sensor"]["noise_std"] = self._noise()
        if filter_name in SAMPLED:
            config["filter"].setdefault("max_particles", CEILINGS["max_particles"])
        if types["birth"] == "ring" and filter_name in SAMPLED:
            config["birth"]["count"] = min(config["birth"]["count"], MOST_SAMPLED_BIRTHS)
        elif types["birth"] == "ring" and self._random.random() < 0.25:
            # So many Gaussians overlap here that each has a tiny share of any detection.
            config["birth"] |= {"count": 2_000, "bearing_std": 90}
        if self._columns == ("bearing",) and types["birth"] != "gaussian":
            for name in ("range_mean", "range_std"):
                config["birth"].setdefault(name, USUAL[name])
        return config

    def _object(self, schema, skipped=(), is_sensor=False):
        drawn = {}
        for name, field in schema["properties"].items():
            is_needed = name == "type" or name in schema.get("required", ())
            if name in (*skipped, "noise_std") or not (is_needed or self._random.random() < 0.4):
                continue
            if name == "region":
                drawn[name] = self._region
            elif name == "noise_mixture":
                drawn[name] = self._mixture(is_sensor)
            elif (value := self._value(name, field, field.get("default"))) is not None:
                drawn[name] = value
        if "noise_mixture" in drawn:
            drawn.pop("acceleration_std", None)
        return drawn

    def _value(self, name, schema, default):
        if "$ref" in schema:
            return self._value(name, SCHEMA["$defs"][schema["$ref"].split("/")[-1]], default)
        if choices := schema.get("anyOf") or schema.get("oneOf"):
            not_null = [each for each in choices if each.get("type") != "null"]
            return self._value(name, self._pick(not_null), default)
        if "const" in schema or "enum" in schema:
            return self._pick(schema.get("enum") or [schema["const"]])
        if schema["type"] == "object":
            return self._object(schema)
        if schema["type"] == "array":
            return self._list(name, schema)
        if schema["type"] == "boolean":
            return self._pick([False, True])
        usual = default if isinstance(default, int | float) and default else USUAL.get(name, 1)
        number = min(self._number(schema, usual), CEILINGS.get(name, math.inf))
        return round(number) if schema["type"] == "integer" else number

    def _list(self, name, schema):
        if name in ("bearings", "ranges"):
            start = self._random.uniform(0, 300 if name == "bearings" else self._scale / 2)
            return [start, start + (60 if name == "bearings" else self._scale / 4)]
        if name == "points":
            return (self._scale * self._random.uniform(-1, 1, (4, 2))).tolist()
        if name in ("position", "velocity"):
            size = self._scale / 2 if name == "position" else self._number(POSITIVE, 3)
            return (size * self._random.uniform(-1, 1, self._axes)).tolist()
        count = max(schema.get("minItems", 0), self._random.integers(1, 4))
        return [self._value(name, schema["items"], None) for _ in range(count)]

    def _mixture(self, is_sensor):
        parts = []
        for weight in self._pick([[1.0], [0.8, 0.2], [0.999, 0.001], [0.333] * 3]):
            accelerations = [self._number(NOT_NEGATIVE, 1) for _ in range(self._axes)]
            stds = self._noise() if is_sensor else accelerations
            means = stds * self._random.uniform(-1, 1, len(stds)) * self._pick([0, 1])
            parts.append({"weight": weight, "mean": means.tolist(), "std": stds})
        return parts

    def _interval(self, column):
        if column in ANGLES:
            return self._pick(ANGLES[column])
        size = self._number({"minimum": 1e-3, "maximum": LARGEST}, 30)
        size = size if column == "range_rate" else self._scale
        return [0 if column == "range" else -size, size]

    def _noise(self):
        widths = [min(high - low, LARGEST) for low, high in self._region]
        return [self._number({"minimum": 1e-6, "maximum": 0.99 * w}, w / 500) for w in widths]

    def _number(self, schema, usual):
        """Return a number within a factor of 5 of the usual, or else anywhere up to the limits."""
        low, high = schema.get("minimum", -LARGEST), schema.get("maximum", LARGEST)
        if self._random.random() >= self._wildness:
            number = usual * 5 ** self._random.uniform(-1, 1)
        elif self._random.random() < 0.5:
            number = self._pick([low, high])
        else:
            number = math.exp(self._random.uniform(math.log(max(low, 1e-9)), math.log(high)))
        return min(max(number, low), high)

    def _pick(self, choices):
        return choices[self._random.integers(len(choices))]


POSITIVE = {"minimum": 1 / LARGEST, "maximum": LARGEST}
NOT_NEGATIVE = {"minimum": 0, "maximum": LARGEST}


def _remove(config, field):
    """Remove the setting that a refusal names. Raise `LookupError` if it cannot be left out."""
    *sections, name = re.findall(r"\w+", field or "type")[:2]
    if name in ("type", "region", "noise_std", *SECTION_MODELS):
        raise LookupError(name)
    del (config[sections[0]] if sections else config)[name]


def random_scans(random, config, wildness, count):
    """Return scans of a few steady targets and some clutter, for a resolved configuration.

    Some are empty or crowded, and some repeat a detection or have one at the sensor. With the
    probability `wildness`, an interval, a detection or the platform is extreme.
    """
    sensor, max_silence = config["sensor"], config["max_silence"]
    lows, highs = np.array(sensor["region"], float).T
    noise = np.array(sensor.get("noise_std") or sensor["noise_mixture"][0]["std"])
    targets = random.uniform(lows, highs, (random.integers(1, 5), len(lows)))
    drifts = noise * random.normal(size=targets.shape) * random.choice([0, 0.5])
    period = min(random.choice([0.05, 1.0, 1.0, 12.0]), max_silence / 2)
    has_times, has_platform = random.random(2) < 0.3
    time, scans = 0.0, []
    for number in range(count):
        is_wild = random.random(3) < wildness / 2
        interval = (
            random.choice([1e-6, 0.99 * max_silence, 2 * max_silence]) if is_wild[0] else period
        )
        time = max(time + float(interval), math.nextafter(time, math.inf))
        seen = random.normal(targets + number * drifts, noise)[random.random(len(targets)) < 0.85]
        clutter = random.uniform(lows, highs, (random.choice([0, 0, 1, 3, 25]), len(lows)))
        odd = [seen[:0], seen[:0], seen[:1], np.zeros((1, len(lows)))][random.integers(4)]
        far = LARGEST * random.choice([-1, 1], (int(is_wild[1]), len(lows)))
        detections = np.concatenate((seen, clutter, odd, far)).clip(-LARGEST, LARGEST)
        detections = detections[: random.choice([0, 1, len(detections)], p=[0.05, 0.05, 0.9])]
        if sensor["type"].startswith("range"):
            detections[:, 0] = abs(detections[:, 0])
        scan = {"time": time, "detections": detections.tolist()}
        if has_times:
            lags = random.uniform(
                0, min(period * random.choice([1, 1, 3]), max_silence / 2), len(detections)
            )
            scan["detection_times"] = (time - lags).tolist()
        if has_platform:
            size = LARGEST if is_wild[2] else min(noise[0], LARGEST / count) * number
            place, velocity = size * random.uniform(0.9, 1, 2), random.normal(0, 3, 2)
            scan["platform"] = {
                "position": place.tolist(),
                "velocity": velocity.tolist(),
                "heading": 0.1 * number,
            }
        scans.append(scan)
    return scans
