"""`intervene`: the effects of scenarios against their comparators, run by run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tbmodels.analysis.limits import check_population
from tbmodels.analysis.places import Location, values_at
from tbmodels.analysis.runs import INTERVAL, Runs, report_failures
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.errors import InputError
from tbmodels.core.outcomes import divide
from tbmodels.execution.workers import Workers
from tbmodels.io.memory import check_memory
from tbmodels.io.names import known_names
from tbmodels.io.study import Scenario, Study
from tbmodels.io.table import Table

NUMBERS = ("estimate", "lower", "upper", "mc_error")
COLUMNS = ("model", "scenario", "versus", "measure", "group", *NUMBERS, "unit")
BYTES_PER_VALUE = 48


class Cell(NamedTuple):
    """One row of the result, before it has a value."""

    scenario: str
    versus: str
    measure: str
    group: str
    unit: str
    is_share_of_runs: bool


@dataclass(frozen=True)
class Comparison:
    """What to run, and what to read from it."""

    scenarios: list[Scenario]
    cells: list[Cell]
    wanted: frozenset[str]
    locations: Sequence[Location] = ()

    def also_reading(self, study: Study, locations: Sequence[Location]) -> "Comparison":
        """Outputs come from the same runs as the effects, which saves making them twice."""
        present = {scenario.name for scenario in self.scenarios}
        added = dict.fromkeys(at.scenario for at in locations if at.scenario not in present)
        return replace(
            self,
            scenarios=[*self.scenarios, *map(study.scenario, added)],
            wanted=self.wanted.union(at.outcome for at in locations),
            locations=locations,
        )


def plan_comparison(
    study: Study,
    names: Sequence[str],
    versus: str | None,
    measures: Sequence[str] = (),
    groups: Sequence[str] = (),
) -> Comparison:
    versus = versus and study.scenario_name(versus)
    names = list(dict.fromkeys(map(study.scenario_name, names)))
    names = names or [name for name in study.default_scenarios if name != versus]
    if not names:
        raise InputError("There are no scenarios to compare. Add one under [scenarios.NAME].")
    chosen = [study.scenario(name) for name in names]
    pairs = [(scenario, versus or scenario.versus) for scenario in chosen]
    available = [
        (scenario.name, comparator, measure)
        for scenario, comparator in pairs
        for measure in study.backend.measures(study.parameters, scenario.intervention)
    ]
    measures = known_names("measure", measures, dict.fromkeys(m.name for *_, m in available))
    kept = [entry for entry in available if not measures or entry[2].name in measures]
    groups = known_names("group", groups, dict.fromkeys(g for *_, m in kept for g in m.groups))
    cells = [
        Cell(scenario, comparator, measure.name, group, measure.unit, measure.is_share_of_runs)
        for scenario, comparator, measure in kept
        for group in measure.groups
        if not groups or group in groups
    ]
    comparators = dict.fromkeys(comparator for _, comparator in pairs if comparator not in names)
    scenarios = [*map(study.scenario, comparators), *chosen]
    return Comparison(scenarios, cells, frozenset(n for *_, measure in kept for n in measure.needs))


@dataclass(frozen=True)
class Effects:
    """Each cell of a comparison in each run that succeeded."""

    study: Study
    cells: list[Cell]
    numerators: Floats  # (runs, cells)
    denominators: Floats
    runs: Integers
    members: Integers | None
    outputs: Floats  # (runs, locations)

    def by_member(self) -> tuple[Integers, Floats]:
        """The members of the ensemble, and each one's values, pooled over its replicates."""
        members = np.arange(len(self.numerators)) if self.members is None else self.members
        distinct, position = np.unique(members, return_inverse=True)
        sums = np.zeros((2, len(distinct), len(self.cells)))
        np.add.at(sums[0], position, self.numerators)
        np.add.at(sums[1], position, self.denominators)
        return members, divide(sums[0], sums[1])[position]

    def table(self) -> Table:
        members, values = self.by_member()
        lower, upper = np.quantile(values, INTERVAL, axis=0)
        estimate, error = self._pooled() if self.members is None else _median(members, values)
        if self.members is not None:
            is_share = [cell.is_share_of_runs for cell in self.cells]
            estimate = np.where(is_share, values.mean(axis=0), estimate)
            error = np.where(is_share, values.std(axis=0) / np.sqrt(len(np.unique(members))), error)
        numbers = np.column_stack([estimate, lower, upper, error]).tolist()
        rows = zip(self.cells, numbers, strict=True)
        return Table.from_rows(
            COLUMNS, ((self.study.model, *cell[:4], *four, cell.unit) for cell, four in rows)
        )

    def _pooled(self) -> tuple[Floats, Floats]:
        """A ratio of means over replicates, with its standard error by the delta method."""
        runs, scale = len(self.numerators), self.denominators.mean(axis=0)
        if not self.study.backend.is_stochastic(self.study.parameters):
            return divide(self.numerators[0], self.denominators[0]), np.zeros(len(self.cells))
        estimate = divide(self.numerators.mean(axis=0), scale)
        if runs == 1:
            return estimate, np.full(len(self.cells), np.nan)
        spread = (self.numerators - estimate * self.denominators).std(axis=0, ddof=1)
        return estimate, divide(spread / np.sqrt(runs), np.abs(scale))


