"""A week of a cluster's programmes. The kernel calls these only once the first has started."""

import math

from tbmodels.backends.thibela import case_layers, reach
from tbmodels.backends.thibela import records as codes
from tbmodels.backends.thibela.hiv_risk import HivRisk, coverage_in_bands, risk_with, scaled_up
from tbmodels.backends.thibela.offer_plan import OfferPlan
from tbmodels.backends.thibela.records import (
    CASES,
    SIZE,
    SMEAR_NEGATIVE,
    SMEAR_POSITIVE,
    STRATA,
)
from tbmodels.backends.thibela.therapy import (
    empty_pool,
    open_cohort,
    start_courses,
    take_from_other_memories,
)
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compartments.reach import EARLIER, THIS_ROUND, UNREACHED, part_of
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.compiler.lanes import every_lane, lane_sum, load, store
from tbmodels.core.natural_history.treatment import FOLLOW_UP_WEEKS
from tbmodels.core.programmes import offers as kinds

CLASSES = (UNREACHED, EARLIER, THIS_ROUND)


@large_inner
def start_afresh(setting: Record, plan: OfferPlan) -> None:
    """Clear what the last arm or cluster left in the plan, so that everyone is unreached."""
    state = plan.state[0]
    state.first = state.end = setting.first_offer
    state.vaccines, state.has_courses, state.has_screened = 0, False, False
    state.art_held[0] = state.art_held[1] = 0.0
    empty_pool(setting, state.off_art)
    for row in (state.main_share, state.main_people, state.people_per_share):
        store(row, every_lane(1.0))
    store(state.onsets_off_art, every_lane(0.0))
    for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
        store(state.unscreenable_undetected[smear], every_lane(0.0))
        store(state.unscreenable_waiting[smear], every_lane(0.0))
    for cohort in plan.cohorts:
        cohort.until = 0
        empty_pool(setting, cohort.pool)
    for memory in plan.memories[: setting.memories]:
        for pool in (memory.earlier, memory.this_round):
            empty_pool(setting, pool)
        for each in CLASSES:
            for row in range(len(state.taken)):
                share = every_lane(1.0 * (each == UNREACHED and row == SIZE))
                store(memory.vaccinated[each, row], share)
                store(memory.screened[each, row], share)


@inner
def find_offers(setting: Record, plan: OfferPlan, week: int) -> None:
    """Move `state.first` and `state.end` on to this week's rows."""
    state = plan.state[0]
    state.first = state.end
    while state.end < setting.end_of_offers and plan.offers[state.end].step <= week:
        state.end += 1


@large_inner
def risk_under_programmes(setting: Record, plan: OfferPlan, week: int) -> HivRisk:
    """Once a scale-up has ended, those whom it started keep ART until they leave the mine."""
    state, with_hiv = plan.state[0], load(setting.size) * load(setting.has_hiv)
    usual, with_ipt = coverage_in_bands(setting, week)
    lowest, eligible, kept, is_scaling_up = usual[0], usual[1], 1.0, False
    for row in range(state.first, state.end):
        offer = plan.offers[row]
        if offer.kind == kinds.ART_INTERRUPTION:
            kept = min(kept, 1 - offer.coverage)
        elif offer.kind == kinds.ART_SCALE_UP:
            on_line = scaled_up(setting, week, offer.start, offer.coverage, offer.rising_steps)
            lowest, eligible = max(lowest, on_line[0]), max(eligible, on_line[1])
            is_scaling_up = True
    if not (is_scaling_up and week >= setting.art_series.start):
        leaving = with_hiv * load(setting.exit[int(week >= setting.isolation_week)])
        staying = 1 - lane_sum(leaving) / max(lane_sum(with_hiv), 1e-300)
        lowest = max(lowest, usual[0] + (state.art_held[0] - usual[0]) * staying)
        eligible = max(eligible, usual[1] + (state.art_held[1] - usual[1]) * staying)
    state.art_held[0] = lowest if lowest > usual[0] else 0.0
    state.art_held[1] = eligible if eligible > usual[1] else 0.0
    return risk_with(setting, (lowest * kept, eligible * kept, usual[2] * kept), with_ipt)


@inner
def note_vaccine(state: Record, offer: Record) -> None:
    """Keep what an offer's vaccine does, under its number."""
    number = offer.vaccine_number
    state.vaccines = max(state.vaccines, number)
    state.vaccine[number] = offer.vaccine


@inner
def _vaccinate(
    setting: Record, plan: OfferPlan, row: int, stratum: int, share: float, opens: bool
) -> None:
    """The rows of a class after its size are the shares whom each vaccine protects."""
    state, offer, own = plan.state[0], plan.offers[row], plan.memory_of_offer[row]
    note_vaccine(state, offer)
    classes, rows = plan.memories[own].vaccinated, state.vaccines + 1
    reach.take_from_classes(offer, classes, state.taken, rows, stratum, share, opens)
    for gaining in (SIZE, offer.vaccine_number):
        classes[THIS_ROUND, gaining, stratum] += state.taken[SIZE, stratum]
    for other in range(setting.memories):
        if other != own:
            classes = plan.memories[other].vaccinated
            reach.dose_every_class(classes, state.taken, rows, offer.vaccine_number, stratum)


