"""A scenario's offers, changed where a band or a step is too coarse to take them as they are."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from tbmodels.core.arrays import Records, joined_records
from tbmodels.core.programmes import offers as kinds
from tbmodels.core.programmes.offers import Clock, offers_of
from tbmodels.core.programmes.schedules import is_routine
from tbmodels.core.programmes.shared_rounds import people_shared
from tbmodels.core.schema import Section


def offers_within(
    intervention: Section, clock: Clock, steps: int, groups: Sequence[str] = ()
) -> Records:
    """Those that a declared model acts on, in order of step. `levels.py` has the further kinds."""
    offers = offers_of(intervention, clock, steps, groups)
    is_acted_on = (offers["kind"] != kinds.END_OF_COURSES) & (offers["kind"] <= kinds.DIAGNOSIS)
    offers = offers.compress(is_acted_on & (offers["step"] < steps))
    # A vaccine is held for a step at least, so one that lasts less protects less in that step.
    vaccines = offers["vaccine"]
    if (is_brief := (offers["vaccine_number"] > 0) & (vaccines["mean_steps"] < 1)).any():
        for name in ("disease_risk", "infection_risk"):
            prevented = (1 - vaccines[name][is_brief]) * vaccines["mean_steps"][is_brief, None]
            vaccines[name][is_brief] = 1 - prevented
    return _with_routines_in_turn(offers)


def _with_routines_in_turn(offers: Records) -> Records:
    """Routines at one age meet the same few people, and not people from all over the band."""
    is_chosen = is_routine(offers) & (offers["kind"] < kinds.VACCINATION)
    routines = offers.compress(is_chosen)
    if len(set(routines[["kind", "draw"]].tolist())) == len(set(routines["min_age"].tolist())):
        return offers
    parts, known = [offers.compress(~is_chosen)], dict[object, Records]()
    for age in np.unique(routines["min_age"]):
        at_age = routines.compress(routines["min_age"] == age)
        for rows in np.split(at_age, np.flatnonzero(np.diff(at_age["step"])) + 1):
            key = tuple(rows[["programme", "coverage"]].tolist())
            if key not in known:
                known[key] = joined_records([*map(_in_turn, people_shared(rows))] or [rows])
            parts.append(known[key].copy())
            parts[-1]["step"] = rows["step"][0]
    offers = joined_records(parts)
    return offers.take(offers["step"].argsort(kind="stable"))


def _in_turn(rows: Records) -> Records:
    """For one sort of people. Each routine finds and treats only those whom earlier ones left."""
    free, unfound = 1.0, np.ones(rows["sensitivity"].shape[1])
    for _, own in groupby(range(len(rows)), lambda row: rows[["kind", "draw"]][row].item()):
        positions = list(own)
        offers = rows[positions[0] : positions[-1] + 1]
        reached = np.diff(offers["coverage"], prepend=0.0)
        if offers["kind"][0] == kinds.THERAPY:
            starting = reached.sum()
            offers["coverage"] *= free
        else:
            starting = reached @ (offers["specificity"] * offers["therapy_share"])
            found = (reached * offers["treated_share"]) @ offers["sensitivity"]
            offers["therapy_share"] *= free
            offers["sensitivity"] *= unfound
            unfound = unfound * (1 - found)
        free *= 1 - starting
    return rows
