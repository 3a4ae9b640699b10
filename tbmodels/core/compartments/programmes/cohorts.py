"""The exact ages of the vaccinated, which a band alone does not tell.

People leave a band at one rate, whatever their age. The vaccinated would then reach adulthood as
soon after a dose at 5 as after one at 14. So their ages are followed here, once for all draws, and
the tape is given *tilts*: how much likelier they are than others of their band to leave it in a
step, to have a dose from their own schedule or from another, or to get a stronger one with it.
"""

import math
from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Floats, Integers, Records, fields
from tbmodels.core.compartments.programmes.eligibility import Sorts, Span, sorts_of
from tbmodels.core.compartments.programmes.plan import VACCINES, Plan, by_step_and_sort
from tbmodels.core.compartments.structure import Structure
from tbmodels.core.compiler.decorators import lean_kernel
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.national import OLDEST
from tbmodels.core.programmes import offers as kinds

# Ages are in steps. `chance` is that of someone whom the round has not yet reached.
DOSE = np.dtype(
    [
        *fields(np.int64, "step", "schedule", "holding"),
        *fields(np.float64, "min_age", "max_age", "chance"),
    ]
)
# The holders in a band, each weighted by their age's share of people against the band's first.
BAND = np.dtype(
    fields(np.float64, "before", "dosed_again", "old_kept", "new", "new_kept", "oldest")
)


class Tilts(NamedTuple):
    """Each has the axes step, holding of a vaccine, sort and band."""

    sort_of_cell: Integers
    ageing: Floats
    own_dose: Floats
    other_dose: Floats
    stronger_dose: Floats


@lean_kernel
def _follow_ages(
    doses: Records, schedules: Integers, lasting: Floats, edges: Integers, growth: Floats,
    holders: Floats, given: Floats, spared: Floats, bands: Records,
) -> None:  # fmt: skip
    """`holders` is by cohort, which is the age plus the steps that are left.

    By age, `given` has this step's doses of each holding and then of each schedule. `spared` has
    the share who get no dose from the schedules before each, which are the stronger.
    """
    row, steps, count = 0, len(bands), len(schedules)
    for step in range(steps):
        first_row = row
        while row < len(doses) and doses[row].step == step:
            dose = doses[row]
            for age in range(int(dose.min_age), min(math.ceil(dose.max_age), edges[-1])):
                chance = dose.chance * (min(dose.max_age, age + 1) - max(dose.min_age, age))
                given[dose.holding, age] += chance
                given[count + dose.schedule, age] += chance
            row += 1
        for schedule in range(1, len(spared)):
            for age in range(edges[-1]):
                left = max(1 - given[count + schedule - 1, age], 0.0)
                spared[schedule, age] = spared[schedule - 1, age] * left
        for holding in range(count):
            own, cohorts = schedules[holding], holders[holding, steps - step :]
            for band in range(len(edges) - 1):
                before = again = old_kept = dosed = new_kept = now = 0.0
                weight = 1.0
                for age in range(edges[band], edges[band + 1]):
                    old, new = cohorts[age] * lasting[holding], given[holding, age]
                    cohorts[age] = now = old * spared[-1, age] + new * spared[own, age]
                    before, dosed = before + weight * old, dosed + weight * new
                    again += weight * old * given[count + own, age]
                    old_kept += weight * old * spared[-1, age]
                    new_kept += weight * new * spared[own, age]
                    weight *= growth[step, band]
                sums = bands[step, holding, band]
                sums.before, sums.dosed_again, sums.old_kept = before, again, old_kept
                sums.new, sums.new_kept, sums.oldest = dosed, new_kept, now
        for done in range(first_row, row):
            dose = doses[done]
            for age in range(int(dose.min_age), min(math.ceil(dose.max_age), edges[-1])):
                given[dose.holding, age] = given[count + dose.schedule, age] = 0.0


def tilts_of(structure: Structure, plan: Plan, span: Span) -> Tilts:
    """For a plan with vaccines."""
    is_dose = plan.offers["kind"] == kinds.VACCINATION
    offers, increments = plan.offers[is_dose], plan.increments[is_dose]
    schedules = np.flatnonzero(plan.families == VACCINES)
    holdings = np.flatnonzero(plan.families[plan.schedule_of_holding] == VACCINES)
    own = np.searchsorted(schedules, plan.schedule_of_holding[holdings])
    doses = np.zeros(len(offers), DOSE)
    doses["step"] = offers["step"] - span.first
    doses["min_age"], doses["max_age"] = offers["min_age"], offers["max_age"]
    doses["schedule"] = np.searchsorted(schedules, plan.schedule_of_offer[is_dose])
    doses["holding"] = np.searchsorted(holdings, plan.holding_of_offer[is_dose])
    doses["chance"] = increments / np.maximum(
        1 - offers["coverage"] * offers["part"] / offers["parts"], 1e-12
    )
    lasting = np.maximum(1 - 1 / plan.holdings["vaccine"]["mean_steps"][holdings], 0.0)
    sorts: Sorts = sorts_of(structure, offers)
    by_sort = [_sums(doses[each], own, lasting, span) for each in sorts.is_eligible.T]
    sums = np.stack(by_sort, axis=2)

    by_band = doses["chance"][:, np.newaxis] * plan.band_shares[is_dose]
    shape = span.steps, len(schedules)
    chances = np.minimum(
        by_step_and_sort(shape, doses["step"], doses["schedule"], sorts, by_band), 1
    )
    before, after = (
        np.cumprod(np.insert(1 - each, 0, 1.0, axis=1), axis=1)[:, :-1]
        for each in (chances, chances[:, ::-1])
    )
    from_others = 1 - (before * after[:, ::-1])[:, own]
    weights = np.zeros((span.steps, 1, 1, WIDTH))
    first_ages = span.bands.starts + 1 / span.steps_per_year
    weights[:, 0, 0, : len(span.bands)] = span.bands.share_below(span.slopes, first_ages)
    not_dosed_again = sums["before"] - sums["dosed_again"]
    return Tilts(
        sorts.of_cell,
        _tilt(sums["oldest"], (sums["old_kept"] + sums["new_kept"]) * weights),
        _tilt(sums["dosed_again"], sums["before"] * chances[:, own]),
        _tilt(not_dosed_again - sums["old_kept"], not_dosed_again * from_others),
        _tilt(sums["new"] - sums["new_kept"], sums["new"] * (1 - before[:, own])),
    )


def _sums(doses: Records, schedules: Integers, lasting: Floats, span: Span) -> Records:
    """Shape (steps, holdings, bands), for one sort of people."""
    ages, count = OLDEST * span.steps_per_year, schedules.max() + 1
    bands = np.zeros((span.steps, len(schedules), WIDTH), BAND)
    if len(doses):
        edges = np.append(span.bands.starts, OLDEST) * span.steps_per_year
        growth = np.exp(span.slopes / span.steps_per_year)
        holders = np.zeros((len(schedules), ages + span.steps))
        given, spared = np.zeros((len(schedules) + count, ages)), np.ones((count + 1, ages))
        _follow_ages(doses, schedules, lasting, edges, growth, holders, given, spared, bands)
    return bands


def _tilt(own: Floats, usual: Floats) -> Floats:
    return np.divide(np.maximum(own, 0.0), usual, out=np.ones(usual.shape), where=usual > 0)
