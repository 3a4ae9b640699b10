"""What a worker sends back for a batch of runs, and which of those failed.

A run that failed must be told from one in which a value is undefined, though both give NaN.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tbmodels.advice import advise
from tbmodels.analysis.planning.idleness import Signs, signs_in, with_signs
from tbmodels.core.arrays import Flags, Floats, Integers
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.errors import RunError
from tbmodels.study.study import Study

# A count is never undefined, so NaN in one of these means that the run failed.
COUNTS = frozenset({"population", "tb_cases"})


def failed_runs(
    backend: Backend[Any, Any], batch: Batch[Any, Any], results: Mapping[str, Floats], read: Floats
) -> Flags:
    """`read` has the values that were taken from `results`, with a first axis for the runs."""
    read = read.reshape(batch.runs, -1)
    failed: Flags = np.isinf(read).sum(axis=1) > 0
    rows = np.flatnonzero(np.isnan(read).any(axis=1))
    if len(rows):
        counts = (
            [results[name][rows] for name in COUNTS]
            if results.keys() >= COUNTS
            else _counts_of(backend, batch, rows)
        )
        for values in counts:
            failed[rows] |= ~np.isfinite(values).all(axis=(1, 2, 3))
    return failed


def _counts_of(backend: Backend[Any, Any], batch: Batch[Any, Any], rows: Integers) -> list[Floats]:
    """Run again, since counting every year would slow a fit to a trial's outcomes alone."""
    first_year = backend.outcome(batch.parameters, "tb_cases").years[0]
    again = replace(
        batch,
        draws={key: values[rows] for key, values in batch.draws.items()},
        replicates=batch.replicates[rows],
        wanted=COUNTS,
        last_year=max(batch.last_year, first_year),
        wanted_years=None,
    )
    results = backend.run(again)
    return [results[name] for name in COUNTS]


def report_failures(study: Study, failed: Flags) -> None:
    """Warn if some runs failed. It is an error if all did."""
    if failed.all():
        raise RunError(f"The model gave no result. {study.backend.failure_hint}".strip())
    if failed.any():
        advise("failed-runs", count=failed.sum(), total=len(failed))


class Reading(NamedTuple):
    values: Floats  # with a first axis for the runs
    failed: Flags
    signs: Signs | None


def reading_of(
    backend: Backend[Any, Any],
    batch: Batch[Any, Any],
    results: Mapping[str, Floats],
    values: Floats,
) -> Reading:
    """The values that were taken from a batch's results, with what else a job must know."""
    failed = failed_runs(backend, batch, results, values)
    return Reading(values, failed, signs_in(results, failed))


def joined(readings: Iterable[Reading]) -> Reading:
    """The batches of a job, as if they were one."""
    values, failed, signs = [], [], None
    for reading in readings:
        values.append(reading.values)
        failed.append(reading.failed)
        signs = with_signs(signs, reading.signs)
    return Reading(np.concatenate(values), np.concatenate(failed), signs)
