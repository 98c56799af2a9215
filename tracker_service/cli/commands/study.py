"""`tracker study`."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from tracker_service.cli.commands.simulate import find_scenario
from tracker_service.cli.files import make_folder, write_file
from tracker_service.cli.options.common import FilterNames, Seed
from tracker_service.cli.options.config import configs_to_compare
from tracker_service.cli.results import print_table, write_csv
from tracker_service.cli.terminal.messages import plural, say
from tracker_service.cli.terminal.progress import progress

if TYPE_CHECKING:
    from tracker_service.evaluation.monte_carlo import VariantResult
    from tracker_service.evaluation.report import Study, TableRow

NAME_HELP = (
    "cphd-vs-phd, aco-vs-phd, uniform-birth, convolution-vs-particle, phd-vs-gnn or filters; "
    "or a scenario, as for `simulate`, on which to compare filters."
)


def study(
    name: Annotated[str, Argument(metavar="NAME", help=NAME_HELP)],
    runs: Annotated[
        int | None, Option(min=1, max=100_000, help="Of each condition; by default 100 or 30.")
    ] = None,
    output: Annotated[
        Path | None, Option(help="The folder for CSV files and plots; by default, NAME-study.")
    ] = None,
    filter_names: FilterNames = None,
    seed: Seed = 0,
    workers: Annotated[
        int | None, Option(min=1, max=256, help="Processes; by default, one for each core.")
    ] = None,
) -> None:
    """Repeat a paper's experiment, or compare filters on a scenario, by Monte Carlo."""
    from tracker_service.evaluation.charts import draw_chart
    from tracker_service.evaluation.monte_carlo import run_experiments
    from tracker_service.evaluation.process_pool import usable_cores
    from tracker_service.evaluation.report import ResultTable

    chosen = _find_study(name, filter_names)
    folder = output or Path(f"{Path(name).stem}-study")
    make_folder(folder)
    experiments, seeds = chosen.experiments(), range(seed, seed + (runs or chosen.runs))
    total, done = len(experiments) * len(seeds), itertools.count(1)
    with progress(chosen.description, total) as report:

        def advance() -> None:
            count = next(done)
            report(count, f"{count:,} of {plural(total, 'run')}")

        results = run_experiments(experiments, seeds, workers or usable_cores(), advance)

    findings = list(chosen.report(results))
    write_csv(folder / "runs.csv", list(_every_run(results, seeds)))
    for finding in findings:
        if isinstance(finding, ResultTable):
            write_csv(folder / f"{finding.name}.csv", list(map(_in_columns, finding.rows)))
        else:
            write_file(folder / f"{finding.name}.png", draw_chart(finding))
    for table in (each for each in findings if isinstance(each, ResultTable)):
        print_table(table.title, table.rows)
    figures = f"Means of {len(seeds):,} runs ± 95% confidence" if len(seeds) > 1 else "One run"
    say(f"{figures}. CSV and plots are in {folder}.")


def _find_study(name: str, filter_names: Sequence[str] | None) -> "Study":
    from tracker_service.evaluation.studies import STUDIES, filters

    if name in STUDIES:
        if filter_names:
            raise BadParameter(f"is for a scenario; {name} has its own", param_hint="--filter")
        return STUDIES[name]
    scenario = find_scenario(name, {each: about.description for each, about in STUDIES.items()})
    configs = configs_to_compare(scenario.tracker_config, name, filter_names)
    able = [each["filter"]["type"] for each in configs]
    return filters.comparison(Path(name).name, scenario, able)


def _every_run(
    results: Sequence["VariantResult"], seeds: Sequence[int]
) -> Iterator[dict[str, object]]:
    settings = {name: "" for each in results for name in each.parameters}
    for each in results:
        for run, seed in enumerate(seeds):
            figures = {name: float(values[run]) for name, values in each.totals.items()}
            yield {**settings, **each.parameters, "filter": each.variant, "seed": seed, **figures}


def _in_columns(row: "TableRow") -> dict[str, object]:
    """An interval becomes its mean and, beside that, its margin."""
    cells: dict[str, object] = {}
    for name, cell in row.items():
        if isinstance(cell, tuple):
            cells[name], cells[f"{name}_margin"] = cell
        else:
            cells[name] = cell
    return cells
