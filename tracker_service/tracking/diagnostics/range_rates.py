"""The check that a Doppler sensor's range rates agree with the way in which its ranges change.

Wrong range rates break the tracks, so the check cannot rely on those. It has probes of its own,
each of which follows one isolated detection from scan to scan. Over a probe's life the range should
change by the integral of the range rate. Once the noise can no longer hide the answer, the probe
votes that it does, that it changes by the opposite, or that it does neither.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config.sensors import DopplerSensor, Sensor
from tracker_service.tracking.jit.decorators import inlined, kernel
from tracker_service.tracking.numerics.arrays import NONE, Floats
from tracker_service.tracking.numerics.periodic import wrap
from tracker_service.tracking.scan import Scan

# The number of probes bounds the work, and the size of a snapshot's header.
MAX_PROBES = 24
# A probe votes only after MIN_HITS detections, which false alarms all but never string together. It
# ends after MAX_HITS without a vote, or at more than MAX_MISSES in a row.
MIN_HITS, MAX_HITS, MAX_MISSES = 7, 300, 2
# A detection extends a probe only if it is at least this much later, so that speeds stay finite.
MIN_SECONDS = 1e-6
# Two detections of one target differ by at most this many standard deviations of one's noise.
DIFFERENCE_STDS = 3 * math.sqrt(2)
# A probe allows for this acceleration, in m/s². It takes a target to be no faster than SPEED_FACTOR
# times the highest range rate in the sensor's region.
MAX_ACCELERATION, SPEED_FACTOR = 2.0, 4.0
# A range rate may be wrong by this fraction, as well as by its noise, and still agree.
RATE_TOLERANCE = 0.05
# The votes keep these fractions at each new vote and at each scan.
VOTE_RETENTION, SCAN_RETENTION = 0.95, 0.998
# A warning needs this many votes against the range rates, and this share of all the votes.
MIN_VOTES, MIN_SHARE = 1.5, 0.1
# The sign is blamed if this share of all the votes is for the opposite.
OPPOSITE_SHARE = 0.75

# These are the columns of a probe. RANGE, BEARING and RATE are its latest detection.
RANGE, BEARING, RATE, TIME, SECONDS, RANGE_CHANGE, RATE_INTEGRAL, HITS, MISSES = range(9)
PROBE_WIDTH = 9
# These are the votes. The last is for a probe that cannot tell yet.
AGREES, OPPOSITE, NEITHER, UNDECIDED = range(4)


class ProbeSettings(NamedTuple):
    """What the probes need to know of the sensor."""

    range_tolerance: float  # between two detections of a target at rest, as are the next two
    bearing_tolerance: float
    rate_tolerance: float
    max_speed: float
    sign: float
    period: float  # of the range rate, or 0 if it does not wrap


class RangeRateCheck(NamedTuple):
    """The probes, and their votes so far, which fade with age."""

    probes: tuple[float, ...] = ()  # PROBE_WIDTH numbers for each
    votes: tuple[float, float, float] = (0.0, 0.0, 0.0)  # AGREES, OPPOSITE and NEITHER
    example: tuple[float, float] = (0.0, 0.0)  # a mean range rate that disagreed, and the true one

    def update(self, scan: Scan) -> "RangeRateCheck":
        """Take in a scan whose detections have been aligned."""
        sensor = scan.sensor.config
        if type(sensor) is not DopplerSensor:
            return self
        ranges, bearings, rates = (DIFFERENCE_STDS * scan.sensor.noise_std).tolist()
        settings = ProbeSettings(
            ranges + sensor.target_size,
            bearings,
            rates,
            SPEED_FACTOR * max(map(abs, sensor.region[2])),
            float(sensor.range_rate_sign),
            sensor.range_rate_period,
        )
        lags = np.zeros(len(scan.detections)) if scan.lags is None else scan.lags
        probes = np.array(self.probes if scan.interval else (), float)
        votes, example = np.array(self.votes), np.array(self.example)
        probes = _advance(
            probes, scan.detections, scan.time - lags, scan.number, settings, votes, example
        )
        return RangeRateCheck(
            tuple(probes.tolist()), tuple(votes.tolist()), tuple(example.tolist())
        )

    def sign_warning(self, sensor: Sensor) -> str | None:
        if not isinstance(sensor, DopplerSensor) or not self._disagrees or not self._is_opposite:
            return None
        return (
            f"the range rates have the wrong sign: one was {self.example[0]:.3g} m/s while its "
            f"range changed by {self.example[1]:.3g} m/s; set sensor.range_rate_sign to "
            f"{-sensor.range_rate_sign}, unless they wrap around, which "
            "sensor.unambiguous_range_rate allows for"
        )

    def wrap_warning(self, sensor: Sensor) -> str | None:
        if not isinstance(sensor, DopplerSensor) or not self._disagrees or self._is_opposite:
            return None
        limit = sensor.unambiguous_range_rate
        remedy = "set sensor.unambiguous_range_rate to"
        if limit is not None:
            remedy = f"check that sensor.unambiguous_range_rate ({limit:g}) is"
        return (
            f"the range rates seem to wrap around: one was {self.example[0]:.3g} m/s while its "
            f"range changed by {self.example[1]:.3g} m/s; {remedy} the speed at which they wrap, "
            "or else check that they are in metres a second and that sensor.range_rate_sign "
            f"({sensor.range_rate_sign}) is right"
        )

    @property
    def _disagrees(self) -> bool:
        against = self.votes[OPPOSITE] + self.votes[NEITHER]
        return against >= max(MIN_VOTES, MIN_SHARE * sum(self.votes))

    @property
    def _is_opposite(self) -> bool:
        return self.votes[OPPOSITE] >= OPPOSITE_SHARE * sum(self.votes)


@kernel
def _advance(
    old: Floats,
    detections: Floats,
    times: Floats,
    scan_number: int,
    settings: ProbeSettings,
    votes: Floats,
    example: Floats,
) -> Floats:
    """Return the probes after a scan, as a flat array. `votes` and `example` change in place."""
    probes, count = np.zeros(MAX_PROBES * PROBE_WIDTH), 0
    is_taken = np.zeros(len(detections), np.bool_)
    for kind in range(len(votes)):
        votes[kind] *= SCAN_RETENTION
    for index in range(min(len(old) // PROBE_WIDTH, MAX_PROBES)):
        probe = probes[count * PROBE_WIDTH : (count + 1) * PROBE_WIDTH]
        for column in range(PROBE_WIDTH):
            probe[column] = old[index * PROBE_WIDTH + column]
        row = _only_candidate(probe, detections, times, settings)
        if row == NONE:
            probe[MISSES] += 1
            count += probe[MISSES] <= min(MAX_MISSES, probe[HITS] - 1)
        elif not is_taken[row]:
            _extend(probe, detections[row], times[row], settings.period)
            vote = _vote(probe, settings)
            if vote != UNDECIDED:
                for kind in range(len(votes)):
                    votes[kind] = VOTE_RETENTION * votes[kind] + (kind == vote)
            if vote in (OPPOSITE, NEITHER):
                example[0] = probe[RATE_INTEGRAL] / probe[SECONDS]
                example[1] = probe[RANGE_CHANGE] / probe[SECONDS]
            if vote != UNDECIDED or probe[HITS] >= MAX_HITS:
                _start(probe, detections[row], times[row])
            is_taken[row] = True
            count += 1

    # New probes start from another place in each scan, so that every detection gets its turn.
    for step in range(len(detections)):
        row = (scan_number * MAX_PROBES + step) % len(detections)
        if count < MAX_PROBES and not is_taken[row]:
            _start(probes[count * PROBE_WIDTH :], detections[row], times[row])
            count += 1
    return probes[: count * PROBE_WIDTH]


@inlined
def _start(probe: Floats, detection: Floats, time: float) -> None:
    probe[RANGE], probe[BEARING], probe[RATE] = (
        detection[RANGE],
        detection[BEARING],
        detection[RATE],
    )
    probe[SECONDS] = probe[RANGE_CHANGE] = probe[RATE_INTEGRAL] = probe[MISSES] = 0.0
    probe[TIME], probe[HITS] = time, 1.0


@inlined
def _extend(probe: Floats, detection: Floats, time: float, period: float) -> None:
    """Add a detection. If the range rate is known to wrap, the probe's own runs on unwrapped."""
    seconds, rate_change = time - probe[TIME], wrap(detection[RATE] - probe[RATE], period)
    probe[SECONDS] += seconds
    probe[RANGE_CHANGE] += detection[RANGE] - probe[RANGE]
    probe[RATE_INTEGRAL] += seconds * (probe[RATE] + rate_change / 2)
    probe[RATE] += rate_change
    probe[RANGE], probe[BEARING], probe[TIME] = detection[RANGE], detection[BEARING], time
    probe[HITS], probe[MISSES] = probe[HITS] + 1, 0.0


