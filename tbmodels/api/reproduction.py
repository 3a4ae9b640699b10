"""`reproduce`."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from tbmodels.advice import advise, collecting, give
from tbmodels.analysis.calibration.targets import build_targets
from tbmodels.analysis.reproduction import COLUMNS, Estimate, evaluate, verdict
from tbmodels.api.fitting import NO_PREDICTIONS, calibrate, sensitivity
from tbmodels.api.inputs import Changes, FilePath, Names, load, names_in
from tbmodels.api.running import RunOptions
from tbmodels.api.scenarios import intervene, simulate
from tbmodels.api.trials import trial
from tbmodels.backends import model_names
from tbmodels.core.errors import InputError, NoFitError, check_name
from tbmodels.core.nan_statistics import error_of_mean, mean_of_defined
from tbmodels.core.outcomes import ALL
from tbmodels.execution.limits import check_seed
from tbmodels.execution.workers import Progress
from tbmodels.messages.names import known_names
from tbmodels.results.fits import FitTable
from tbmodels.results.jobs import Job
from tbmodels.study.published import Published, has_published, read_published
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study
from tbmodels.tables.output import Table


@collecting()
def reproduce(
    model: Names = None,
    *,
    set: Changes = None,
    full: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Table:
    """Each published result beside ours, with a status of agrees, differs or known-gap."""
    check_seed(seed)
    models = known_names("model", names_in(model), model_names())
    models = models or list(filter(has_published, model_names()))
    if set and len(models) > 1:
        raise InputError("--set changes one model's parameters. Name it with --model.")
    published = {name: read_published(name) for name in models}
    studies = [load(name, set=set) for name in models]
    job = Job.of_several("reproduce", studies, seed, {"model": models, "full": full})
    running = RunOptions(seed, jobs, scheduler, out, overwrite, None, progress)
    rows = []
    with running.destination(job) as destination:
        for name, own in published.items():
            lookups = _Cases(name, own, set, full, running).lookups()
            for result in own.results:
                try:
                    with collecting(is_private=True) as collection:
                        ours = evaluate(result.value, lookups)
                except NoFitError:
                    ours = Estimate(math.nan, math.nan)
                # The rest is of tables that the user never sees.
                give(*(own for own in collection.advice if own.code == "failed-runs"))
                rows.append(verdict(name, result, ours))
        table = Table.from_rows(COLUMNS, rows)
        destination.write(table)
    return running.finished(table, job)


class _Cases:
    """The lookups of a file of published results. Each takes a case first, and runs it once."""

    def __init__(
        self, model: str, published: Published, changes: Changes, full: bool, running: RunOptions
    ) -> None:
        self.model, self.cases, self.changes = model, published.cases, changes
        self.running = running.without_output
        self.sizes = {
            name: case.full if full and case.full else case for name, case in self.cases.items()
        }
        self.study, self.fit = cache(self._study), cache(self._fit)
        self.table, self.trial_of = cache(self._table), cache(self._trial_of)

    def lookups(self) -> dict[str, Callable[..., Estimate]]:
        of_runs = ("outcome", "effect", "prcc", "prcc_rank", "trial")
        of_fits = ("diagnostic", "fitted", "targets_met")
        return {name: getattr(self, name) for name in (*of_runs, *of_fits)}

    def outcome(
        self, case: str, name: str, year: int, group: str = ALL, scenario: str = BASELINE
    ) -> Estimate:
        values = self.table(simulate, case, scenario=scenario).where(
            outcome=name, group=group, year=year
        )["value"]
        error = float(error_of_mean(values)) if len(values) > 1 else 0.0
        return Estimate(float(mean_of_defined(values)), error)

    def effect(self, case: str, scenario: str, measure: str, group: str = ALL) -> Estimate:
        is_usual = scenario in self.study(case).default_scenarios
        table = self.table(intervene, case, **{} if is_usual else {"scenario": scenario})
        (row,) = table.where(scenario=scenario, measure=measure, group=group)
        return Estimate(row["estimate"], row["mc_error"])

    def diagnostic(self, case: str, name: str) -> Estimate:
        found = self.fit(case).diagnostics
        is_share = name == "accepted_share"
        return Estimate(
            found[name], math.sqrt(found["accepted"]) / found["draws"] if is_share else 0.0
        )

    def fitted(self, case: str, key: str) -> Estimate:
        return Estimate(self.fit(case).best.numbers[key])

    def targets_met(self, case: str) -> Estimate:
        study = self.study(case)
        targets = build_targets(study, study.analyses.targets)
        means = [
            self.outcome(case, at.outcome, at.year, at.group, at.scenario).value
            for at in targets.locations
        ]
        return Estimate(float(targets.within(np.array(means)).sum()))

    def prcc(self, case: str, name: str) -> Estimate:
        (row,) = self.table(sensitivity, case, method="prcc").where(input=name)
        return Estimate(row["estimate"], (row["high"] - row["low"]) / 4)

    def prcc_rank(self, case: str, name: str) -> Estimate:
        return Estimate(
            1.0 + self.table(sensitivity, case, method="prcc").distinct("input").index(name)
        )

    def trial(self, scenario: str, *cases: str) -> Estimate:
        row = next(iter(self.trial_of(cases).where(scenario=scenario)))
        return Estimate(row["estimate"], row["mc_error"])

    def _study(self, name: str) -> Study:
        check_name("case", name, self.cases, f"published-{self.model}.toml")
        case = self.cases[name]
        return load(
            load(case.file or self.model, variant=case.variant, set=case.set), set=self.changes
        )

    def _fit(self, case: str) -> FitTable:
        advise("fitting-case", model=self.model, case=case)
        study, samples = self.study(case), self.sizes[case].samples
        return calibrate(study, set=NO_PREDICTIONS, samples=samples, **self.running)

    def _table(self, function: Callable[..., Table], case: str, **options: str) -> Table:
        study, uses = self.study(case), self.cases[case].fit
        ensemble = self.fit(case) if uses == "ensemble" else self.cases[case].ensemble
        study = study if uses == "none" else self.fit(case).best
        return function(
            study, ensemble=ensemble, runs=self.sizes[case].runs, **options, **self.running
        )

    def _trial_of(self, cases: tuple[str, ...]) -> Table:
        return trial(
            [self.fit(case) for case in cases], runs=self.sizes[cases[0]].runs, **self.running
        )
