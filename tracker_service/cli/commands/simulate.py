"""`tracker simulate` writes a scenario's simulated scans, ground truth and configuration."""

import shlex
from pathlib import Path
from typing import Annotated

import orjson
from typer import Argument, Option

from tracker_service.cli.files import json_line, make_folder, open_atomically, write_file
from tracker_service.cli.options.common import Seed
from tracker_service.cli.options.scenario import find_scenario
from tracker_service.cli.terminal.messages import plural, say
from tracker_service.cli.terminal.progress import progress
from tracker_service.errors import TrackerError
from tracker_service.evaluation.scenarios import NAMES
from tracker_service.formats.input.config_file import read_config


def simulate(
    name: Annotated[
        str,
        Argument(metavar="SCENARIO", help=f"A JSON or TOML file, or one of: {', '.join(NAMES)}."),
    ],
    seed: Seed = 0,
    output: Annotated[
        Path | None, Option(help="The folder to write to. By default, it has the scenario's name.")
    ] = None,
) -> None:
    """Simulate a scenario, and write its scans, its ground truth and a configuration."""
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
        open_atomically(scans) as scans_file,
        open_atomically(truth) as truth_file,
        progress(name, scenario.scans) as report,
    ):
        for count, simulated in enumerate(simulator.simulate(scenario, seed), start=1):
            scans_file.write(json_line(simulated.scan))
            truth_file.write(json_line(simulated.truth))
            report(count, f"{plural(count, 'scan')} made")
    say(f"Wrote {plural(scenario.scans, 'scan')} to {folder}. To try every filter on them:")
    options = "--config", config, "--truth", truth, "--cutoff", f"{scenario.cutoff:g}"
    say(f"  tracker compare {shlex.join(map(str, (scans, *options)))}")
