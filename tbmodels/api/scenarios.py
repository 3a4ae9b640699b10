"""`simulate` and `intervene`."""

from tbmodels.analysis.contrasts import plan_comparison, run_comparison
from tbmodels.analysis.ensembles import planned_runs
from tbmodels.analysis.series import check_size, run_series, select
from tbmodels.api.inputs import (
    Changes,
    FilePath,
    Model,
    Names,
    as_path,
    chosen_scenarios,
    ensemble_inputs,
    ensemble_option,
    load_with_ensemble,
    names_in,
    plot_path_of,
)
from tbmodels.execution.workers import Progress, Workers
from tbmodels.io.fits import FitTable
from tbmodels.io.results import Destination, Job
from tbmodels.io.study import BASELINE
from tbmodels.io.table import Table


def simulate(
    model: Model = None,
    *,
    params: FilePath | None = None,
    set: Changes = None,
    variant: Names = None,
    ensemble: FitTable | FilePath | None = None,
    policy: FilePath | None = None,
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
    study, members = load_with_ensemble(model, params, set, variant, ensemble, policy=policy)
    names = chosen_scenarios(study, scenario) or [BASELINE]
    scenarios = [study.scenario(name) for name in names]
    selection = select(study, names_in(outcome), names_in(group))
    planned = planned_runs(study, members, runs, seed)
    check_size(len(scenarios), planned.count, selection, summary)
    options: dict[str, object] = {
        "scenario": names,
        "outcome": names_in(outcome),
        "group": names_in(group),
    }
    options |= {"summary": summary, "runs": planned.count, "ensemble": ensemble_option(ensemble)}
    job = Job("simulate", study, seed, options, ensemble_inputs(members))
    destination, plot_path = Destination(as_path(out), job, overwrite), plot_path_of(plot)
    with Workers(jobs, scheduler, progress) as workers:
        study.announce_caveats()
        series = run_series(study, scenarios, planned, selection, workers)
    table = series.summary() if summary else series.table()
    destination.write(table)
    if plot_path:
        from tbmodels.io.plots.trajectories import plot_trajectories

        plot_trajectories(series.summary(), plot_path, study.caveats())
    return table


def intervene(
    model: Model = None,
    *,
    params: FilePath | None = None,
    set: Changes = None,
    variant: Names = None,
    ensemble: FitTable | FilePath | None = None,
    policy: FilePath | None = None,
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
    study, members = load_with_ensemble(
        model, params, set, variant, ensemble, policy=policy, shipped_by_default=True
    )
    names = chosen_scenarios(study, scenario)
    comparison = plan_comparison(study, names, versus, names_in(measure), names_in(group))
    planned = planned_runs(study, members, runs, seed)
    options: dict[str, object] = {
        "scenario": names,
        "measure": names_in(measure),
        "group": names_in(group),
    }
    options |= {"versus": versus, "runs": planned.count, "ensemble": ensemble_option(ensemble)}
    job = Job("intervene", study, seed, options, ensemble_inputs(members))
    destination, plot_path = Destination(as_path(out), job, overwrite), plot_path_of(plot)
    with Workers(jobs, scheduler, progress) as workers:
        study.announce_caveats()
        table = run_comparison(study, comparison, planned, workers).table()
    destination.write(table)
    if plot_path:
        from tbmodels.io.plots.effects import plot_effects

        plot_effects(table, plot_path, study.caveats())
    return table
