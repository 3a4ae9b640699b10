"""Who gets what, where several changes to care or to risk are in force for the same people."""

from collections.abc import Sequence

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.programmes.kinds import Overlap
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.programmes.shared_rounds import ranges_of_places


def in_order_of_precedence(programmes: Sequence[Programme], reference_year: float) -> list[int]:
    """Their positions. For someone whom several reach, the first of these sets a level.

    That is the last to start, so that a cut can be laid over a plan, and then the narrower.
    """
    keys = [(-own.start(reference_year), own.highest_coverage) for own in programmes]
    return sorted(range(len(programmes)), key=keys.__getitem__)


def shares_served(coverages: Floats, overlap: Overlap) -> Floats:
    """Of people whom the programmes are all for, those for whom each is the first to reach them."""
    if overlap == "independent":
        shares: Floats = coverages * np.cumprod(np.append(1.0, 1 - coverages[:-1]))
        return shares
    shares = np.zeros(len(coverages))
    for lower, upper, reaching in ranges_of_places(coverages, overlap):
        shares[reaching.argmax()] += upper - lower
    return shares


def mean_factor(coverages: Floats, factors: Floats, overlap: Overlap) -> float:
    """Over people whom the programmes are all for. Factors multiply in those whom several reach."""
    if overlap == "independent":
        return float(np.prod(1 - coverages * (1 - factors)))
    ranges = ranges_of_places(coverages, overlap)
    return 1.0 - sum((upper - lower) * (1 - factors[own].prod()) for lower, upper, own in ranges)
