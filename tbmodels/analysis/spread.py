"""Parting the spread of an ensemble's runs into that of its parameters and that of chance.

Values are quotients of shape (cells, runs), and `members` has the member behind each run.
"""

from collections.abc import Sequence

import numpy as np

from tbmodels.advice import advise
from tbmodels.analysis.ensembles import effective_size
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.nan_statistics import mean_of_defined, variance_of_defined
from tbmodels.core.outcomes import divide_or_nan

# Above this share of the variance, a range is about a sixth too wide to be the parameters' alone.
MUCH_CHANCE = 0.25


def _member_totals(members: Integers, values: Floats) -> Floats:
    """In each run's place, the sum over its member's runs."""
    distinct, position = np.unique(members, return_inverse=True)
    totals = np.zeros((len(distinct), len(values)))
    np.add.at(totals, position, values.T)
    return totals[position].T


def pooled_by_member(members: Integers, numerators: Floats, denominators: Floats) -> Floats:
    """In each run's place, its member's ratio of sums."""
    is_read = ~np.isnan(numerators + denominators)
    parts = (np.where(is_read, part, 0.0) for part in (numerators, denominators))
    return divide_or_nan(*(_member_totals(members, part) for part in parts))


def chance_shares(members: Integers, numerators: Floats, denominators: Floats) -> Floats:
    """For each cell, the variance of a member's pooled value by chance, over that of all."""
    values = pooled_by_member(members, numerators, denominators)
    residuals = numerators - values * denominators
    is_read = ~np.isnan(residuals)
    count, squares, scale = (
        _member_totals(members, np.where(is_read, part, 0.0))
        for part in (1.0, residuals**2, denominators)
    )
    by_chance = divide_or_nan(squares * count, (count - 1) * scale**2)
    # Repeats of a member are no more evidence of the spread, so the variance is over members.
    effective = effective_size(np.unique(members, return_counts=True)[1].astype(float))
    variance = variance_of_defined(values) * (1 - 1 / len(members))
    shares = divide_or_nan(mean_of_defined(by_chance) * (1 - 1 / effective), variance)
    return np.minimum(shares, 1.0)


def tell_chance_shares(labels: Sequence[str], shares: Floats, replicates: int) -> None:
    """Name the value whose range has the most chance left in it."""
    if not np.isnan(shares).all():
        worst = int(np.nanargmax(shares))
        advise(
            "much-chance-in-range" if shares[worst] > MUCH_CHANCE else "chance-in-range",
            row=labels[worst],
            share=shares[worst],
            replicates=replicates,
        )
