"""Partial rank correlations, and the inputs for which there can be none."""

import numpy as np
from scipy.stats import rankdata

from tbmodels.core.arrays import Floats, Integers

# For each row: what is left of a column of ranks, once others explain it, is rounding error.
ROUNDING = 1e-8


def _centred_ranks(values: Floats) -> Floats:
    ranks: Floats = rankdata(values, axis=0)
    centred: Floats = ranks - ranks.mean(axis=0)
    return centred


def partial_rank_correlations(inputs: Floats, response: Floats) -> Floats:
    """For inputs of shape (sets, inputs): the correlation of ranks, net of all other inputs.

    It is NaN for an input that the others determine, and for all if the response is constant.
    It is 0 for an input that leaves the response where the others put it.
    """
    correlations = np.full(inputs.shape[1], np.nan)
    if len(response) <= inputs.shape[1] + 2 or not np.ptp(response):
        return correlations
    ranks = _centred_ranks(np.column_stack([inputs, response]))
    for column in range(inputs.shape[1]):
        others, pair = np.delete(ranks[:, :-1], column, axis=1), ranks[:, [column, -1]]
        residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
        sizes = np.linalg.norm(residuals, axis=0)
        input_is_free, response_is_free = sizes >= ROUNDING * len(ranks)
        if input_is_free:
            product = residuals[:, 0] @ residuals[:, 1]
            correlations[column] = product / sizes.prod() if response_is_free else 0.0
    bounded: Floats = np.clip(correlations, -1, 1)
    return bounded


def collinear_sets(inputs: Floats) -> list[Integers]:
    """The sets of columns whose ranks determine each other. A constant is a set of one."""
    ranks = _centred_ranks(inputs)
    _, sizes, directions = np.linalg.svd(ranks, full_matrices=False)
    null = directions[sizes < ROUNDING * len(ranks)]
    linked = np.abs(null.T @ null) > np.sqrt(ROUNDING)
    return [np.flatnonzero(row) for row in np.unique(linked, axis=0)[::-1] if row.any()]
