"""`compare`."""

import logging
from collections.abc import Sequence
from os import PathLike
from typing import Any

from tbmodels.analysis.contrasts import plan_comparison, run_comparison
from tbmodels.analysis.ensembles import Ensemble, planned_runs
from tbmodels.analysis.limits import check_count, check_population
from tbmodels.api.inputs import (
    NO_ENSEMBLE,
    Changes,
    FilePath,
    Model,
    Names,
    as_path,
    chosen_scenarios,
    ensemble_inputs,
    ensemble_word,
    load,
    load_with_ensemble,
    names_in,
    plot_path_of,
)
from tbmodels.backends import backend_named, model_names
from tbmodels.core.errors import InputError
from tbmodels.core.outcomes import ALL
from tbmodels.core.policies import WithPolicy
from tbmodels.execution.workers import Progress, Workers
from tbmodels.io.fits import FitTable
from tbmodels.io.results import Destination, Job
from tbmodels.io.study import Study
from tbmodels.io.table import Table

MEASURES = ("cases_averted", "cases_averted_percent", "deaths_averted", "deaths_averted_percent")
MOST_YEARS = 100

log = logging.getLogger("tbmodels")


def compare(
    model: Model | Sequence[Model] = None,
    *,
    params: FilePath | Sequence[FilePath] | None = None,
    ensemble: FitTable | FilePath | Sequence[FitTable | FilePath] | None = None,
    policy: FilePath | None = None,
    set: Changes = None,
    scenario: Names = None,
    years: int = 10,
    runs: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    plot: FilePath | None = None,
    progress: Progress | None = None,
) -> Table:
    """The effects of the same policies in several models, each from its own reference year.

    `model`, `params` and `ensemble` each add models; without any of them, all are used.
    """
    check_count("--years", years, MOST_YEARS)
    names = [
        name
        for each in _listed(model)
        for name in (names_in(each) if isinstance(each, str) else [each])
    ]
    loaded = _load_each(names, _listed(params), _listed(ensemble), set, policy)
    first, plans = loaded[0][0], []
    scenarios = chosen_scenarios(first, scenario) or first.portable_scenarios
    for given, members in loaded:
        study = _for_years(given, years)
        plans.append(
            (
                study,
                plan_comparison(study, scenarios, None, MEASURES, [ALL]),
                planned_runs(study, members, runs, seed),
            )
        )
    options = {
        "model": [each for each in names if isinstance(each, str)],
        "params": list(map(as_path, _listed(params))),
    }
    options |= {
        "ensemble": [as_path(fit) for fit in _listed(ensemble) if not isinstance(fit, FitTable)]
    }
    job = Job.of_several(
        "compare",
        [study for study, _ in loaded],
        seed,
        {**options, "scenario": scenarios, "years": years, "runs": runs},
        ensemble_inputs(*(members for _, members in loaded)),
    )
    destination, plot_path = Destination(as_path(out), job, overwrite), plot_path_of(plot)

    tables, periods = [], []
    with Workers(jobs, scheduler, progress) as workers:
        for study, comparison, planned in plans:
            check_population(study, workers, planned.batch_count(study), len(comparison.scenarios))
        for (study, comparison, planned), label in zip(
            plans, _labels([study for study, _ in loaded]), strict=True
        ):
            study.announce_caveats()
            periods.append(
                f"{label} {study.parameters.years.reference}-{study.parameters.years.last}"
            )
            table = run_comparison(study, comparison, planned, workers, label).table()
            tables.append(Table(table.to_dict() | {"model": [label] * len(table)}))
    period_note = f"The years are: {'; '.join(periods)}."
    log.info("%s", period_note)
    table = Table.joined(tables)
    destination.write(table)
    if plot_path:
        from tbmodels.io.plots.effects import plot_comparison

        plot_comparison(table, plot_path, [period_note, *job.caveats])
    return table


def _load_each(
    names: list[Model],
    files: list[FilePath],
    ensembles: list[Any],
    changes: Changes,
    policy: FilePath | None,
) -> list[tuple[Study, Ensemble | None]]:
    """The words "none" and "shipped" add no model: they say whether shipped ensembles are used."""
    words = list(map(ensemble_word, ensembles))
    sources: list[tuple[Model, FilePath | None, Any]] = [(name, None, None) for name in names]
    sources += [(None, file, None) for file in files]
    sources += [(None, None, fit) for fit in ensembles if not ensemble_word(fit)]
    return [
        load_with_ensemble(
            name,
            file,
            changes,
            None,
            fit,
            policy=policy,
            shipped_by_default=NO_ENSEMBLE not in words,
        )
        for name, file, fit in sources or [(name, None, None) for name in _models_with_policies()]
    ]


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if isinstance(given, str | PathLike | Study | FitTable) else list(given)


def _models_with_policies() -> list[str]:
    able = [
        name
        for name in model_names()
        if issubclass(backend_named(name).intervention_schema, WithPolicy)
    ]
    for name in sorted({*model_names()} - {*able}):
        log.warning("%s is left out: its scenarios have no `policy`.", name)
    return able


def _for_years(study: Study, years: int) -> Study:
    if not issubclass(study.backend.intervention_schema, WithPolicy):
        raise InputError(f"{study.model} cannot be compared: its scenarios have no `policy`.")
    reference = study.parameters.years.reference
    try:
        return load(
            study,
            set={
                "years": {
                    "first": min(study.parameters.years.first, reference),
                    "last": reference + years - 1,
                }
            },
        )
    except InputError as error:
        reason = str(error).rpartition(": ")[2]
        raise InputError(
            f"--years {years}: {study.model} cannot run that long from {reference}: {reason}"
        ) from None


def _labels(studies: Sequence[Study]) -> list[str]:
    """The model's name, or if it is used twice, the name of its file."""
    models = [study.model for study in studies]
    return [
        study.model if models.count(study.model) == 1 else study.arguments[1] for study in studies
    ]
