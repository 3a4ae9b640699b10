"""Which rounds can share one record of whom they have reached.

A *memory* divides each stratum into the classes of `reach.py`, for each service. Rounds that are
for other miners, or that choose at random and take turns, all use the first memory. Any other round
gets a further one, in which the rounds of the rest act on each class alike.
"""

import numpy as np

from tbmodels.backends.thibela.reach import coverage_of
from tbmodels.backends.thibela.records import STRATA
from tbmodels.core.arrays import Integers, Records
from tbmodels.core.programmes import offers as kinds
from tbmodels.core.programmes.schedules import numbered

WHOM = ("min_age", "max_age", "required", "excluded")


def memories_of(offers: Records) -> Integers:
    """That of each offer."""
    memories, is_dose = np.zeros(len(offers), np.int64), offers["kind"] == kinds.VACCINATION
    services = is_dose + 2 * (offers["kind"] == kinds.SCREENING) + 4 * (offers["course_number"] > 0)
    rows = np.flatnonzero((services > 0) & (offers["on_joining"] == 0))
    own = offers.take(rows)
    if len(np.unique(own["programme"])) < 2:
        return memories
    firsts, rounds = numbered(own["draw"], own["kind"], own["later_rounds"])
    alike, sorts = numbered(*own["reaches"].T, *(own[name] for name in WHOM))
    strata = np.array([_strata_of(offer) for offer in own[alike].view(np.recarray)])[sorts]
    # For each round, a bit for each service in each stratum.
    uses, lasts = np.zeros((2, len(firsts)), np.int64)
    np.bitwise_or.at(uses, rounds, strata * services[rows])
    np.maximum.at(lasts, rounds, np.arange(len(own)))
    remembers, chosen = own["later_rounds"][firsts] != kinds.RANDOM, np.full(len(firsts), -1)
    for each in np.argsort(firsts):
        is_in_the_way = (lasts > firsts[each]) | remembers | remembers[each]
        taken = chosen[is_in_the_way & (uses & uses[each] > 0)]
        chosen[each] = min(set(range(len(taken) + 1)) - set(taken))
    memories[rows] = chosen[rounds]
    return memories


def _strata_of(offer: Records) -> int:
    """Each stratum that it is for has the lowest of three bits."""
    return sum(8**stratum for stratum in range(STRATA) if coverage_of(offer, stratum))
