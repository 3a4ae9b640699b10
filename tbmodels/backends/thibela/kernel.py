"""One cluster, week by week. tests/backends/thibela/reference.py is its plain twin."""

from tbmodels.backends.thibela import programme_steps as programmes
from tbmodels.backends.thibela.courses import age_courses, on_course, open_round, start_cohort
from tbmodels.backends.thibela.hiv_risk import HivRisk, share_on_ipt_with_art
from tbmodels.backends.thibela.offer_plan import OfferPlan
from tbmodels.backends.thibela.pools import (
    Hazards,
    Onsets,
    add_onsets,
    age_pool,
    hazards_off_ipt,
    pool_size,
)
from tbmodels.backends.thibela.records import HIGHEST_FORCE, SMEAR_NEGATIVE, SMEAR_POSITIVE
from tbmodels.core.arrays import Record, Records
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.compiler.lanes import Lanes, add_to, every_lane, lane_sum, load, store
from tbmodels.core.time_steps import WEEKS_PER_YEAR


@inner
def _untreated(workforce: Record) -> tuple[Lanes, Lanes]:
    """Smear-negative and smear-positive cases, detected or not."""
    return (
        load(workforce.undetected[SMEAR_NEGATIVE]) + load(workforce.all_detected[SMEAR_NEGATIVE]),
        load(workforce.undetected[SMEAR_POSITIVE]) + load(workforce.all_detected[SMEAR_POSITIVE]),
    )


@inner
def force_of_infection(setting: Record, workforce: Record, week: int) -> float:
    """Equations 2.1 and 2.2."""
    negative, positive = _untreated(workforce)
    infectious = lane_sum(positive + negative * setting.smear_negative_infectiousness)
    within = setting.contact_rate * infectious / lane_sum(load(setting.size))
    outside = setting.outside_force[int(week >= setting.isolation_week)]
    return float(min(within + outside, HIGHEST_FORCE))


@inner
def _age_healthy(
    setting: Record, workforce: Record, courses: Record, mix: Record, week: int, hiv: HivRisk,
    off_ipt: Hazards, risk_left: Lanes, joining: Lanes,
) -> Onsets:  # fmt: skip
    """Equations 1.1-1.5, 1.10-1.16 and 4.1-4.6."""
    week_of_round = week - setting.round_week
    if week_of_round < 0 or (setting.uptake == 0 and setting.recruit_coverage == 0):
        return age_pool(setting, workforce.never_ipt, off_ipt, mix, joining)

    has_hiv = load(setting.has_hiv)
    risk = (1 - has_hiv) * (1 - setting.ipt_protection) + has_hiv * hiv.on_ipt
    reinfection = load(setting.reinfection_on_ipt) * off_ipt.reinfection
    on_ipt = Hazards(risk * risk_left, reinfection, off_ipt.exit)
    if week_of_round == 0:
        open_round(setting, courses)
    if week_of_round < setting.round_weeks:
        start_cohort(setting, courses, workforce.never_ipt, week_of_round % setting.course_weeks)
    covered = joining * setting.recruit_coverage
    onsets = add_onsets(
        age_pool(setting, workforce.never_ipt, off_ipt, mix, joining - covered),
        age_pool(setting, workforce.past_ipt, off_ipt, mix, every_lane(0.0)),
    )
    if setting.recruit_coverage > 0 or setting.continuing_share > 0:
        onsets = add_onsets(
            onsets, age_pool(setting, workforce.continuous_ipt, on_ipt, mix, covered)
        )
    if week_of_round < setting.round_weeks + setting.course_weeks - 1:
        onsets = add_onsets(onsets, age_courses(setting, courses, workforce, on_ipt, week_of_round))
    return onsets


@inner
def _age_treatment(setting: Record, workforce: Record, stay: Lanes, entering: Lanes) -> Lanes:
    """Equation 1.9. Returns the number who complete it."""
    total = every_lane(0.0)
    for weeks in range(setting.treatment_weeks):
        was_here = load(workforce.on_treatment[weeks])
        store(workforce.on_treatment[weeks], entering)
        total, entering = total + entering, was_here * stay
    store(workforce.all_on_treatment, total)
    return entering


@large_inner
def _count_stocks(
    setting: Record, workforce: Record, courses: Record, plan: OfferPlan | None, week: int,
    hiv: HivRisk, tally: Record,
) -> None:  # fmt: skip
    negative, positive = _untreated(workforce)
    on_ipt = on_course(setting, courses, week - setting.round_week)
    on_ipt += pool_size(setting, workforce.continuous_ipt)
    off_ipt = pool_size(setting, workforce.never_ipt) + pool_size(setting, workforce.past_ipt)
    on_course_of_programme, others = programmes.in_other_pools(setting, plan, week)
    on_ipt, off_ipt = on_ipt + on_course_of_programme, off_ipt + others
    population = on_ipt + off_ipt + negative + positive + load(workforce.all_on_treatment)
    store(tally.population, population)
    store(tally.prevalent, negative + positive)
    store(tally.smear_positive, positive)
    store(tally.on_treatment, load(workforce.all_on_treatment))
    store(tally.on_ipt, on_ipt)
    store(tally.on_art, population * load(setting.has_hiv) * hiv.art_coverage)


