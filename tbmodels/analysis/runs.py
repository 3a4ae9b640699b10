"""Which runs to make, and dividing them into batches."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tbmodels.analysis.limits import check_runs, check_seed
from tbmodels.core.arrays import Flags, Floats, Integers
from tbmodels.core.backend import Batch
from tbmodels.core.errors import RunError
from tbmodels.io.study import Scenario, Study

INTERVAL = (0.025, 0.975)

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


def replicate_runs(study: Study, runs: int | None, seed: int) -> Runs:
    check_seed(seed)
    count = study.backend.usual_runs(study.parameters) if runs is None else runs
    check_runs(study, count)
    if count > 1 and not study.backend.is_stochastic(study.parameters):
        log.info("The %s model is deterministic, so its runs are all the same.", study.model)
    return Runs(count, seed, {})


def report_failures(study: Study, succeeded: Flags) -> None:
    if not succeeded.any():
        raise RunError(f"The model gave no result. {study.backend.failure_hint}".strip())
    if not succeeded.all():
        log.warning("%d of %d runs failed, and are left out.", (~succeeded).sum(), len(succeeded))
