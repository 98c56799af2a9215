"""`tracker simulate`."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import orjson
from typer import Argument, Option

from tracker_service.cli.files import json_line, make_folder, replacing, write_file
from tracker_service.cli.options.common import Seed
from tracker_service.cli.terminal.messages import plural, say
from tracker_service.cli.terminal.progress import progress
from tracker_service.config.scenario import Scenario
from tracker_service.errors import ConfigError, TrackerError
from tracker_service.evaluation.scenarios import NAMES, built_in
from tracker_service.formats.input.config_file import read_config


def simulate(
    name: Annotated[
        str, Argument(metavar="SCENARIO", help=f"A JSON or TOML file, or: {', '.join(NAMES)}.")
    ],
    seed: Seed = 0,
    output: Annotated[
        Path | None, Option(help="The folder to write to; by default, the scenario's name.")
    ] = None,
) -> None:
    """Make up a scenario's scans, with their truth and a configuration for them."""
    from tracker_service.evaluation import simulator

    scenario = find_scenario(name, {})
    folder = output or Path(Path(name).stem)
    config = folder / "config.json"
    if config.exists() and read_config(config) != scenario.tracker_config:
        raise TrackerError(f"{config} holds another configuration; choose another --output")
    make_folder(folder)
    write_file(config, orjson.dumps(scenario.tracker_config, option=orjson.OPT_INDENT_2) + b"\n")
    scans, truth = (folder / f"seed-{seed}.{kind}.jsonl" for kind in ("scans", "truth"))
    with (
        replacing(scans) as seen,
        replacing(truth) as true,
        progress(name, scenario.scans) as report,
    ):
        for count, sweep in enumerate(simulator.simulate(scenario, seed), start=1):
            seen.write(json_line(sweep.scan))
            true.write(json_line(sweep.truth))
            report(count, f"{plural(count, 'scan')} made")
    say(f"Wrote {plural(scenario.scans, 'scan')} to {folder}. To try every filter on them:")
    options = "--config", config, "--truth", truth, "--cutoff", f"{scenario.cutoff:g}"
    say(f"  tracker compare {shlex.join(map(str, (scans, *options)))}")


def find_scenario(name: str, others: Mapping[str, str]) -> Scenario:
    """`others` are further names, with their descriptions, to offer if this one is unknown."""
    if name in NAMES:
        return built_in(name)
    path = Path(name)
    if not path.exists():
        choices = {**others, **{each: built_in(each).description for each in NAMES}}
        listed = "".join(f"\n  {each:24} {about}" for each, about in choices.items())
        raise TrackerError(f"{name!r} is neither a file nor one of these:{listed}")
    fields = read_config(path)
    if "sensor" in fields and "config" not in fields:
        raise ConfigError(f"{path} is a configuration; a scenario has that under `config`")
    try:
        return Scenario.read(fields)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
