"""Whose test or therapy contacts get, where one programme of investigation is laid over others.

One that has none of its own gives the mix that screened contacts would have had without it.
"""

import numpy as np

from tbmodels.core.arrays import Flags, Floats
from tbmodels.core.compartments.tape import Rows
from tbmodels.core.programmes.shares import shares_served

# The rows of a table of sources, which has a column for each programme. They are the contacts who
# get its own; those whom the programmes beneath it would screen, and would leave to today's
# services; and then, for each of those programmes, the contacts whom it would hand on to that one.
OWN, SCREENED_BENEATH, LEFT_TO_TODAY, HANDED_ON = range(4)


def sources_of(screening: Floats, risen: Floats, coverages: Floats, has_own: Flags) -> Floats:
    """The table for one sort of contact in one step. The programmes are in order of precedence."""
    sources, positions = np.zeros((HANDED_ON + len(risen), len(risen))), np.arange(len(risen))
    sources[OWN] = np.where(has_own, screening, 0.0)
    for at in positions[~has_own]:
        taken = shares_served(np.where(has_own & (positions > at), risen, 0.0), "independent")
        if screened := taken @ coverages:
            sources[SCREENED_BENEATH, at], sources[LEFT_TO_TODAY, at] = screened, 1 - taken.sum()
            sources[HANDED_ON:, at] = screening[at] * taken * coverages / screened
    return sources


def provided(sources: Rows, screened_today: Rows) -> tuple[Rows, Rows]:
    """The contacts who get a programme's: by that which provides it, and by that which screens."""
    beneath = sources[SCREENED_BENEATH]
    not_todays = beneath.share_of(beneath.plus(sources[LEFT_TO_TODAY], screened_today))
    handed_on = sources[HANDED_ON:] * not_todays
    return sources[OWN] + handed_on.sum(1), sources[OWN] + handed_on.sum()
