"""The programmes that miners are offered on joining the workforce."""

from tbmodels.backends.thibela import reach
from tbmodels.backends.thibela.offer_plan import OfferPlan
from tbmodels.backends.thibela.programmes import count_screening, is_another_round, note_vaccine
from tbmodels.backends.thibela.records import CASES, SMEAR_NEGATIVE, SMEAR_POSITIVE, STRATA, WELL
from tbmodels.backends.thibela.therapy import open_cohort
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compartments.reach import UNREACHED
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.programmes import offers as kinds


@inner
def _share_not_dosed_again(plan: OfferPlan, row: int, stratum: int) -> float:
    """Of the recruits whom an offer vaccinates. The last of their independent doses holds."""
    offer, share = plan.offers[row], 1.0
    for later in plan.offers[row + 1 : plan.state[0].end]:
        if later.on_joining and later.kind == offer.kind and later.draw != offer.draw:
            share *= 1 - reach.coverage_of(later, stratum)
    return share


@large_inner
def offer_to_recruits(
    setting: Record, workforce: Record, plan: OfferPlan, leaving: Floats, tally: Record
) -> None:
    """Takes from `state.recruits` those who start a course, or treatment."""
    state = plan.state[0]
    for row in range(state.first, state.end):
        offer = plan.offers[row]
        if not offer.on_joining:
            continue
        cohort = (
            open_cohort(setting, workforce, plan, row) if offer.course_number else state.no_cohort
        )
        follows_another = is_another_round(plan, row)
        open_to_it = state.recruits if follows_another else state.arriving
        for stratum in range(STRATA):
            share = reach.share_this_week(
                plan.offers, plan.memory_of_offer, state.first, row, stratum
            )[0]
            part, per_share, taking = 1.0, 1.0, 1.0
            if reach.is_for_art(offer):
                part, per_share = state.main_share[stratum], state.people_per_share[stratum]
            well = state.arriving[WELL, stratum] * part
            everyone = well * per_share
            for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
                everyone += state.arriving[CASES + smear, stratum] * part
            if offer.kind == kinds.VACCINATION:
                note_vaccine(state, offer)
                # Protection ends by leaving alone, so those who replace the dead add none.
                protected = share * leaving[stratum] * _share_not_dosed_again(plan, row, stratum)
                for memory in plan.memories[: setting.memories]:
                    memory.vaccinated[UNREACHED, offer.vaccine_number, stratum] += protected
                tally.vaccine_doses += share * everyone
            elif offer.kind == kinds.SCREENING:
                count_screening(tally, offer, share * everyone, share * well * per_share)
                taking = offer.specificity * offer.therapy_share
                for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
                    ill = share * open_to_it[CASES + smear, stratum] * part
                    found = ill * offer.sensitivity[smear] * offer.treated_share
                    state.recruits[CASES + smear, stratum] -= found
                    state.treated_on_joining[stratum] += found
                    tally.therapy_courses += (
                        ill * (1 - offer.sensitivity[smear]) * offer.therapy_share
                    )
            else:
                well = state.without_course[stratum]
            if offer.course_number:
                if follows_another:
                    well = state.recruits[WELL, stratum]
                cohort.joining[stratum] = share * well * taking
                state.recruits[WELL, stratum] -= cohort.joining[stratum]
                tally.therapy_courses += cohort.joining[stratum] * per_share
            if offer.kind == kinds.SCREENING:
                state.without_course[stratum] = state.recruits[WELL, stratum]
