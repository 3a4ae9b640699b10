"""`intervene`: planning the contrasts of scenarios with their comparators, and running them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tbmodels.analysis import windows
from tbmodels.analysis.batch_results import Reading, joined, reading_of, report_failures
from tbmodels.analysis.effects.estimates import Cell, Effects
from tbmodels.analysis.locations import Location, values_at
from tbmodels.analysis.planning.idleness import review_signs
from tbmodels.analysis.runs import Runs
from tbmodels.analysis.scaling import Scale, run_scaled
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.errors import InputError
from tbmodels.core.machine import check_memory
from tbmodels.core.outcomes import Measure
from tbmodels.core.programmes.kinds import named_programmes
from tbmodels.execution.limits import check_population
from tbmodels.execution.workers import Workers
from tbmodels.messages.names import known_names
from tbmodels.study.study import Scenario, Study

BYTES_PER_VALUE = 80


class Contrast(NamedTuple):
    scenario: str
    versus: str
    window: range


@dataclass(frozen=True)
class Comparison:
    """What to run, and what to read from it."""

    study: Study
    """With its years widened to all that the cells cover."""
    scenarios: list[Scenario]
    contrasts: list[Contrast]
    cells: list[Cell]
    locations: Sequence[Location] = ()
    followed: Sequence[str] = ()
    """Yearly outcomes to keep for each arm. With any, the comparators' totals are kept too."""

    @property
    def wanted(self) -> frozenset[str]:
        needs = (name for cell in self.cells for name in cell.measure.needs)
        return frozenset([*needs, *self.followed, *(at.outcome for at in self.locations)])

    @property
    def comparator_measures(self) -> list[str]:
        return sorted({c.measure.name for c in self.cells if c.measure.describes_comparator})

    def also_reading(self, locations: Sequence[Location]) -> "Comparison":
        """Outputs come from the same runs as the effects, which saves making them twice."""
        present = {scenario.name for scenario in self.scenarios}
        added = dict.fromkeys(at.scenario for at in locations if at.scenario not in present)
        scenarios = [*self.scenarios, *map(self.study.scenario, added)]
        return replace(self, scenarios=scenarios, locations=locations)


def plan_comparison(
    study: Study,
    names: Sequence[str],
    versus: str | None,
    measures: Sequence[str] = (),
    groups: Sequence[str] = (),
    window: range | None = None,
) -> Comparison:
    """Choose the arms, windows and rows. With no `names`, the study's default scenarios run."""
    versus = versus and study.scenarios.spelled(versus)
    names = list(dict.fromkeys(map(study.scenarios.spelled, names)))
    names = names or [name for name in study.default_scenarios if name != versus]
    if not names:
        raise InputError("There are no scenarios to compare. Add one under [scenarios.NAME].")
    study = windows.reporting_window(study, window) if window else study
    comparators = {name: versus or study.scenarios.heading(name).versus for name in names}
    # Each contrast has its own last year, so that none depends on the others that are run.
    own = {
        name: study if window else windows.reporting_programmes(study, name, other)
        for name, other in comparators.items()
    }
    chosen = {name: own[name].scenario(name) for name in names}
    others = {other: name for name, other in comparators.items() if other not in chosen}
    arms = {other: own[name].scenario(other) for other, name in others.items()} | chosen
    study = max(own.values(), key=lambda each: each.years[-1])
    study = study if window else windows.reporting_starts(study, arms.values())
    contrasts = [
        Contrast(
            name,
            other,
            window or windows.usual_window(study, arms[name], arms[other], own[name].years[-1]),
        )
        for name, other in comparators.items()
    ]
    interventions = {name: arm.intervention for name, arm in arms.items()}
    available = list(_measures(study.backend, study.parameters, interventions, contrasts))
    measures = known_names("measure", measures, dict.fromkeys(m.name for _, m in available))
    kept = [
        (own, measure)
        for own, measure in available
        if (
            measure.name in measures
            if measures
            else not _is_beside_the_point(study, arms, own, measure)
        )
    ]
    groups = known_names("group", groups, dict.fromkeys(g for _, m in kept for g in m.groups))
    cells = [
        Cell(contrast.scenario, contrast.versus, measure, group)
        for contrast, measure in kept
        for group in measure.groups
        if not groups or group in groups
    ]
    study = windows.reporting_measures(study, {id(c.measure): c.measure for c in cells}.values())
    return Comparison(study, list(arms.values()), contrasts, cells)


def _is_beside_the_point(
    study: Study, arms: dict[str, Scenario], own: Contrast, measure: Measure
) -> bool:
    """As a paper's measure is, if its years are over before a scenario's programmes start."""
    pair = arms[own.scenario], arms[own.versus]
    if measure.over or not measure.years or not named_programmes(pair[0].intervention):
        return measure.only_if_named
    return all(start > measure.years[-1] for arm in pair for start in study.starts(arm).values())


