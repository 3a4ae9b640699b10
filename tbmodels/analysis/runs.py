"""Which runs to make, and dividing them into batches."""

import logging
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Integers
from tbmodels.core.backend import Batch
from tbmodels.core.errors import InputError, RunError
from tbmodels.io.memory import as_gigabytes
from tbmodels.io.memory import check_memory as check_memory
from tbmodels.io.study import Scenario, Study

MOST_RUNS = 1_000_000
LARGEST_SEED = 2**63 - 1
INTERVAL = (0.025, 0.975)
BYTES_PER_FLOAT = 8

log = logging.getLogger("tbmodels")


@dataclass(frozen=True)
class Runs:
    """Run i is replicate i, with the i-th value of each draw."""

    count: int
    seed: int
    draws: Mapping[str, Floats]
    members: Integers | None = None
    """The row of the ensemble behind each run, if there is an ensemble."""

    def batch_count(self, study: Study) -> int:
        return math.ceil(self.count / study.backend.batch_size(study.parameters))

    def batches(
        self, study: Study, scenarios: Sequence[Scenario], wanted: frozenset[str]
    ) -> Iterator[Batch[Any, Any]]:
        interventions = tuple(scenario.intervention for scenario in scenarios)
        last_year = max(study.outcomes[name].years[-1] for name in wanted)
        size = study.backend.batch_size(study.parameters)
        for start in range(0, self.count, size):
            rows = np.arange(start, min(start + size, self.count))
            draws = {key: values[rows] for key, values in self.draws.items()}
            yield Batch(study.parameters, interventions, draws, rows, self.seed, wanted, last_year)


def check_seed(seed: int) -> None:
    if not 0 <= seed <= LARGEST_SEED:
        raise InputError(f"--seed: must be between 0 and {LARGEST_SEED}, not {seed}.")


def check_count(option: str, count: int, most: int) -> None:
    if not 1 <= count <= most:
        raise InputError(f"{option}: must be between 1 and {most:,}, not {count}.")


def replicate_runs(study: Study, runs: int | None, seed: int) -> Runs:
    check_seed(seed)
    count = study.backend.usual_runs(study.parameters) if runs is None else runs
    if MOST_RUNS < count <= sys.maxsize:
        cells = sum(len(outcome.groups) * len(outcome.years) for outcome in study.outcomes.values())
        raise InputError(
            f"--runs: must be between 1 and {MOST_RUNS:,}, not {count}. All the outcomes of that "
            f"many would need about {as_gigabytes(count * cells * BYTES_PER_FLOAT)} of memory."
        )
    check_count("--runs", count, MOST_RUNS)
    if count > 1 and not study.backend.is_stochastic(study.parameters):
        log.info("The %s model is deterministic, so its runs are all the same.", study.model)
    return Runs(count, seed, {})


def report_failures(study: Study, succeeded: Flags) -> None:
    if not succeeded.any():
        raise RunError(f"The model gave no result. {study.backend.failure_hint}".strip())
    if not succeeded.all():
        log.warning("%d of %d runs failed, and are left out.", (~succeeded).sum(), len(succeeded))
