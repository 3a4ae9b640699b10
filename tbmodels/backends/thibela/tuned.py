"""The tuned kernel: one cluster, week by week. Tests hold it to `reference.py`."""

from tbmodels.backends.thibela.courses import age_courses, on_course, open_round, start_cohort
from tbmodels.backends.thibela.hiv_risk import hiv_risk
from tbmodels.backends.thibela.pools import Hazards, Onsets, add_onsets, age_pool, pool_size
from tbmodels.backends.thibela.records import HIGHEST_FORCE, SMEAR_NEGATIVE, SMEAR_POSITIVE
from tbmodels.core.arrays import Record, Records
from tbmodels.core.compilation import inner, large_inner
from tbmodels.core.hazards import WEEKS_PER_YEAR
from tbmodels.core.lanes import Lanes, add_to, every_lane, lane_sum, load, store
from tbmodels.core.treatment import FOLLOW_UP_WEEKS


@inner
def untreated(workforce: Record) -> tuple[Lanes, Lanes]:
    """Smear-negative and smear-positive cases, detected or not."""
    return (
        load(workforce.undetected[SMEAR_NEGATIVE]) + load(workforce.all_detected[SMEAR_NEGATIVE]),
        load(workforce.undetected[SMEAR_POSITIVE]) + load(workforce.all_detected[SMEAR_POSITIVE]),
    )


@inner
def force_of_infection(setting: Record, workforce: Record, week: int) -> float:
    """Equations 2.1 and 2.2."""
    negative, positive = untreated(workforce)
    infectious = lane_sum(positive + negative * setting.smear_negative_infectiousness)
    within = setting.contact_rate * infectious / lane_sum(load(setting.size))
    outside = setting.outside_force[int(week >= setting.isolation_week)]
    return float(min(within + outside, HIGHEST_FORCE))


@inner
def vaccinated_share(setting: Record, workforce: Record, week: int) -> Lanes:
    """This week's share whom a vaccine protects. Recruits are not vaccinated."""
    return load(setting.vaccine_coverage if week == setting.vaccine_week else workforce.vaccinated)


@inner
def age_vaccinated(setting: Record, workforce: Record, week: int, leaving: Lanes) -> Lanes:
    share = vaccinated_share(setting, workforce, week)
    store(workforce.vaccinated, share * (1 - leaving) * (1 - setting.vaccine_waning))
    return share


@inner
def age_healthy(
    setting: Record, workforce: Record, courses: Record, mix: Record, week: int, force: float,
    joining: Lanes,
) -> Onsets:  # fmt: skip
    """Equations 1.1-1.5, 1.10-1.16 and 4.1-4.6."""
    hiv, has_hiv = hiv_risk(setting, week), load(setting.has_hiv)
    leaving = load(setting.exit[int(week >= setting.isolation_week)])
    left, exposure = every_lane(1.0), every_lane(force)
    if week >= setting.vaccine_week:
        protected = age_vaccinated(setting, workforce, week, leaving)
        left = 1 - protected * load(setting.vaccine_against_disease)
        exposure = exposure * (1 - protected * load(setting.vaccine_against_infection))
    risk = (1 - has_hiv) + has_hiv * hiv.off_ipt
    off_ipt = Hazards(risk * left, exposure, leaving)
    week_of_round = week - setting.round_week
    if week_of_round < 0 or (setting.uptake == 0 and setting.recruit_coverage == 0):
        return age_pool(setting, workforce.never_ipt, off_ipt, mix, joining)

    risk = (1 - has_hiv) * (1 - setting.ipt_protection) + has_hiv * hiv.on_ipt
    reinfection = load(setting.reinfection_on_ipt) * exposure
    on_ipt = Hazards(risk * left, reinfection, leaving)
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
def age_cases(
    setting: Record, workforce: Record, week: int, onsets: Lanes, negative_recruits: Lanes,
    positive_recruits: Lanes,
) -> Lanes:  # fmt: skip
    """Equations 1.6-1.8. Returns the number who start treatment."""
    leaving = load(setting.exit[int(week >= setting.isolation_week)])
    conversion = load(setting.conversion)
    stay_negative = 1 - leaving - load(setting.death[SMEAR_NEGATIVE]) - conversion
    stay_positive = 1 - leaving - load(setting.death[SMEAR_POSITIVE])
    tests = int(week >= setting.xpert_week)
    enrolling = 0 <= week - setting.round_week < setting.round_weeks
    screening = setting.screening if enrolling else 0.0
    negative = load(workforce.undetected[SMEAR_NEGATIVE])
    positive = load(workforce.undetected[SMEAR_POSITIVE])
    new_negative = negative * (load(setting.detection[tests, SMEAR_NEGATIVE]) + screening)
    new_negative += negative_recruits * setting.found_on_entry[tests, SMEAR_NEGATIVE]
    new_positive = positive * (load(setting.detection[tests, SMEAR_POSITIVE]) + screening)
    new_positive += positive_recruits * setting.found_on_entry[tests, SMEAR_POSITIVE]
    positive = positive * stay_positive + negative * conversion + positive_recruits - new_positive
    negative = negative * stay_negative + onsets + negative_recruits - new_negative

    starts = setting.treatment_start[int(week >= setting.treatment_week)]
    all_negative = all_positive = treated = every_lane(0.0)
    for waited in range(FOLLOW_UP_WEEKS):
        was_negative = load(workforce.detected[SMEAR_NEGATIVE, waited])
        was_positive = load(workforce.detected[SMEAR_POSITIVE, waited])
        store(workforce.detected[SMEAR_NEGATIVE, waited], new_negative)
        store(workforce.detected[SMEAR_POSITIVE, waited], new_positive)
        all_negative, all_positive = all_negative + new_negative, all_positive + new_positive
        start_negative, start_positive = (
            starts[SMEAR_NEGATIVE, waited],
            starts[SMEAR_POSITIVE, waited],
        )
        treated = treated + (was_negative * start_negative + was_positive * start_positive)
        new_negative = was_negative * (stay_negative - start_negative)
        new_positive = was_positive * (stay_positive - start_positive) + was_negative * conversion
    store(workforce.all_detected[SMEAR_NEGATIVE], all_negative)
    store(workforce.all_detected[SMEAR_POSITIVE], all_positive)
    # What comes out of the last week of waiting is lost to follow-up.
    store(workforce.undetected[SMEAR_NEGATIVE], negative + new_negative)
    store(workforce.undetected[SMEAR_POSITIVE], positive + new_positive)
    return treated


