"""Sobol indices: the share of an effect's variance over the priors that is due to each input.

Two samples of the priors are drawn. For each input, the first is run again with that input taken
from the second (Saltelli and others, 2010). Inputs must be independent, so parameters that a
constraint ties together count as one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.stats import qmc, sobol_indices

from tbmodels.analysis.calibration.priors import Space
from tbmodels.analysis.idleness import ROUNDING
from tbmodels.analysis.runs import INTERVAL
from tbmodels.core.arrays import Floats, Integers

RESAMPLES = 200
# Rows without a value are left out. With more of them, the inputs would not be independent.
MOST_ROWS_LEFT_OUT = 0.05


class Indices(NamedTuple):
    """The arrays have a row for each input: the estimate, and the ends of its 95% interval."""

    total: Floats
    first_order: Floats
    chance: float = 0.0
    """The share of the variance between runs that is chance. The indices are of the rest."""

    @classmethod
    def undefined(cls, inputs: int, chance: float = 0.0) -> "Indices":
        return cls(np.full((inputs, 3), np.nan), np.full((inputs, 3), np.nan), chance)


def independent_groups(space: Space) -> list[Integers]:
    tied = np.zeros((len(space.keys), len(space.keys)), bool)
    for smaller, larger in space.constraints:
        if smaller.column is not None and larger.column is not None:
            tied[smaller.column, larger.column] = True
    count, labels = connected_components(tied, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def design(space: Space, groups: Sequence[Integers], count: int, seed: int) -> Floats:
    """Shape (2 + groups, count, keys). A group without columns repeats the first sample."""
    rng = np.random.default_rng(seed)
    unit = qmc.Sobol(2 * len(space.keys), rng=rng).random(count)
    first, second = (space.within_constraints(half, rng) for half in np.hsplit(unit, 2))
    columns = np.arange(len(space.keys))
    return np.array(
        [first, second, *(np.where(np.isin(columns, g), second, first) for g in groups)]
    )


def indices(values: Floats, last_is_repeat: bool, seed: int) -> Indices:
    """From an effect at each point of a `design`, which is NaN where it has none."""
    # A deterministic model's repeat needs no runs, and scipy cannot take a single input.
    values = values if last_is_repeat else np.vstack([values, values[0]])
    inputs, count = len(values) - 3, values.shape[1]
    whole = values[:, np.isfinite(values).all(axis=0)]
    if whole.shape[1] < (1 - MOST_ROWS_LEFT_OUT) * count or is_constant(whole):
        return Indices.undefined(inputs)

    def shares(rows: Integers) -> tuple[Floats, float]:
        own = whole[:, np.newaxis, rows]
        with np.errstate(all="ignore"):  # a resample may not vary at all
            found = sobol_indices(func={"f_A": own[0], "f_B": own[1], "f_AB": own[2:]}, n=count)
        total, first = np.ravel(found.total_order), np.ravel(found.first_order)
        # Running the same point again shows what chance adds to every total.
        chance = float(total[-1])
        return np.array([total - chance, first])[:, :inputs] / max(1 - chance, 1e-9), chance

    estimate, chance = shares(np.arange(count) % whole.shape[1])
    resamples = np.random.default_rng(seed).integers(whole.shape[1], size=(RESAMPLES, count))
    resampled, chances = zip(*map(shares, resamples), strict=True)
    if np.quantile(chances, INTERVAL[1]) >= 1:
        return Indices.undefined(inputs, min(chance, 1))
    total, first_order = np.stack([estimate, *np.quantile(resampled, INTERVAL, axis=0)], axis=-1)
    return Indices(total, first_order, chance)


def is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())