def _measures(
    backend: Backend[Any, Any],
    parameters: Any,
    interventions: dict[str, Any],
    contrasts: Sequence[Contrast],
) -> Iterator[tuple[Contrast, Measure]]:
    for contrast in contrasts:
        arms = interventions[contrast.scenario], interventions[contrast.versus]
        for measure in windows.measures_over(backend, parameters, arms, contrast.window):
            yield contrast, measure


def run_comparison(
    comparison: Comparison, runs: Runs, workers: Workers, stage: str = "Comparing"
) -> Effects:
    """The effects in these runs, with a warning if any of them fail."""
    (effects,) = run_comparisons(comparison, [runs], workers, stage)
    report_failures(comparison.study, ~np.isin(np.arange(runs.count), effects.kept))
    return effects


def run_comparisons(
    comparison: Comparison, sets: Sequence[Runs], workers: Workers, stage: str
) -> list[Effects]:
    """The effects in several sets of runs, made as one job. Failed runs are left out silently."""
    study, scenarios, cells = comparison.study, comparison.scenarios, comparison.cells
    yearly = len(comparison.followed) * len(scenarios) * len(study.years)
    check_memory(
        sum(runs.count for runs in sets) * (len(cells) + yearly) * BYTES_PER_VALUE,
        "Ask for fewer --runs, or choose with --measure and --group.",
    )
    batches = (b for runs in sets for b in runs.batches(study, scenarios, comparison.wanted))
    total = sum(runs.batch_count(study) for runs in sets)
    check_population(study, workers, total, len(scenarios))
    request = _Request(
        [scenario.name for scenario in scenarios],
        comparison.contrasts,
        [(cell.scenario, cell.measure.name, cell.group) for cell in cells],
        comparison.locations,
        comparison.followed,
    )
    task = partial(_quotients, study.backend, request, sets[0].scale)
    values, failures, signs = joined(workers.map(task, batches, stage, total))
    if any(map(study.is_yearly, comparison.wanted)):
        review_signs(study, scenarios, comparison.contrasts, signs)
    ends = np.cumsum([runs.count for runs in sets])[:-1]
    effects = []
    for runs, own, failed in zip(
        sets, np.split(values, ends), np.split(failures, ends), strict=True
    ):
        numerators, denominators = own[~failed].transpose(1, 2, 0)
        of_cells, *rest = np.split(numerators, [len(cells), len(cells) + len(comparison.locations)])
        parts = of_cells, denominators[: len(cells)], *rest
        effects.append(Effects(study, cells, runs, np.flatnonzero(~failed), *parts))
    return effects


class _Request(NamedTuple):
    """A comparison as a worker is sent it. Measures hold functions, so it makes its own."""

    arms: list[str]
    contrasts: list[Contrast]
    cells: list[tuple[str, str, str]]
    locations: Sequence[Location]
    followed: Sequence[str]


def _quotients(
    backend: Backend[Any, Any], request: _Request, scale: Scale | None, batch: Batch[Any, Any]
) -> Reading:
    """Numerators and denominators, shape (runs, 2, cells + locations + background)."""
    results = run_scaled(backend, batch, scale)
    arms = {
        arm: {name: results[name][:, index] for name in batch.wanted}
        for index, arm in enumerate(request.arms)
    }
    interventions = dict(zip(request.arms, batch.interventions, strict=True))
    asked, by_group, totals = {cell[:2] for cell in request.cells}, {}, {}
    for (name, versus, _), measure in _measures(
        backend, batch.parameters, interventions, request.contrasts
    ):
        if (name, measure.name) in asked:
            quotient = measure.compute(arms[name], arms[versus])
            pair = np.stack(np.broadcast_arrays(*quotient), axis=1)
            total = measure.out_of(arms[versus]) if request.followed and measure.out_of else None
            for position, group in enumerate(measure.groups):
                by_group[name, measure.name, group] = pair[:, :, position]
                if total is not None:
                    totals[name, measure.name, group] = total[:, position]
    pairs = [by_group[cell] for cell in request.cells]
    if request.locations:
        outputs = values_at(results, request.arms, request.locations)
        pairs += [np.column_stack([column, np.ones(batch.runs)]) for column in outputs.T]
    reading = reading_of(backend, batch, results, np.stack(pairs, axis=2))
    if not request.followed:
        return reading
    # After the check for failed runs, so that saving a background changes no effect.
    yearly = np.stack([results[name][:, :, 0] for name in request.followed], axis=2)
    counted = [totals[cell] for cell in request.cells if cell in totals]
    more = np.column_stack([*counted, yearly.reshape(batch.runs, -1)])
    as_pairs = np.stack([more, np.ones_like(more)], axis=1)
    return reading._replace(values=np.concatenate([reading.values, as_pairs], axis=2))