@inner
def is_another_round(plan: OfferPlan, row: int) -> bool:
    """Whether an offer follows one of its kind whose people were chosen independently."""
    offer, before = plan.offers[row], plan.offers[max(row - 1, plan.state[0].first)]
    is_alike = offer.kind == before.kind and offer.on_joining == before.on_joining
    return bool(is_alike and not kinds.are_one_round(offer, before))


@inner
def _screenable(workforce: Record, state: Record, smear: int, stratum: int) -> float:
    """The undetected cases whom screening can reach."""
    unscreenable = state.unscreenable_undetected[smear, stratum]
    return float(workforce.undetected[smear, stratum] - unscreenable)


@inner
def _screen_cases(
    setting: Record, workforce: Record, plan: OfferPlan, row: int, stratum: int, share: float,
    opens: bool,
) -> tuple[float, float]:  # fmt: skip
    """Returns the cases who screen negative, and those who start treatment, which is at once."""
    state, offer, own = plan.state[0], plan.offers[row], plan.memory_of_offer[row]
    classes, missed, found = plan.memories[own].screened, 0.0, 0.0
    state.has_screened = True
    for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
        others = (
            classes[EARLIER, CASES + smear, stratum] + classes[THIS_ROUND, CASES + smear, stratum]
        )
        classes[UNREACHED, CASES + smear, stratum] = max(
            _screenable(workforce, state, smear, stratum) - others, 0.0
        )
    reach.take_from_classes(offer, classes, state.taken, CASES + 2, stratum, share, opens)
    for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
        treated = offer.sensitivity[smear] * offer.treated_share
        undetected = _screenable(workforce, state, smear, stratum)
        unknown = min(state.taken[CASES + smear, stratum], undetected)
        unscreenable = state.unscreenable_waiting[smear, stratum]
        # An earlier offer of the same round has treated others than those whom this one reaches.
        still_waiting = workforce.all_detected[smear, stratum] - unscreenable
        if is_another_round(plan, row):
            state.waiting[smear, stratum] = still_waiting
        reached = part_of(share * state.waiting[smear, stratum], still_waiting)
        waiting = reached * still_waiting
        missed += (unknown + waiting) * (1 - offer.sensitivity[smear])
        found += (unknown + waiting) * treated
        workforce.undetected[smear, stratum] -= unknown * treated
        state.taken[CASES + smear, stratum] *= 1 - treated
        left = still_waiting * (1 - reached * treated)
        workforce.all_detected[smear, stratum] = unscreenable + left
        for waited in range(FOLLOW_UP_WEEKS):
            workforce.detected[smear, waited, stratum] *= 1 - reached * treated
        of_undetected = part_of(unknown * treated, undetected)
        case_layers.remove_treated(setting, plan, smear, stratum, of_undetected, reached * treated)
        for other in range(setting.memories):
            for each in (EARLIER, THIS_ROUND):
                if other != own:
                    plan.memories[other].screened[each, CASES + smear, stratum] *= 1 - of_undetected
    reach.move_rows(state.taken, classes[THIS_ROUND], CASES + 2, stratum, 1.0)
    workforce.on_treatment[0, stratum] += found
    workforce.all_on_treatment[stratum] += found
    return missed, found


@inner
def count_screening(tally: Record, offer: Record, screened: float, well: float) -> None:
    """`well` are those of the screened who do not have TB."""
    tally.people_screened += screened
    tally.false_positive_treatments += well * (1 - offer.specificity) * offer.treated_share


@large_inner
def hold_rounds(setting: Record, workforce: Record, plan: OfferPlan, tally: Record) -> None:
    """At the start of a week. Those whom screening treats are added to `state.treated`."""
    state = plan.state[0]
    for row in range(state.first, state.end):
        offer = plan.offers[row]
        if offer.on_joining or not kinds.SCREENING <= offer.kind <= kinds.VACCINATION:
            continue
        cohort = (
            open_cohort(setting, workforce, plan, row) if offer.course_number else state.no_cohort
        )
        for stratum in range(STRATA):
            share, opens = reach.share_this_week(
                plan.offers, plan.memory_of_offer, state.first, row, stratum
            )
            size, taking = setting.size[stratum], 1.0
            eligible = state.main_people[stratum] if reach.is_for_art(offer) else 1.0
            if share > 0 and offer.kind == kinds.VACCINATION:
                _vaccinate(setting, plan, row, stratum, share, opens)
                tally.vaccine_doses += share * size * eligible
            if share > 0 and offer.kind == kinds.SCREENING:
                untreated = size - workforce.all_on_treatment[stratum]
                well = untreated
                for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
                    well -= workforce.undetected[smear, stratum]
                    well -= workforce.all_detected[smear, stratum]
                    untreated -= state.unscreenable_undetected[smear, stratum]
                    untreated -= state.unscreenable_waiting[smear, stratum]
                untreated = max(untreated - well * (1 - eligible), 0.0)
                screened = share * (untreated + state.treated[stratum])
                count_screening(tally, offer, screened, share * well * eligible)
                missed, found = _screen_cases(setting, workforce, plan, row, stratum, share, opens)
                state.treated[stratum] += found
                tally.therapy_courses += missed * offer.therapy_share
                taking = offer.specificity * offer.therapy_share
            if share > 0 and offer.course_number:
                tally.therapy_courses += state.people_per_share[stratum] * start_courses(
                    setting, workforce, plan, offer, cohort, stratum, share, opens, taking
                )
        if offer.course_number and setting.memories > 1:
            take_from_other_memories(setting, workforce, plan, cohort)


