"""`tracker fit` estimates a sensor's settings from a recording, and writes a configuration."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from tracker_service.cli.files import check_output, open_output, write_file
from tracker_service.cli.options.common import ConfigFile, PresetName, SourceName
from tracker_service.cli.options.config import load_config, read_raw_config
from tracker_service.cli.options.source import SourceOptions
from tracker_service.cli.scan_source import ScanSource
from tracker_service.cli.terminal.messages import plural, say
from tracker_service.config.scan import check_clock
from tracker_service.config.session import Config
from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import ReadResult

if TYPE_CHECKING:
    from tracker_service.fitting.recording import Recording

# This is over an hour of a marine radar's scans, and far more than the estimates need.
DEFAULT_MAX_SCANS = 2_000


def fit(
    source_name: SourceName,
    source_options: SourceOptions,
    config: ConfigFile = None,
    preset: PresetName = None,
    output: Annotated[
        Path | None,
        Option(help="Write the configuration to this JSON file, and not to standard output."),
    ] = None,
    max_scans: Annotated[
        int, Option(metavar="N", min=1, max=100_000, help="Read no more scans than this.")
    ] = DEFAULT_MAX_SCANS,
) -> None:
    """Estimate a sensor's noise, coverage and target size, and write a configuration."""
    given = read_raw_config(config, preset)
    initial = Config.read(load_config(config, preset, None))
    source = ScanSource(source_name, source_options)
    check_output("--output", output, source.path, config)
    if output and output.suffix.lower() == ".toml":
        raise BadParameter("the configuration is written as JSON, not TOML", param_hint="--output")

    # Importing NumPy and SciPy is slow, so it waits until the arguments have been checked.
    from tracker_service.fitting.estimation import fit_settings
    from tracker_service.fitting.recording import Recording

    recording = Recording(initial)
    with source.open(initial) as results:
        _read(results, source, recording, max_scans)
    if not recording.times:
        source.finish("read", [])
    try:
        fitted = fit_settings(recording, initial)
        settings = fitted.applied_to(given)
        Config.read(settings)
    except TrackerError as error:
        raise TrackerError(f"{source.name}: {error}") from None

    if output:
        write_file(output, _as_json(settings))
    else:
        with open_output(None) as stdout:
            stdout.write(_as_json(settings))
    for name, value, evidence, is_estimated in fitted.findings:
        if is_estimated:
            say(f"{name}: {value}\n    From {evidence}.")
        else:
            say(f"{name}: not estimated, so it stays {value}\n    Because {evidence}.", "yellow")
    source.finish("read" + (f"; wrote {output}" if output else ""), [])


def _read(
    results: Iterable[ReadResult], source: ScanSource, recording: "Recording", max_scans: int
) -> None:
    """Add the source's scans to the recording, until either of them ends or there are enough."""
    previous_scan = None
    for location, scan in results:
        try:
            if isinstance(scan, ScanError):
                raise scan
            if scan == previous_scan:
                source.duplicates += 1
                continue
            check_clock(scan.time)
            recording.add(scan)
        except ScanError as error:
            source.report_refusal(location, error)
            continue
        previous_scan = scan
        source.accepted += 1
        if source.accepted >= max_scans or recording.is_full:
            detections = plural(recording.detection_count, "detection")
            say(f"Reading stops at its limit: {plural(source.accepted, 'scan')}, {detections}.")
            return


def _as_json(settings: Mapping[str, Any]) -> bytes:
    """Return indented JSON in which each list of numbers is on one line, to be easy to edit."""
    text = json.dumps(settings, indent=2)
    return (
        re.sub(r"\[\n[^][{}\"]*\]", lambda row: json.dumps(json.loads(row[0])), text).encode()
        + b"\n"
    )
