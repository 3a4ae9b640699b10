"""`simulate`: outcomes over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbmodels.analysis.limits import check_population
from tbmodels.analysis.runs import INTERVAL, Runs, report_failures
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.errors import InputError
from tbmodels.core.outcomes import Outcome
from tbmodels.execution.workers import Workers
from tbmodels.io.memory import check_memory
from tbmodels.io.names import known_names
from tbmodels.io.study import Scenario, Study
from tbmodels.io.table import Table

BYTES_PER_ROW = 100
BYTES_PER_VALUE = 24

# Each outcome that is asked for, with the positions of the groups that are asked for.
Selection = list[tuple[Outcome, list[int]]]


def select(study: Study, outcomes: Sequence[str], groups: Sequence[str]) -> Selection:
    outcomes = known_names("outcome", outcomes, study.outcomes)
    chosen = [study.outcomes[name] for name in outcomes or study.outcomes]
    groups = known_names(
        "group", groups, dict.fromkeys(g for outcome in chosen for g in outcome.groups)
    )
    selection = [
        (outcome, [i for i, name in enumerate(outcome.groups) if not groups or name in groups])
        for outcome in chosen
    ]
    for outcome, positions in selection:
        if outcomes and not positions:
            raise InputError(
                f"{outcome.name} has none of those groups: {', '.join(outcome.groups)}."
            )
    return [(outcome, positions) for outcome, positions in selection if positions]


@dataclass(frozen=True)
class Series:
    model: str
    scenarios: list[str]
    runs: Integers
    selection: Selection
    values: Floats  # (scenarios, runs, cells)

    def table(self) -> Table:
        scenarios, runs, cells = self.values.shape
        labels = self._labels(scenarios * runs)
        return Table(
            {
                "model": _texts([self.model], self.values.size),
                "scenario": _texts(self.scenarios, runs * cells),
                "run": np.tile(np.repeat(self.runs, cells), scenarios),
                **{name: labels[name] for name in ("year", "outcome", "group")},
                "value": self.values.ravel(),
                "unit": labels["unit"],
            }
        )

    def summary(self) -> Table:
        scenarios, _, cells = self.values.shape
        labels = self._labels(scenarios)
        median, lower, upper = np.quantile(self.values, (0.5, *INTERVAL), axis=1)
        return Table(
            {
                "model": _texts([self.model], scenarios * cells),
                "scenario": _texts(self.scenarios, cells),
                **{name: labels[name] for name in ("year", "outcome", "group")},
                "mean": self.values.mean(axis=1).ravel(),
                "median": median.ravel(),
                "lower": lower.ravel(),
                "upper": upper.ravel(),
                "unit": labels["unit"],
            }
        )

    def _labels(self, repeats: int) -> dict[str, NDArray[Any]]:
        cells = Table.from_rows(
            ("year", "outcome", "group", "unit"),
            (
                (year, outcome.name, outcome.groups[position], outcome.unit)
                for outcome, positions in self.selection
                for position in positions
                for year in outcome.years
            ),
        )
        return {name: np.tile(cells[name], repeats) for name in cells.columns}


def _texts(names: list[str], repeats: int) -> NDArray[Any]:
    return np.repeat(np.array(names, object), repeats)


def check_size(scenarios: int, runs: int, selection: Selection, summary: bool) -> None:
    cells = sum(len(positions) * len(outcome.years) for outcome, positions in selection)
    check_memory(
        scenarios * runs * cells * (BYTES_PER_VALUE if summary else BYTES_PER_ROW),
        "Ask for fewer --runs, or choose with --outcome and --group, or add --summary.",
    )


def run_series(
    study: Study, scenarios: Sequence[Scenario], runs: Runs, selection: Selection, workers: Workers
) -> Series:
    check_population(study, workers, runs.batch_count(study), len(scenarios))
    batches = runs.batches(study, scenarios, frozenset(outcome.name for outcome, _ in selection))
    task = partial(_selected_values, study.backend, selection)
    values = np.concatenate(list(workers.map(task, batches, "Simulating", runs.batch_count(study))))
    succeeded = np.isfinite(values).all(axis=(1, 2))
    report_failures(study, succeeded)
    names = [scenario.name for scenario in scenarios]
    return Series(
        study.model, names, np.flatnonzero(succeeded), selection, values[succeeded].swapaxes(0, 1)
    )


def _selected_values(
    backend: Backend[Any, Any], selection: Selection, batch: Batch[Any, Any]
) -> Floats:
    results = backend.run(batch)
    shape = (batch.runs, len(batch.interventions), -1)
    parts = [
        results[outcome.name][:, :, positions].reshape(shape) for outcome, positions in selection
    ]
    return np.concatenate(parts, axis=2)