@large_inner
def set_weeks_factors(setting: Record, plan: OfferPlan, week: int) -> None:
    """What vaccines leave of each stratum's risks, and how fast its cases are found."""
    state = plan.state[0]
    for stratum in range(STRATA):
        hiv, disease, infection, first = int(codes.HIV_POSITIVE[stratum]), 0.0, 0.0, 0.0
        for number in range(1, state.vaccines + 1):
            vaccine, share = state.vaccine[number], 0.0
            for each in CLASSES:
                share += plan.memories[0].vaccinated[each, number, stratum]
            disease += share * (1 - vaccine.disease_risk[hiv])
            infection += share * (1 - vaccine.infection_risk[hiv])
            first += share * (1 - vaccine.infection_risk[hiv]) * vaccine.takes[0]
        state.risk_left[stratum], state.exposure_left[stratum] = 1 - disease, 1 - infection
        eligible = state.main_people[stratum] if setting.vaccinates_on_art else 1.0
        state.first_infections_stopped[stratum] = first * eligible
    store(state.speed, every_lane(1.0))
    # A week's changes to diagnosis are the last of its offers.
    if state.first < state.end and plan.offers[state.end - 1].kind == kinds.DIAGNOSIS:
        for stratum in range(STRATA):
            state.speed[stratum] = case_layers.speed_of(plan, stratum, 0.0, 1.0, False)
    for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
        usual = load(setting.detection[int(week >= setting.xpert_week), smear])
        store(state.detection[smear], usual * load(state.speed))


@large_inner
def age_vaccinated(setting: Record, plan: OfferPlan, leaving: Floats) -> None:
    """A week's loss of protection, by waning and by leaving the mine."""
    state = plan.state[0]
    for memory in plan.memories[: setting.memories]:
        classes = memory.vaccinated
        reach.replace_leavers(classes, leaving)
        for number in range(1, state.vaccines + 1):
            staying = (1 - load(leaving)) * math.exp(-1 / state.vaccine[number].mean_steps)
            for each in CLASSES:
                store(classes[each, number], load(classes[each, number]) * staying)


@large_inner
def age_screened(setting: Record, workforce: Record, plan: OfferPlan, week: int) -> None:
    """After the week. Each class of the screened loses cases as all do, and gains its share."""
    for memory in plan.memories[: setting.memories]:
        _age_classes(setting, workforce, plan.state[0], memory.screened, week)


@inner
def _age_classes(
    setting: Record, workforce: Record, state: Record, classes: Floats, week: int
) -> None:
    tests = int(week >= setting.xpert_week)
    leaving = setting.exit[int(week >= setting.isolation_week)]
    reach.replace_leavers(classes, leaving)
    for stratum in range(STRATA):
        for smear in (SMEAR_POSITIVE, SMEAR_NEGATIVE):
            converting = setting.conversion[stratum]
            staying = 1 - leaving[stratum] - setting.death[smear, stratum]
            staying -= state.detection[smear, stratum]
            staying = max(staying - converting * (smear == SMEAR_NEGATIVE), 0.0)
            converting *= smear == SMEAR_POSITIVE
            new = _screenable(workforce, state, smear, stratum)
            new -= state.undetected[smear, stratum] * staying
            new -= state.undetected[SMEAR_NEGATIVE, stratum] * converting
            recruits = state.recruits[CASES + smear, stratum]
            if setting.screens_on_art:
                recruits -= state.recruits_off_art[CASES + smear, stratum]
            new -= recruits * (1 - setting.found_on_entry[tests, smear])
            for each in (EARLIER, THIS_ROUND):
                cases = classes[each, CASES + smear, stratum] * staying
                cases += classes[each, CASES + SMEAR_NEGATIVE, stratum] * converting
                cases += new * classes[each, SIZE, stratum]
                classes[each, CASES + smear, stratum] = max(cases, 0.0)
