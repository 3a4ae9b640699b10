"""Running an appraisal, and keeping of each run only its DALYs and its yearly services."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tbmodels.analysis.batch_results import Reading, joined, reading_of, report_failures
from tbmodels.analysis.economics.appraisals import Appraisal
from tbmodels.analysis.economics.charges import check_priced, optional_services
from tbmodels.analysis.economics.dalys import EVENTS, PARTS, burden
from tbmodels.analysis.planning.idleness import review_signs
from tbmodels.analysis.runs import Runs
from tbmodels.analysis.scaling import Scale, run_scaled
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.errors import RunError
from tbmodels.core.health import HEALTH_GROUPS, INSTANT_CURES
from tbmodels.core.machine import check_memory
from tbmodels.core.programmes.services import SERVICES
from tbmodels.execution.limits import BYTES_PER_FLOAT, check_population
from tbmodels.execution.workers import Workers
from tbmodels.study.costs_schema import Health

# A model's usual batch suits this many arms. With more, it would take too much memory.
USUAL_ARMS = 8
COPIES_IN_MEMORY = 3
# A run's columns: its burden, its people, its instant cures, and then each service by year.
BURDEN = (*PARTS, *EVENTS)
PEOPLE, CURES, FIRST_SERVICE = range(len(BURDEN), len(BURDEN) + 3)


class Counts(NamedTuple):
    """Of the runs that succeeded. Each array starts with axes for those runs and for the arms."""

    kept: Integers
    burden: dict[str, Floats]
    people: Floats
    """In the window's first year."""
    services: dict[str, Floats]
    """With a last axis for the years of the window."""
    has_instant_cures: bool

    @property
    def of_comparator(self) -> dict[str, float]:
        """Its mean size, cases and deaths, which a report sets the findings against."""
        counts = {"population": self.people} | {name: self.burden[name] for name in EVENTS}
        return {name: float(own[:, 0].mean()) for name, own in counts.items()}


class _Request(NamedTuple):
    health: Health
    rate: float
    years: slice
    services: list[str]
    scale: Scale | None


def run_appraisal(appraisal: Appraisal, runs: Runs, workers: Workers) -> Counts:
    """Run every arm. A service without a price stops it at the first batch that gives one."""
    study, arms, values = appraisal.study, appraisal.arms, appraisal.costs.values
    window = appraisal.window
    services = [name for name in SERVICES if name in study.outcomes and study.is_yearly(name)]
    numbers = runs.count * len(arms) * (FIRST_SERVICE + len(services) * len(window))
    check_memory(numbers * BYTES_PER_FLOAT * COPIES_IN_MEMORY, "Ask for fewer --runs or scenarios.")
    usual = study.backend.batch_size(study.parameters)
    runs = replace(runs, most_per_batch=max(usual * USUAL_ARMS // len(arms), 1))
    check_population(study, workers, runs.batch_count(study), len(arms))
    first = study.years.index(window[0])
    years = slice(first, first + len(window))
    request = _Request(values.health, values.discount.health, years, services, runs.scale)
    read_years = frozenset([*window, *([runs.scale.year] if runs.scale else [])])
    batches = (
        replace(batch, wanted=batch.wanted.union(HEALTH_GROUPS), wanted_years=read_years)
        for batch in runs.batches(study, arms, frozenset({"population", *services}))
    )

    def services_in(read: Floats) -> dict[str, Floats]:
        counts = read[..., FIRST_SERVICE:].reshape(*read.shape[:2], len(services), len(window))
        return {name: counts[:, :, index] for index, name in enumerate(services)}

    optional = optional_services(study, arms)

    def checked(readings: Iterator[Reading]) -> Iterator[Reading]:
        for reading in readings:
            counts = services_in(reading.values).items()
            used = {
                name: np.nansum(own[~reading.failed], axis=0)
                for name, own in counts
                if name not in optional
            }
            check_priced(arms, appraisal.charges, used, window, appraisal.costs.label)
            yield reading

    task = partial(_read, study.backend, request)
    read, failed, signs = joined(
        checked(workers.map(task, batches, "Costing", runs.batch_count(study)))
    )
    failed |= np.isnan(read).any(axis=(1, 2))
    report_failures(study, failed)
    contrasts = [(arm.name, arms[0].name, window) for arm in arms[1 : appraisal.named]]
    review_signs(study, arms[: appraisal.named], contrasts, signs)
    read = read[~failed]
    return Counts(
        np.flatnonzero(~failed),
        {name: read[..., index] for index, name in enumerate(BURDEN)},
        read[..., PEOPLE],
        services_in(read),
        bool(read[..., CURES].any()),
    )


def _read(backend: Backend[Any, Any], request: _Request, batch: Batch[Any, Any]) -> Reading:
    results = run_scaled(backend, batch, request.scale)
    if lacking := [name for name in HEALTH_GROUPS if name not in results]:
        raise RunError(f"The model says that it records health, but gave no {lacking[0]}.")
    record = {name: results[name][..., request.years] for name in HEALTH_GROUPS}
    columns = [
        burden(record, request.health, request.rate),
        results["population"][:, :, 0, request.years][..., :1],
        record[INSTANT_CURES].sum(axis=2).sum(axis=2, keepdims=True),
        *(results[name][:, :, 0, request.years] for name in request.services),
    ]
    return reading_of(backend, batch, results, np.concatenate(columns, axis=-1))
