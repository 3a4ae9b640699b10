"""Summaries along the last axis that leave out missing values, and are NaN if all are missing."""

from collections.abc import Sequence

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.outcomes import divide_or_nan


def mean_of_defined(values: Floats) -> Floats:
    """A row's mean is the same to the last bit, whatever other rows there are."""
    is_defined = ~np.isnan(values)
    # In one memory layout, so that a row's sum does not depend on which other rows there are.
    total = np.ascontiguousarray(np.where(is_defined, values, 0.0)).sum(axis=-1)
    return divide_or_nan(total, is_defined.sum(axis=-1))


def variance_of_defined(values: Floats) -> Floats:
    """The sample variance, which needs two values."""
    count = (~np.isnan(values)).sum(axis=-1)
    squares = mean_of_defined((values - mean_of_defined(values)[..., np.newaxis]) ** 2)
    return divide_or_nan(squares * count, count - 1)


def error_of_mean(values: Floats) -> Floats:
    """The standard error, for values that are independent."""
    return np.sqrt(divide_or_nan(variance_of_defined(values), (~np.isnan(values)).sum(axis=-1)))


def quantiles_of_defined(values: Floats, shares: Sequence[float]) -> Floats:
    """With a first axis for `shares`. numpy's `nanquantile` takes seconds for a large result."""
    counts = (~np.isnan(values)).sum(axis=-1)
    quantiles = np.full((len(shares), *counts.shape), np.nan)
    for count in np.unique(counts[counts > 0]):
        rows = values[counts == count]
        quantiles[:, counts == count] = np.quantile(
            rows[~np.isnan(rows)].reshape(-1, count), shares, axis=-1
        )
    return quantiles
