"""How many independent draws a sample is worth, for the parameter that it knows least well.

The effective size is a parameter's variance over the variance of its mean between seeds. One run
can estimate the second, because draws without a common ancestor are nearly independent.
"""

import numpy as np

from tbmodels.analysis.ensembles import FEWEST_EFFECTIVE_SAMPLES, effective_size
from tbmodels.core.arrays import Floats, Integers

# With fewer families than this, the spread between them says little.
FEWEST_FAMILIES = 4


def _standardised(points: Floats, weights: Floats) -> Floats:
    centred = points - weights @ points
    sd = np.sqrt(weights @ centred**2)
    standard: Floats = centred / np.where(sd > 0, sd, np.inf)
    return standard


def size_by_weights(points: Floats, weights: Floats) -> float:
    """For independent draws. Collapsed weights cannot judge their own error, so they only count."""
    by_count = effective_size(weights)
    error = (weights**2 @ _standardised(points, weights) ** 2).max()
    most = by_count if by_count < FEWEST_EFFECTIVE_SAMPLES else len(weights)
    return float(1 / max(error, 1 / most))


def errors_by_descent(points: Floats, ancestors: Integers) -> Floats:
    """The variance of each parameter's mean, as a share of the parameter's own.

    `ancestors` has a row for each of several generations, which labels the family of every point.
    Early generations see all the dependence, but leave few families (Olsson and Douc, 2019).
    """
    count = len(points)
    standard = _standardised(points, np.full(count, 1 / count))
    errors = np.full(points.shape[1], 1 / len(np.unique(points, axis=0)))
    for labels in ancestors:
        family = np.unique(labels, return_inverse=True)[1]
        families = effective_size(np.bincount(family).astype(float))
        if families >= FEWEST_FAMILIES:
            sums = np.array([np.bincount(family, column) for column in standard.T]) / count
            unbiased = (sums**2).sum(axis=1) / (1 - 1 / families)
            # Less its standard error, since the largest of many noisy estimates is taken.
            errors = np.maximum(errors, unbiased / (1 + np.sqrt(2 / families)))
    return errors


def worst_size(errors: Floats) -> float:
    return float(max(1 / errors.max(), 1))
