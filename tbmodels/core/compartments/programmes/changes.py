"""The offers that change usual care, by step: to diagnosis, and interruptions of ART."""

from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Floats, Integers, Records
from tbmodels.core.compartments.programmes.eligibility import Span, ranges_of_age, sorts_of
from tbmodels.core.compartments.structure import Structure


class _Nested(NamedTuple):
    """Offers that cover the same people first. Each step's are ranked from the widest down."""

    sort_of_cell: Integers
    coverage: Floats
    """Shape (steps, ranks)."""
    factor: Floats
    is_eligible: Floats
    """Shape (steps, ranks, sorts, ranges of age)."""
    band_shares: Floats
    """Shape (steps, ranges of age, bands)."""


def _nested(structure: Structure, offers: Records, span: Span) -> _Nested:
    offers = offers[np.lexsort((-offers["coverage"], offers["step"]))]
    step, sorts = offers["step"] - span.first, sorts_of(structure, offers)
    rank = np.arange(len(step)) - np.searchsorted(step, step)
    is_of_age, band_shares = ranges_of_age(offers, span)
    shape = span.steps, rank.max() + 1
    coverage, factor = np.zeros(shape), np.ones(shape)
    coverage[step, rank], factor[step, rank] = offers["coverage"], offers["delay_factor"]
    is_eligible = np.zeros((*shape, sorts.size, is_of_age.shape[1]), bool)
    is_eligible[step, rank] = sorts.is_eligible[:, :, None] & is_of_age[:, None]
    return _Nested(sorts.of_cell, coverage, factor, is_eligible, band_shares)


def interrupted_shares(
    structure: Structure, offers: Records, span: Span
) -> tuple[Integers, Floats]:
    """Each cell's sort, and by step, sort and band the share who go without ART."""
    nested = _nested(structure, offers, span)
    deepest = (nested.coverage[..., None, None] * nested.is_eligible).max(axis=1)
    return nested.sort_of_cell, np.minimum(deepest @ nested.band_shares, 1.0)


def shares_by_delay(
    structure: Structure, offers: Records, span: Span
) -> tuple[Integers, Floats, Floats]:
    """Each cell's sort, the factors with 1 first, and their shares by step, sort and band."""
    nested = _nested(structure, offers, span)
    steps, _, sorts, ranges = nested.is_eligible.shape
    # A case has the factors of all the offers down to the narrowest that covers it.
    own = np.where(nested.is_eligible, np.log(nested.factor)[..., None, None], 0.0)
    logarithms = np.insert(np.cumsum(own, axis=1), 0, 0.0, axis=1).round(9)
    widths = -np.diff(nested.coverage, axis=1, prepend=1.0, append=0.0)
    step, rank, sort, ages = np.nonzero(
        np.broadcast_to(widths[..., None, None] > 0, logarithms.shape)
    )
    found = logarithms[step, rank, sort, ages]
    distinct = np.unique(np.append(found, 0.0))
    shares = np.zeros((steps, len(distinct), sorts, ranges))
    np.add.at(shares, (step, np.searchsorted(distinct, found), sort, ages), widths[step, rank])
    usual_first = np.argsort(distinct != 0, kind="stable")
    by_band = shares[:, usual_first] @ nested.band_shares[:, None]
    return nested.sort_of_cell, np.exp(distinct[usual_first]), by_band