@inlined
def _only_candidate(
    probe: Floats, detections: Floats, times: Floats, settings: ProbeSettings
) -> int:
    """Return the detection in the probe's gate, or NONE unless it is alone in twice that gate.

    The range is predicted from the probe's ranges alone. The wider gate has eight times the volume,
    so that clutter of any density seldom passes.
    """
    found, nearby = NONE, 0
    for row in range(len(detections)):
        seconds = times[row] - probe[TIME]
        if seconds < MIN_SECONDS:
            continue
        reach, slope = settings.max_speed * seconds, 0.0
        range_gate = settings.range_tolerance + reach
        if probe[SECONDS] > 0:
            slope = probe[RANGE_CHANGE] / probe[SECONDS]
            drift = settings.range_tolerance / probe[SECONDS] + MAX_ACCELERATION * seconds
            range_gate = settings.range_tolerance + drift * seconds
        distance = abs(detections[row, RANGE] - probe[RANGE] - slope * seconds) / range_gate
        if distance > 2:
            continue
        bearing_gate = settings.bearing_tolerance + math.degrees(reach / max(probe[RANGE], 1.0))
        turn = abs(wrap(detections[row, BEARING] - probe[BEARING], 360.0))
        rate_change = abs(wrap(detections[row, RATE] - probe[RATE], settings.period))
        rate_gate = settings.rate_tolerance + MAX_ACCELERATION * seconds
        distance = max(distance, turn / bearing_gate, rate_change / rate_gate)
        nearby += distance <= 2
        if distance <= 1:
            found = row
    return found if nearby == 1 else NONE


@inlined
def _vote(probe: Floats, settings: ProbeSettings) -> int:
    """Compare the probe's change of range with the integral of its range rate."""
    if probe[HITS] < MIN_HITS:
        return UNDECIDED
    change, expected = probe[RANGE_CHANGE], settings.sign * probe[RATE_INTEGRAL]
    rate_error = settings.rate_tolerance / math.sqrt(probe[HITS])
    tolerance = settings.range_tolerance + rate_error * probe[SECONDS]
    tolerance += RATE_TOLERANCE * abs(expected)
    period = settings.period * probe[SECONDS]
    as_set, reversed_ = abs(wrap(change - expected, period)), abs(wrap(change + expected, period))
    if as_set < tolerance:
        return AGREES if reversed_ > 2 * tolerance else UNDECIDED
    # Something that stays in place may have any range rate, as a wind turbine or surf does.
    if as_set < 2 * tolerance or abs(change) < tolerance:
        return UNDECIDED
    if reversed_ < tolerance:
        return OPPOSITE
    return NEITHER if reversed_ > 1.5 * tolerance else UNDECIDED