def _median(members: Integers, values: Floats) -> tuple[Floats, Floats]:
    """The median over an ensemble, with its standard error from the order statistics."""
    counts = np.unique(members, return_counts=True)[1]
    half_width = 0.5 * np.sqrt((counts**2).sum()) / counts.sum()
    below, median, above = np.quantile(values, (0.5 - half_width, 0.5, 0.5 + half_width), axis=0)
    return median, (above - below) / 2


def run_comparison(
    study: Study, comparison: Comparison, runs: Runs, workers: Workers, stage: str = "Comparing"
) -> Effects:
    (effects,) = run_comparisons(study, comparison, [runs], workers, stage)
    report_failures(study, np.isin(np.arange(runs.count), effects.runs))
    return effects


def run_comparisons(
    study: Study, comparison: Comparison, sets: Sequence[Runs], workers: Workers, stage: str
) -> list[Effects]:
    """The effects in several sets of runs, made as one job. Failed runs are left out silently."""
    check_memory(
        sum(runs.count for runs in sets) * len(comparison.cells) * BYTES_PER_VALUE,
        "Ask for fewer --runs, or choose with --measure and --group.",
    )
    batches = (
        batch
        for runs in sets
        for batch in runs.batches(study, comparison.scenarios, comparison.wanted)
    )
    total = sum(runs.batch_count(study) for runs in sets)
    check_population(study, workers, total, len(comparison.scenarios))
    task = partial(_quotients, study.backend, comparison)
    results = np.concatenate(list(workers.map(task, batches, stage, total)))
    effects = []
    for runs, values in zip(
        sets, np.split(results, np.cumsum([runs.count for runs in sets])[:-1]), strict=True
    ):
        kept = np.flatnonzero(np.isfinite(values).all(axis=(1, 2)))
        members = None if runs.members is None else runs.members[kept]
        quotients, outputs = np.split(values[kept], [len(comparison.cells)], axis=2)
        numerators, denominators = quotients[:, 0].copy(), quotients[:, 1].copy()
        effects.append(
            Effects(study, comparison.cells, numerators, denominators, kept, members, outputs[:, 0])
        )
    return effects


def _quotients(
    backend: Backend[Any, Any], comparison: Comparison, batch: Batch[Any, Any]
) -> Floats:
    """Numerators and denominators, shape (runs, 2, cells + locations)."""
    results = backend.run(batch)
    arms = {
        scenario.name: {name: results[name][:, index] for name in batch.wanted}
        for index, scenario in enumerate(comparison.scenarios)
    }
    versus = {(cell.scenario, cell.measure): cell.versus for cell in comparison.cells}
    by_group = {}
    for scenario in comparison.scenarios:
        for measure in backend.measures(batch.parameters, scenario.intervention):
            if comparator := versus.get((scenario.name, measure.name)):
                quotient = measure.compute(arms[scenario.name], arms[comparator])
                pair = np.stack(np.broadcast_arrays(*quotient), axis=1)
                for position, group in enumerate(measure.groups):
                    by_group[scenario.name, measure.name, group] = pair[:, :, position]
    pairs = [by_group[cell.scenario, cell.measure, cell.group] for cell in comparison.cells]
    if comparison.locations:
        outputs = values_at(results, list(arms), comparison.locations)
        pairs += [np.column_stack([column, np.ones(batch.runs)]) for column in outputs.T]
    return np.stack(pairs, axis=2)
