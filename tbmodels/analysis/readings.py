"""What a worker sends back for a batch of runs, and joining those of a whole job."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from tbmodels.analysis.failures import failed_runs
from tbmodels.analysis.idleness import Signs, signs_in, with_signs
from tbmodels.core.arrays import Flags, Floats
from tbmodels.core.backend import Backend, Batch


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
    failed = failed_runs(backend, batch, results, values)
    return Reading(values, failed, signs_in(results, failed))


def joined(readings: Iterable[Reading]) -> Reading:
    values, failed, signs = [], [], None
    for reading in readings:
        values.append(reading.values)
        failed.append(reading.failed)
        signs = with_signs(signs, reading.signs)
    return Reading(np.concatenate(values), np.concatenate(failed), signs)