@inner
def age_treatment(setting: Record, workforce: Record, stay: Lanes, entering: Lanes) -> None:
    """Equation 1.9."""
    total = every_lane(0.0)
    for weeks in range(setting.treatment_weeks):
        was_here = load(workforce.on_treatment[weeks])
        store(workforce.on_treatment[weeks], entering)
        total, entering = total + entering, was_here * stay
    store(workforce.all_on_treatment, total)
    add_to(workforce.never_ipt.recovered, entering)


@inner
def count_stocks(
    setting: Record, workforce: Record, courses: Record, week: int, tally: Record
) -> None:
    negative, positive = untreated(workforce)
    on_ipt = on_course(setting, courses, week - setting.round_week)
    on_ipt += pool_size(setting, workforce.continuous_ipt)
    off_ipt = pool_size(setting, workforce.never_ipt) + pool_size(setting, workforce.past_ipt)
    population = on_ipt + off_ipt + negative + positive + load(workforce.all_on_treatment)
    store(tally.population, population)
    store(tally.prevalent, negative + positive)
    store(tally.smear_positive, positive)
    store(tally.on_treatment, load(workforce.all_on_treatment))
    store(tally.on_ipt, on_ipt)
    store(tally.on_art, population * load(setting.has_hiv) * hiv_risk(setting, week).art_coverage)


@inner
def count_flows(tally: Record, onsets: Onsets, treated: Lanes, deaths: Lanes, force: float) -> None:
    add_to(tally.onsets, onsets.reactivation + onsets.reinfection)
    add_to(tally.reinfection_onsets, onsets.reinfection)
    add_to(tally.treatment_starts, treated)
    add_to(tally.deaths, deaths)
    add_to(tally.force, every_lane(force))


@large_inner
def advance(
    setting: Record, workforce: Record, courses: Record, recruits: Record, tallies: Records,
    first_week: int, end_week: int,
) -> None:  # fmt: skip
    """Run some weeks. `tallies` has a record for each year, and a last one for the trial."""
    years, trial = len(tallies) - 1, tallies[-1]
    for week in range(first_week, end_week):
        year = week // WEEKS_PER_YEAR
        if year < years and week % WEEKS_PER_YEAR == WEEKS_PER_YEAR // 2:
            count_stocks(setting, workforce, courses, week, tallies[year])
        force = force_of_infection(setting, workforce, week)
        if week == setting.enrolment_week:
            store(trial.force_at_enrolment, every_lane(force))
        if week >= setting.vaccine_week and year < years:
            stopped = load(setting.vaccine_against_infection) * force
            stopped = stopped * vaccinated_share(setting, workforce, week)
            add_to(tallies[year].force_stopped_by_vaccine, stopped)

        phase = int(week >= setting.isolation_week)
        negative, positive = untreated(workforce)
        on_treatment = load(workforce.all_on_treatment)
        deaths = negative * load(setting.death[SMEAR_NEGATIVE])
        deaths += positive * load(setting.death[SMEAR_POSITIVE])
        deaths += on_treatment * load(setting.death_on_treatment)
        exits = (load(setting.size) - on_treatment) * load(setting.exit[phase])
        joining = deaths + exits + on_treatment * load(setting.exit_on_treatment[phase])
        sick = joining * setting.recruit_prevalence
        sick_positive = sick * load(recruits.smear_positive)

        mix = recruits.healthy
        onsets = age_healthy(setting, workforce, courses, mix, week, force, joining - sick)
        new_cases = onsets.reactivation + onsets.reinfection
        treated = age_cases(
            setting, workforce, week, new_cases, sick - sick_positive, sick_positive
        )
        stay = 1 - load(setting.exit_on_treatment[phase]) - load(setting.death_on_treatment)
        age_treatment(setting, workforce, stay, treated)

        if year < years:
            count_flows(tallies[year], onsets, treated, deaths, force)
        if setting.measurement_week <= week < setting.survey_week:
            count_flows(trial, onsets, treated, deaths, force)
        if week + 1 == setting.survey_week:
            count_stocks(setting, workforce, courses, week + 1, trial)
