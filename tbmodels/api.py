"""The Python functions. Each does what the command of the same name does."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from tbmodels.analysis.contrasts import plan_comparison, run_comparison
from tbmodels.analysis.runs import replicate_runs
from tbmodels.analysis.series import check_size, run_series, select
from tbmodels.execution.workers import Progress, Workers
from tbmodels.io.loading import changed_study, load_study
from tbmodels.io.plots import check_plot_path
from tbmodels.io.results import Destination, Job
from tbmodels.io.study import BASELINE, Study
from tbmodels.io.table import Table

__all__ = ["Study", "Table", "intervene", "load", "simulate"]

FilePath: TypeAlias = str | PathLike[str]
Names: TypeAlias = str | Sequence[str] | None


def load(
    model: Study | FilePath | None = None,
    *,
    params: FilePath | None = None,
    set: Mapping[str, Any] | None = None,
    variant: Names = None,
) -> Study:
    """Read and check parameters. `model` is a model's name, a .toml file or a loaded study.

    `variant` applies named variants, and then `set` changes single values by dotted key.
    """
    variants = _names(variant)
    if isinstance(model, Study):
        return changed_study(model, set, variants) if set or variants else model
    if isinstance(model, PathLike) or (model and model.lower().endswith(".toml")):
        model, params = None, model
    return load_study(model, _path(params), set or {}, variants)


def simulate(
    model: Study | FilePath | None = None,
    *,
    params: FilePath | None = None,
    set: Mapping[str, Any] | None = None,
    variant: Names = None,
    scenario: Names = None,
    outcome: Names = None,
    group: Names = None,
    summary: bool = False,
    runs: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    plot: FilePath | None = None,
    progress: Progress | None = None,
) -> Table:
    """Outcomes by scenario, run, year and group; with `summary`, their spread over runs."""
    study = load(model, params=params, set=set, variant=variant)
    names = _names(scenario, study.scenario_names) or [BASELINE]
    scenarios = [study.scenario(name) for name in names]
    selection = select(study, _names(outcome), _names(group))
    planned = replicate_runs(study, runs, seed)
    check_size(len(scenarios), planned.count, selection, summary)
    options = {"scenario": names, "outcome": _names(outcome), "group": _names(group)}
    job = Job("simulate", study, seed, options | {"summary": summary, "runs": planned.count})
    destination, plot_path = Destination(_path(out), job, overwrite), _plot_path(plot)
    with Workers(jobs, scheduler, progress) as workers:
        study.announce_caveats()
        series = run_series(study, scenarios, planned, selection, workers)
    table = series.summary() if summary else series.table()
    destination.write(table)
    if plot_path:
        from tbmodels.io.plots.trajectories import plot_trajectories

        plot_trajectories(series.summary(), plot_path, study.caveats)
    return table


def intervene(
    model: Study | FilePath | None = None,
    *,
    params: FilePath | None = None,
    set: Mapping[str, Any] | None = None,
    variant: Names = None,
    scenario: Names = None,
    versus: str | None = None,
    measure: Names = None,
    group: Names = None,
    runs: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    plot: FilePath | None = None,
    progress: Progress | None = None,
) -> Table:
    """The effects of scenarios, all of them if none is named, each against its comparator."""
    study = load(model, params=params, set=set, variant=variant)
    names = _names(scenario, study.scenario_names)
    comparison = plan_comparison(study, names, versus, _names(measure), _names(group))
    planned = replicate_runs(study, runs, seed)
    options = {"scenario": names, "measure": _names(measure), "group": _names(group)}
    job = Job("intervene", study, seed, options | {"versus": versus, "runs": planned.count})
    destination, plot_path = Destination(_path(out), job, overwrite), _plot_path(plot)
    with Workers(jobs, scheduler, progress) as workers:
        study.announce_caveats()
        table = run_comparison(study, comparison, planned, workers).table()
    destination.write(table)
    if plot_path:
        from tbmodels.io.plots.effects import plot_effects

        plot_effects(table, plot_path, study.caveats)
    return table


def _names(given: Names, known: Sequence[str] = ()) -> list[str]:
    """One name, several, or several between commas, each once. A known name may hold a comma."""
    texts = [given] if isinstance(given, str) else given or []
    parts = [part for text in texts for part in ([text] if text in known else text.split(","))]
    return list(dict.fromkeys(part.strip() for part in parts))


def _path(path: FilePath | None) -> Path | None:
    return None if path is None else Path(path).expanduser()


def _plot_path(plot: FilePath | None) -> Path | None:
    if path := _path(plot):
        check_plot_path(path)
    return path
