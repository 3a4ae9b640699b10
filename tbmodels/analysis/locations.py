"""Finding one value of a model's output from the names that a user gave."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tbmodels.analysis.batch_results import Reading, joined, reading_of
from tbmodels.analysis.runs import Runs
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.errors import InputError
from tbmodels.execution.limits import check_population
from tbmodels.execution.workers import Workers
from tbmodels.messages.names import known_name, spelled
from tbmodels.study.calibration_schema import Place
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study


class Location(NamedTuple):
    scenario: str
    outcome: str
    group: str
    year: int
    group_position: int
    year_position: int

    @property
    def qualified_group(self) -> str:
        """The group, as `scenario:group` outside the baseline."""
        return self.group if self.scenario == BASELINE else f"{self.scenario}:{self.group}"

    def __str__(self) -> str:
        return f"{self.outcome} ({self.qualified_group}, {self.year})"


def locate(study: Study, place: Place, where: str) -> Location:
    """The value that a target or an end point names. `where` starts any error."""
    outcome = study.outcomes[known_name("outcome", place.outcome, study.outcomes, where)]
    scenario, group = place.scenario or BASELINE, place.group
    if spelled(group, outcome.groups, where) not in outcome.groups and ":" in group:
        scenario, group = group.split(":", 1)
    scenario = known_name("scenario", scenario, study.scenarios.names, where)
    group = known_name("group", group, outcome.groups, where)
    years = outcome.years
    year = years[0] if place.year is None and len(years) == 1 else place.year
    if year is None or year not in years:
        span = f"{years[0]}" if len(years) == 1 else f"from {years[0]} to {years[-1]}"
        raise InputError(f"{where}: year must be {span}, when the model reports {outcome.name}.")
    return Location(
        scenario, outcome.name, group, year, outcome.groups.index(group), years.index(year)
    )


def values_at(
    results: Mapping[str, Floats], scenarios: Sequence[str], locations: Sequence[Location]
) -> Floats:
    """Shape (runs, locations), from the results of a batch of these scenarios."""
    return np.column_stack(
        [
            results[at.outcome][
                :, scenarios.index(at.scenario), at.group_position, at.year_position
            ]
            for at in locations
        ]
    )


def run_to_locations(
    study: Study, locations: Sequence[Location], runs: Runs, workers: Workers, stage: str
) -> Reading:
    """The values have shape (runs, locations)."""
    names = list(dict.fromkeys(at.scenario for at in locations))
    wanted = frozenset(at.outcome for at in locations)
    check_population(study, workers, runs.batch_count(study), len(names))
    batches = runs.batches(study, [study.scenario(name) for name in names], wanted)
    task = partial(_values_in_batch, study.backend, names, locations)
    return joined(workers.map(task, batches, stage, runs.batch_count(study)))


def _values_in_batch(
    backend: Backend[Any, Any],
    names: list[str],
    locations: Sequence[Location],
    batch: Batch[Any, Any],
) -> Reading:
    results = backend.run(batch)
    return reading_of(backend, batch, results, values_at(results, names, locations))
