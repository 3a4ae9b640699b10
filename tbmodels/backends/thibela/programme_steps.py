"""Where programmes enter the kernel's week, in order.

`plan` is None for a batch that has none. numba then compiles a kernel without any of their code,
which it can do only if that test stands alone.
"""

from typing import NamedTuple, TypeAlias

from tbmodels.backends.thibela import case_layers, off_art, programmes, therapy
from tbmodels.backends.thibela.cases import age_cases
from tbmodels.backends.thibela.hiv_risk import HivRisk, hiv_risk
from tbmodels.backends.thibela.offer_plan import OfferPlan
from tbmodels.backends.thibela.pools import Hazards, Onsets, add_onsets, hazards_off_ipt, pool_size
from tbmodels.backends.thibela.records import (
    CASES,
    MAIN,
    OFF_ART,
    SMEAR_NEGATIVE,
    SMEAR_POSITIVE,
    WELL,
)
from tbmodels.backends.thibela.recruits import offer_to_recruits
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import Lanes, add_to, every_lane, lane_sum, load, store
from tbmodels.core.time_steps import WEEKS_PER_YEAR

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
def in_other_pools(setting: Record, plan: OfferPlan | None, week: int) -> tuple[Lanes, Lanes]:
    """Of the miners outside the workforce's own pools, those on a course and the others."""
    if plan is None:
        return every_lane(0.0), every_lane(0.0)
    if week <= setting.programme_week:
        return every_lane(0.0), every_lane(0.0)
    state, in_cohorts = plan.state[0], therapy.on_courses(setting, plan, week)
    on_course = in_cohorts * load(state.people_per_share)
    others = pool_size(setting, plan.memories[0].this_round) + pool_size(setting, state.off_art)
    return on_course, others + (in_cohorts - on_course)


@inner
def _risk_factor(setting: Record, plan: OfferPlan, week: int, part: int) -> Lanes:
    if setting.first_risk_change == setting.end_of_risk_changes:
        return every_lane(1.0)
    return load(plan.risk_changes[setting.first_risk_change + week].factor[part])


@inner
def _count_risk_reduction(setting: Record, plan: OfferPlan, week: int, tally: Record) -> None:
    covered = plan.risk_changes[setting.first_risk_change + week].covered
    main = load(plan.state[0].main_people)
    share = main * load(covered[MAIN]) + (1 - main) * load(covered[OFF_ART])
    tally.risk_reduction_years += lane_sum(share * load(setting.size)) / WEEKS_PER_YEAR


@inner
def hold_rounds(
    setting: Record, workforce: Record, plan: OfferPlan | None, week: int, hiv: HivRisk,
    tally: Record,
) -> Factors:  # fmt: skip
    """Give the week's screening, courses and doses. Returns the factors on its rates."""
    usual = Factors(every_lane(1.0), every_lane(1.0), every_lane(1.0))
    if plan is None:
        return usual
    if week < setting.programme_week:
        return usual
    state = plan.state[0]
    if setting.holds_art_apart:
        off_art.follow_coverage(setting, workforce, plan, week, hiv)
    if week == setting.programme_week:
        case_layers.fill_layers(setting, workforce, plan)
    if setting.screens_on_art:
        case_layers.count_unscreenable(setting, plan)
    store(state.treated, every_lane(0.0))
    for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
        unscreenable = load(state.unscreenable_waiting[smear])
        store(state.waiting[smear], load(workforce.all_detected[smear]) - unscreenable)
    if state.first < state.end:
        programmes.hold_rounds(setting, workforce, plan, tally)
    if setting.first_risk_change < setting.end_of_risk_changes:
        _count_risk_reduction(setting, plan, week, tally)
    programmes.set_weeks_factors(setting, plan, week)
    for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
        unscreenable = load(state.unscreenable_undetected[smear])
        store(state.undetected[smear], load(workforce.undetected[smear]) - unscreenable)
    risk = load(state.risk_left) * _risk_factor(setting, plan, week, MAIN)
    return Factors(risk, load(state.exposure_left), load(state.speed))


@inner
def serve_recruits(
    setting: Record, workforce: Record, plan: OfferPlan | None, week: int, recruits: Recruits,
    tally: Record,
) -> tuple[Recruits, Lanes]:  # fmt: skip
    """Returns those who are left to the kernel, and those who start treatment at once."""
    if plan is None:
        return recruits, every_lane(0.0)
    if week < setting.programme_week:
        return recruits, every_lane(0.0)
    state, leaving = plan.state[0], setting.exit[int(week >= setting.isolation_week)]
    for row in range(len(recruits)):
        store(state.arriving[row], recruits[row])
        store(state.recruits[row], recruits[row])
    main = load(state.main_share)
    store(state.recruits[WELL], recruits[0] * main)
    store(state.recruits_off_art[WELL], recruits[0] * (1 - main))
    store(state.without_course, load(state.recruits[WELL]))
    store(state.treated_on_joining, every_lane(0.0))
    if state.vaccines:
        programmes.age_vaccinated(setting, plan, leaving)
    if state.first < state.end:
        offer_to_recruits(setting, workforce, plan, leaving, tally)
    as_if_off_art = state.arriving if setting.screens_on_art else state.recruits
    for row in (CASES + SMEAR_NEGATIVE, CASES + SMEAR_POSITIVE):
        store(state.recruits_off_art[row], load(as_if_off_art[row]) * (1 - main))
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
def add_onsets_off_art(
    setting: Record, plan: OfferPlan | None, week: int, hiv: HivRisk, force: float, mix: Record,
    onsets: Onsets,
) -> Onsets:  # fmt: skip
    """Run the week for those who are held apart as off ART, and add their onsets."""
    if plan is None:
        return onsets
    if week < setting.programme_week or not setting.holds_art_apart:
        return onsets
    state = plan.state[0]
    risk_left, exposure_left = load(state.risk_left), load(state.exposure_left)
    if setting.vaccinates_on_art:
        risk_left = exposure_left = every_lane(1.0)
    risk_left = risk_left * _risk_factor(setting, plan, week, OFF_ART)
    hazards = hazards_off_ipt(setting, week, hiv, force, risk_left, exposure_left)
    joining = load(state.recruits_off_art[WELL])
    own = therapy.age_other_pool(setting, state.off_art, hazards, mix, joining)
    store(state.onsets_off_art, own.reactivation + own.reinfection)
    return add_onsets(onsets, own)


@inner
def age_untreated(
    setting: Record, workforce: Record, plan: OfferPlan | None, week: int, onsets: Lanes,
    recruits: Recruits, factors: Factors,
) -> Lanes:  # fmt: skip
    """Run the week for cases, in layers if there are any. Returns those who start treatment."""
    if plan is not None:  # noqa: SIM102
        if week >= setting.programme_week and setting.first_layer < setting.end_of_layers:
            return case_layers.age_layers(setting, workforce, plan, week, onsets)
    return age_cases(setting, workforce, week, onsets, recruits[1], recruits[2], factors.detection)


@inner
def less_off_art(setting: Record, plan: OfferPlan | None, week: int, cured: Lanes) -> Lanes:
    """Of those who complete treatment, any who are held apart as off ART go back there."""
    if plan is None:
        return cured
    if week < setting.programme_week:
        return cured
    state = plan.state[0]
    add_to(state.off_art.recovered, cured * (1 - load(state.main_share)))
    return cured * load(state.main_share)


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
        programmes.age_screened(setting, workforce, plan, week)
    return load(state.treated)
