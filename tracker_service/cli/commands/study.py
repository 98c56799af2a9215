"""`tracker study` runs a Monte Carlo study, and writes its tables and charts."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from tracker_service.cli.files import make_folder, write_file
from tracker_service.cli.options.common import FilterNames, Seed
from tracker_service.cli.options.config import configs_to_compare
from tracker_service.cli.options.scenario import find_scenario
from tracker_service.cli.result_tables import print_table, write_csv
from tracker_service.cli.terminal.messages import plural, say
from tracker_service.cli.terminal.progress import progress

if TYPE_CHECKING:
    from tracker_service.evaluation.monte_carlo import VariantResult
    from tracker_service.evaluation.report import Study, TableRow

# The names are spelt out because importing the studies would load NumPy for `--help`.
NAME_HELP = (
    "A study: cphd-vs-phd, aco-vs-phd, uniform-birth, convolution-vs-particle, phd-vs-gnn or "
    "filters. Or a scenario, as for `simulate`, on which to compare filters."
)


def study(
    name: Annotated[str, Argument(metavar="NAME", help=NAME_HELP)],
    runs: Annotated[
        int | None,
        Option(
            min=1,
            max=100_000,
            help="The number of runs of each condition. By default, 100 or 30, as the study says.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option(help="The folder for CSV files and plots. By default, NAME-study.")
    ] = None,
    filter_names: FilterNames = None,
    seed: Seed = 0,
    workers: Annotated[
        int | None,
        Option(
            min=1, max=256, help="The number of worker processes. By default, one for each core."
        ),
    ] = None,
) -> None:
    """Run a Monte Carlo study: repeat a paper's experiment, or compare filters on a scenario."""
    from tracker_service.evaluation.charts import draw_chart
    from tracker_service.evaluation.monte_carlo import run_experiments
    from tracker_service.evaluation.process_pool import usable_cores
    from tracker_service.evaluation.report import ResultTable

    selected = _find_study(name, filter_names)
    folder = output or Path(f"{Path(name).stem}-study")
    make_folder(folder)
    experiments, seeds = selected.experiments(), range(seed, seed + (runs or selected.runs))
    total, done = len(experiments) * len(seeds), itertools.count(1)
    with progress(selected.description, total) as report:

        def advance() -> None:
            count = next(done)
            report(count, f"{count:,} of {plural(total, 'run')}")

        results = run_experiments(experiments, seeds, workers or usable_cores(), advance)

    tables_and_charts = list(selected.report(results))
    write_csv(folder / "runs.csv", list(_rows_for_runs(results, seeds)))
    for item in tables_and_charts:
        if isinstance(item, ResultTable):
            write_csv(folder / f"{item.name}.csv", list(map(_split_intervals, item.rows)))
        else:
            write_file(folder / f"{item.name}.png", draw_chart(item))
    for table in (item for item in tables_and_charts if isinstance(item, ResultTable)):
        print_table(table.title, table.rows)
    summary = f"Means of {len(seeds):,} runs ± 95% confidence" if len(seeds) > 1 else "One run"
    say(f"{summary}. CSV and plots are in {folder}.")


def _find_study(name: str, filter_names: Sequence[str] | None) -> "Study":
    """Return the built-in study of this name, or else a comparison of filters on a scenario."""
    from tracker_service.evaluation.studies import STUDIES, filters

    if name in STUDIES:
        if filter_names:
            raise BadParameter(f"is for a scenario; {name} has its own", param_hint="--filter")
        return STUDIES[name]
    scenario = find_scenario(name, {key: known.description for key, known in STUDIES.items()})
    configs = configs_to_compare(scenario.tracker_config, name, filter_names)
    filter_types = [config["filter"]["type"] for config in configs]
    return filters.comparison(Path(name).name, scenario, filter_types)


def _rows_for_runs(
    results: Sequence["VariantResult"], seeds: Sequence[int]
) -> Iterator[dict[str, object]]:
    """Yield a row for each run of each variant, with the same parameter columns in every row."""
    blanks = {name: "" for result in results for name in result.parameters}
    for result in results:
        for run, seed in enumerate(seeds):
            scores = {name: float(values[run]) for name, values in result.totals.items()}
            yield {**blanks, **result.parameters, "filter": result.variant, "seed": seed, **scores}


def _split_intervals(row: "TableRow") -> dict[str, object]:
    """Return the row with each confidence interval as two columns: its mean and its margin."""
    cells: dict[str, object] = {}
    for name, cell in row.items():
        if isinstance(cell, tuple):
            cells[name], cells[f"{name}_margin"] = cell
        else:
            cells[name] = cell
    return cells
