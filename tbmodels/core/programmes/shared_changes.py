"""Changes to diagnosis, or interruptions of ART, that are in force together.

A kernel takes them to cover the same people first. For any other overlap, their offers are
replaced by ones that come to the same when they are read in that way.
"""

import math
from collections import defaultdict
from functools import partial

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
    if overlap == USUAL_OVERLAP:
        return offers
    return with_each_round(offers, partial(_one_interruption, overlap))


def _one_interruption(overlap: Overlap, rows: Records) -> Records:
    pieces = []
    for eligible in people_shared(rows):
        pieces.append(eligible[[0]])
        if overlap == "independent":
            pieces[-1]["coverage"] = 1 - np.prod(1 - eligible["coverage"])
        else:
            pieces[-1]["coverage"] = min(eligible["coverage"].sum(), 1.0)
    return np.concatenate(pieces) if pieces else rows


def join_delays(offers: Records, overlap: Overlap) -> Records:
    """`offers` are all changes to diagnosis, in order of step."""
    if overlap == USUAL_OVERLAP:
        return offers
    return with_each_round(offers, partial(_nested_delays, overlap))


def _nested_delays(overlap: Overlap, rows: Records) -> Records:
    """Factors multiply, so each offer has the ratio of one range's factor to the next's."""
    pieces = []
    for eligible in people_shared(rows):
        shares, factors = np.transpose(_shares_by_factor(eligible, overlap))
        pieces.append(eligible[[0] * len(shares)])
        pieces[-1]["coverage"] = np.minimum(np.cumsum(shares), 1.0)
        pieces[-1]["delay_factor"] = factors / np.append(factors[1:], 1.0)
    return np.concatenate(pieces) if pieces else rows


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
