"""Where programmes enter the kernel's week, in order.

`plan` is None for a batch that has none. numba then compiles a kernel without any of their code,
which it can do only if that test stands alone.
"""

from typing import NamedTuple, TypeAlias

from tbmodels.backends.thibela import programmes, therapy
from tbmodels.backends.thibela.hiv_risk import HivRisk, hiv_risk
from tbmodels.backends.thibela.offer_plan import OfferPlan
from tbmodels.backends.thibela.pools import Hazards, Onsets, add_onsets, pool_size
from tbmodels.backends.thibela.records import SMEAR_NEGATIVE, SMEAR_POSITIVE
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import Lanes, add_to, every_lane, load, store

# The well, and the smear-negative and smear-positive cases.
Recruits: TypeAlias = tuple[Lanes, Lanes, Lanes]


class Factors(NamedTuple):
    """What programmes multiply this week's rates by."""

    risk: Lanes
    exposure: Lanes
    detection: Lanes


@inner
def open_week(setting: Record, plan: OfferPlan | None, week: int) -> HivRisk:
    """Find the week's offers. Returns the risk with HIV, after any change that they make to ART."""
    if plan is None:
        return hiv_risk(setting, week)
    if week < setting.programme_week:
        return hiv_risk(setting, week)
    if week == setting.programme_week:
        programmes.start_afresh(setting, plan)
    programmes.find_offers(setting, plan, week)
    return programmes.risk_under_programmes(setting, plan, week)


@inner
def reached_by_therapy(setting: Record, plan: OfferPlan | None, week: int) -> tuple[Lanes, Lanes]:
    """Those on a course and those after one, who are in none of the workforce's own pools."""
    if plan is None:
        return every_lane(0.0), every_lane(0.0)
    if week <= setting.programme_week:
        return every_lane(0.0), every_lane(0.0)
    return therapy.on_courses(setting, plan, week), pool_size(setting, plan.state[0].this_round)


@inner
def hold_rounds(
    setting: Record, workforce: Record, plan: OfferPlan | None, week: int, tally: Record
) -> Factors:
    """Give the week's screening, courses and doses. Returns the factors on its rates."""
    usual = Factors(every_lane(1.0), every_lane(1.0), every_lane(1.0))
    if plan is None:
        return usual
    if week < setting.programme_week:
        return usual
    state = plan.state[0]
    store(state.treated, every_lane(0.0))
    for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
        store(state.waiting[smear], load(workforce.all_detected[smear]))
    programmes.hold_rounds(setting, workforce, plan, tally)
    programmes.set_weeks_factors(plan)
    for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
        store(state.undetected[smear], load(workforce.undetected[smear]))
    return Factors(load(state.risk_left), load(state.exposure_left), load(state.speed))


@inner
def serve_recruits(
    setting: Record, plan: OfferPlan | None, week: int, recruits: Recruits, tally: Record
) -> tuple[Recruits, Lanes]:
    """Returns those who are left to the kernel, and those who start treatment at once."""
    if plan is None:
        return recruits, every_lane(0.0)
    if week < setting.programme_week:
        return recruits, every_lane(0.0)
    state, leaving = plan.state[0], setting.exit[int(week >= setting.isolation_week)]
    for row in range(len(recruits)):
        store(state.arriving[row], recruits[row])
        store(state.recruits[row], recruits[row])
    store(state.without_course, recruits[0])
    store(state.treated_on_joining, every_lane(0.0))
    programmes.age_vaccinated(state, leaving)
    programmes.serve_recruits(setting, plan, leaving, tally)
    left = load(state.recruits[0]), load(state.recruits[1]), load(state.recruits[2])
    return left, load(state.treated_on_joining)


@inner
def add_onsets_of_reached(
    setting: Record, workforce: Record, plan: OfferPlan | None, week: int, hazards: Hazards,
    mix: Record, onsets: Onsets,
) -> Onsets:  # fmt: skip
    """Run the week for those who have had a programme's course, and add their onsets."""
    if plan is None:
        return onsets
    if week < setting.programme_week or not plan.state[0].has_courses:
        return onsets
    return add_onsets(onsets, therapy.age_reached(setting, workforce, plan, hazards, mix, week))


@inner
def close_week(
    setting: Record,
    workforce: Record,
    plan: OfferPlan | None,
    week: int,
    force: float,
    tally: Record,
) -> Lanes:
    """Returns those whom the week's rounds of screening treated."""
    if plan is None:
        return every_lane(0.0)
    if week < setting.programme_week:
        return every_lane(0.0)
    state = plan.state[0]
    add_to(tally.force_stopped_by_vaccine, load(state.first_infections_stopped) * force)
    if state.has_screened:
        programmes.age_screened(setting, workforce, state, week)
    return load(state.treated)
