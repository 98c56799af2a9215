"""Estimating all the settings that a recording can show, each with an account of its evidence."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tracker_service.config.sensors import FINEST_NOISE, Sensor
from tracker_service.config.session import Config
from tracker_service.errors import TrackerError
from tracker_service.fitting.coverage import FULL_CIRCLE, estimate_region, may_be_radians
from tracker_service.fitting.noise import (
    FREEDOM,
    noise_given_glint,
    rounding_std,
    widened_for_tails,
)
from tracker_service.fitting.recording import Recording
from tracker_service.fitting.targets import MIN_TRACKLETS, TargetEvidence, examine_targets
from tracker_service.fitting.tracklets import LENGTH, MotionPrior
from tracker_service.tracking.models.sensors.glint import GLINT_FRACTION

# A recording with fewer scans or detections than these shows too little even of the coverage.
MIN_SCANS, MIN_DETECTIONS = 10, 10
# No target is taken to be larger than this fraction of the region, nor than the longest ships.
MAX_SIZE_FRACTION, MAX_SIZE = 0.05, 400.0
# `max_silence` is raised if it would not last for this many scans, but not beyond its own limit.
SILENT_SCANS, LONGEST_SILENCE = 10, 1e6
# The search for tracklets allows for targets that change their speed in about this many seconds,
# if the configuration gives their accelerations only as a mixture.
SPEED_CHANGE_SECONDS = 10.0
# Plots that lie on top of the sensor have any bearing, so an angle's noise is capped at this.
MAX_ANGLE_STD = 30.0
# Settings are written to this many significant digits, which is all that the evidence supports.
DIGITS = 2
UNITS = {"bearing": "°", "elevation": "°", "range_rate": " m/s"}


class Finding(NamedTuple):
    """What was found about one quantity, in words for the user."""

    name: str
    value: str
    evidence: str
    is_estimated: bool = True
    """False if the recording did not show the quantity, so that the configured value stands."""


class FittedSettings(NamedTuple):
    """The result of a fit."""

    settings: dict[str, Any]
    """The settings that were estimated, nested as in a configuration."""
    findings: list[Finding]

    def applied_to(self, config: Mapping[str, Any]) -> dict[str, Any]:
        """Return a raw configuration with these settings in place of its own."""
        sensor = {**(config.get("sensor") or {}), **self.settings["sensor"]}
        if "noise_std" in self.settings["sensor"]:
            sensor.pop("noise_mixture", None)
        return {**config, **self.settings, "sensor": sensor}


def fit_settings(recording: Recording, config: Config) -> FittedSettings:
    """Estimate the noise, target size, region and scan period.

    `config` gives the first guesses, and the speeds and accelerations that targets may have. Raise
    `TrackerError` if the recording is too short to show anything.
    """
    if len(recording.times) < MIN_SCANS or recording.detection_count < MIN_DETECTIONS:
        raise TrackerError(
            f"a fit needs at least {MIN_SCANS} scans and {MIN_DETECTIONS} detections, "
            f"got {len(recording.times):,} and {recording.detection_count:,}"
        )
    sensor, detections, plots = config.sensor, recording.detections(), recording.plots()
    stds = _configured_stds(sensor)
    low, high = estimate_region(detections, sensor.columns, stds)[0]
    evidence = examine_targets(
        plots,
        _motion_prior(config),
        np.array(stds[: plots.axes]),
        sensor.target_size,
        min(MAX_SIZE_FRACTION * (high - low), MAX_SIZE),
    )

    fitted: dict[str, Any] = {}
    size, size_finding = _target_size(evidence, sensor)
    if evidence:
        stds, noise_finding = _noise(evidence, recording)
        fitted["noise_std"] = stds
    else:
        reason = (
            f"fewer than {MIN_TRACKLETS} runs of {LENGTH + 1} plots stood out from the clutter; "
            "record for longer, with a target under way"
        )
        noise_finding = Finding("noise_std", _with_units(stds, sensor), reason, is_estimated=False)
    fitted["region"] = estimate_region(detections, sensor.columns, stds)
    if size_finding.is_estimated:
        fitted["target_size"] = size
    region_finding = _region_finding(fitted["region"], recording)
    timing, period_finding = _scan_period(recording, config)
    findings = [noise_finding, size_finding, region_finding, period_finding]
    return FittedSettings({"sensor": fitted, **timing}, findings)


def _configured_stds(sensor: Sensor) -> list[float]:
    """Return the configured noise, or for a mixture that of its heaviest part."""
    return sensor.noise_std or max(sensor.noise_mixture or [], key=lambda part: part.weight).std


def _motion_prior(config: Config) -> MotionPrior:
    if config.sensor.columns == ("bearing",) and config.has_positions:
        # Tracklets are in bearing alone, so the configuration's metres are of no use.
        config = Config.read({"preset": "passive-sonar"})
    speed = config.birth.velocity_std
    return MotionPrior(speed, config.motion.acceleration_std or speed / SPEED_CHANGE_SECONDS)


def _target_size(evidence: TargetEvidence | None, sensor: Sensor) -> tuple[float, Finding]:
    """Return the larger of the sizes that extra plots and glint suggest, or the configured one."""
    sizes, reasons, unit = [], [], _unit(sensor.columns[0])
    if evidence and evidence.extent:
        sizes.append(evidence.extent.size)
        reasons.append(
            f"{evidence.extent.extra_plots:,} further plots within "
            f"{_rounded(evidence.extent.size):g}{unit} of targets"
        )
    # A size of 0 declares point targets. Their manoeuvres would look like a little glint.
    if evidence and evidence.glint and sensor.target_size:
        sizes.append(evidence.glint / GLINT_FRACTION)
        reasons.append(f"plots that wander by {_rounded(evidence.glint):g}{unit} at any range")
    if sizes:
        size = _rounded(max(sizes))
        return size, Finding("target_size", f"{size:g}{unit}", ", and ".join(reasons))
    reason = "targets looked like points" if evidence else "no target could be followed"
    value = f"{sensor.target_size:g}{unit}"
    return sensor.target_size, Finding("target_size", value, reason, is_estimated=False)


def _noise(evidence: TargetEvidence, recording: Recording) -> tuple[list[float], Finding]:
    """Return the noise that, with any glint that was put down to the size, covers the plots."""
    sensor = recording.sensor
    glint = evidence.glint if evidence.glint and sensor.target_size else 0.0
    core = noise_given_glint(evidence.residuals, glint)
    floors = [max(rounding_std(column), FINEST_NOISE) for column in recording.detections().T]
    caps = [MAX_ANGLE_STD if _unit(column) == "°" else np.inf for column in sensor.columns]
    widened = widened_for_tails(evidence.residuals, core)
    stds, core_stds = (
        list(map(_rounded, np.clip([*noise.stds, *evidence.range_rate_stds], floors, caps)))
        for noise in (widened, core)
    )
    count = evidence.tracklet_count
    source = "moving targets" if evidence.are_moving else "slow or still returns"
    error = max(1 / math.sqrt(2 * FREEDOM * count), 0.01)
    account = (
        f"{count * LENGTH:,} plots in {count:,} runs on {source}, which scatter by "
        f"{_with_units(core_stds, sensor)} (± {error:.0%})"
    )
    if stds != core_stds:
        account += "; the setting is wider, to cover their largest errors"
    if not evidence.are_moving:
        account += "; too few targets moved, and a shore scatters more than a target does"
    return stds, Finding("noise_std", _with_units(stds, sensor), account)


def _region_finding(region: list[list[float]], recording: Recording) -> Finding:
    columns = recording.sensor.columns
    value = ", ".join(
        f"{column} {low:.10g} to {high:.10g}{_unit(column)}"
        for column, (low, high) in zip(columns, region, strict=True)
    )
    account = f"{recording.detection_count:,} detections; the sensor may see further than they lie"
    if "bearing" in columns:
        column = columns.index("bearing")
        if may_be_radians(recording.detections()[:, column]):
            account += "; no bearing is above 2π, so check that they are degrees and not radians"
        elif region[column] == list(FULL_CIRCLE):
            account += "; they show no blind sector for certain"
    return Finding("region", value, account)


def _scan_period(recording: Recording, config: Config) -> tuple[dict[str, float], Finding]:
    """Return any setting that the period calls for. The rest go by seconds, and need none."""
    intervals = np.diff(recording.times)
    period = float(np.median(intervals))
    account = f"the median of {len(intervals):,} intervals, none above {intervals.max():.4g} s"
    settings = {}
    if (silence := min(_rounded(SILENT_SCANS * period), LONGEST_SILENCE)) > config.max_silence:
        settings["max_silence"] = silence
        account += f"; max_silence is raised to {silence:g} s"
    return settings, Finding("scan period", f"{period:.4g} s", account)


def _rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _unit(column: str) -> str:
    return UNITS.get(column, " m")


def _with_units(values: list[float], sensor: Sensor) -> str:
    return ", ".join(
        f"{value:g}{_unit(column)}" for column, value in zip(sensor.columns, values, strict=True)
    )
