"""Changes to diagnosis, or interruptions of ART, that are in force together.

A kernel takes them to cover the same people first. For any other overlap, their offers are
replaced by ones that come to the same when they are read in that way.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from tbmodels.core.arrays import Floats, Records
from tbmodels.core.programmes.kinds import USUAL_OVERLAP, Overlap
from tbmodels.core.programmes.shared_rounds import people_shared, ranges_of_places, with_each_round

# Each independent change doubles the factors that a case can have. If they come to more than this
# many, they are shared out among so many, whose logarithms are evenly spaced.
MOST_FACTORS = 32
# On the way there, logarithms are rounded to a multiple of this.
ROUNDING = 0.002


def join_interruptions(offers: Records, overlap: Overlap) -> Records:
    """`offers` are all of that kind, in order of step."""
    return _joined(offers, overlap, _one_interruption)


def join_delays(offers: Records, overlap: Overlap) -> Records:
    """`offers` are all changes to diagnosis, in order of step."""
    return _joined(offers, overlap, _nested_delays)


def _joined(
    offers: Records, overlap: Overlap, in_place_of: Callable[[Records, Overlap], Records]
) -> Records:
    """`in_place_of` is given the offers to one sort of people in one step."""
    if overlap == USUAL_OVERLAP:
        return offers

    def replaced(rows: Records) -> Records:
        pieces = [in_place_of(eligible, overlap) for eligible in people_shared(rows)]
        return np.concatenate(pieces) if pieces else rows

    return with_each_round(offers, replaced)


def _one_interruption(rows: Records, overlap: Overlap) -> Records:
    offer = rows[[0]]
    if overlap == "independent":
        offer["coverage"] = 1 - np.prod(1 - rows["coverage"])
    else:
        offer["coverage"] = min(rows["coverage"].sum(), 1.0)
    return offer


def _nested_delays(rows: Records, overlap: Overlap) -> Records:
    """Factors multiply, so each offer has the ratio of one range's factor to the next's."""
    shares, factors = np.transpose(_shares_by_factor(rows, overlap))
    offers = rows[[0] * len(shares)]
    offers["coverage"] = np.minimum(np.cumsum(shares), 1.0)
    offers["delay_factor"] = factors / np.append(factors[1:], 1.0)
    return offers


def _shares_by_factor(rows: Records, overlap: Overlap) -> list[tuple[float, float]]:
    """Of the cases whom any of the changes covers, in an order that lasts from step to step."""
    if overlap == "different_people":
        return [
            (upper - lower, rows["delay_factor"][reaching].prod())
            for lower, upper, reaching in ranges_of_places(rows["coverage"], overlap)
        ]
    shares = {0.0: 1.0}
    for coverage, factor in rows[["coverage", "delay_factor"]].tolist():
        earlier, shares = shares, defaultdict(float)
        grid = ROUNDING if len(earlier) >= MOST_FACTORS else 1e-12
        for logarithm, share in earlier.items():
            shares[logarithm] += share * (1 - coverage)
            shares[round((logarithm + math.log(factor)) / grid) * grid] += share * coverage
    if len(shares) > MOST_FACTORS:
        shares = _among_fewer(shares, np.log(rows["delay_factor"]))
    # Those whose wait is as usual come last.
    in_order = sorted((own for own in shares if shares[own]), key=abs, reverse=True)
    return [(shares[own], math.exp(own)) for own in in_order]


def _among_fewer(shares: dict[float, float], of_changes: Floats) -> dict[float, float]:
    """Each share is split between the two nearest logarithms, in a way that keeps their mean."""
    gap = np.abs(of_changes).sum() / (MOST_FACTORS - 2)
    fewer: dict[float, float] = defaultdict(float)
    for logarithm, share in shares.items():
        below, part = divmod(logarithm / gap, 1)
        fewer[below * gap] += share * (1 - part)
        fewer[(below + 1) * gap] += share * part
    return fewer