@inner
def _count_flows(
    tally: Record, onsets: Onsets, treated: Lanes, deaths: Lanes, force: float
) -> None:
    add_to(tally.onsets, onsets.reactivation + onsets.reinfection)
    add_to(tally.reinfection_onsets, onsets.reinfection)
    add_to(tally.treatment_starts, treated)
    add_to(tally.deaths, deaths)
    add_to(tally.force, every_lane(force))


@inner
def _count_own_ipt(
    setting: Record, workforce: Record, week: int, hiv: HivRisk, tally: Record
) -> None:
    """At the start of a week. Continuous IPT counts as a course for each course's length."""
    uptake = setting.uptake if 0 <= week - setting.round_week < setting.round_weeks else 0.0
    if uptake > 0:
        starters = uptake * lane_sum(pool_size(setting, workforce.never_ipt))
        tally.therapy_courses += starters
        tally.people_screened += starters * setting.screened_per_starter
    if week >= setting.round_week and setting.recruit_coverage + setting.continuing_share > 0:
        continuing = lane_sum(pool_size(setting, workforce.continuous_ipt))
        tally.therapy_courses += continuing / setting.course_weeks
    with_art = share_on_ipt_with_art(setting, week, hiv)
    if with_art > 0:
        not_starting = pool_size(setting, workforce.never_ipt) * (1 - uptake)
        others = not_starting + pool_size(setting, workforce.past_ipt)
        with_hiv = lane_sum(others * load(setting.has_hiv))
        tally.therapy_courses += with_hiv * with_art / setting.usual_course_weeks


@large_inner
def advance(
    setting: Record, workforce: Record, courses: Record, recruits: Record, plan: OfferPlan | None,
    tallies: Records, first_week: int, end_week: int,
) -> None:  # fmt: skip
    """Run some weeks. `tallies` has a record for each year or week, and a last for the trial."""
    periods, trial, mix = len(tallies) - 1, tallies[-1], recruits.healthy
    with_hiv = lane_sum(load(setting.size) * load(setting.has_hiv))
    for week in range(first_week, end_week):
        period = week if setting.is_by_week else week // WEEKS_PER_YEAR
        tally = tallies[min(period, periods)]  # nobody reads the trial's counts of services
        hiv = programmes.open_week(setting, plan, week)
        has_census = setting.is_by_week or week % WEEKS_PER_YEAR == WEEKS_PER_YEAR // 2
        if period < periods and has_census:
            _count_stocks(setting, workforce, courses, plan, week, hiv, tally)
        factors = programmes.hold_rounds(setting, workforce, plan, week, hiv, tally)
        force = force_of_infection(setting, workforce, week)
        if week == setting.enrolment_week:
            store(trial.force_at_enrolment, every_lane(force))

        phase = int(week >= setting.isolation_week)
        negative, positive = _untreated(workforce)
        on_treatment = load(workforce.all_on_treatment)
        deaths = negative * load(setting.death[SMEAR_NEGATIVE])
        deaths += positive * load(setting.death[SMEAR_POSITIVE])
        deaths += on_treatment * load(setting.death_on_treatment)
        exits = (load(setting.size) - on_treatment) * load(setting.exit[phase])
        joining = deaths + exits + on_treatment * load(setting.exit_on_treatment[phase])
        sick = joining * setting.recruit_prevalence
        sick_positive = sick * load(recruits.smear_positive)
        new = joining - sick, sick - sick_positive, sick_positive
        new, treated_on_joining = programmes.serve_recruits(
            setting, workforce, plan, week, new, tally
        )
        if period < periods:
            _count_own_ipt(setting, workforce, week, hiv, tally)

        off_ipt = hazards_off_ipt(setting, week, hiv, force, factors.risk, factors.exposure)
        onsets = _age_healthy(
            setting, workforce, courses, mix, week, hiv, off_ipt, factors.risk, new[0]
        )
        onsets = programmes.add_onsets_of_reached(
            setting, workforce, plan, week, off_ipt, mix, onsets
        )
        onsets = programmes.add_onsets_off_art(setting, plan, week, hiv, force, mix, onsets)
        new_cases = onsets.reactivation + onsets.reinfection
        treated = programmes.age_untreated(setting, workforce, plan, week, new_cases, new, factors)
        treated += treated_on_joining
        stay = 1 - load(setting.exit_on_treatment[phase]) - load(setting.death_on_treatment)
        cured = _age_treatment(setting, workforce, stay, treated)
        add_to(workforce.never_ipt.recovered, programmes.less_off_art(setting, plan, week, cured))
        treated += programmes.close_week(setting, workforce, plan, week, force, tally)

        if period < periods:
            _count_flows(tally, onsets, treated, deaths, force)
            add_to(tally.weeks_untreated, negative + positive)
            add_to(tally.weeks_on_treatment, on_treatment)
            tally.art_person_years += hiv.art_coverage * with_hiv * (1 / WEEKS_PER_YEAR)
        if setting.measurement_week <= week < setting.survey_week:
            _count_flows(trial, onsets, treated, deaths, force)
        if week + 1 == setting.survey_week:
            _count_stocks(setting, workforce, courses, plan, week + 1, hiv, trial)
