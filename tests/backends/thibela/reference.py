"""The model as the appendix writes it: one stratum at a time, with the whole grid of IPT weeks.

This is the place to read the equations. Commands run the tuned kernel, which tests hold to this.
Programmes are not the paper's: see the backend's programmes.py.
"""

from typing import NamedTuple

import numpy as np

from tbmodels.backends.thibela.hiv_risk import hiv_risk, share_on_ipt_with_art
from tbmodels.backends.thibela.records import (
    EARLY_IPT_WEEKS,
    HIGHEST_FORCE,
    RECRUIT_MIX,
    SMEAR_NEGATIVE,
    SMEAR_POSITIVE,
    STRATA,
    TALLY,
    WORKFORCE,
)
from tbmodels.backends.thibela.steady_state import solve_steady_state
from tbmodels.core.arrays import Floats, Record, Records
from tbmodels.core.compiler.decorators import kernel
from tbmodels.core.natural_history.treatment import FOLLOW_UP_WEEKS
from tbmodels.core.time_steps import WEEKS_PER_YEAR

# Miners without disease are in pools by their history of IPT, then by weeks into a course.
NEVER_IPT, PAST_IPT, CONTINUOUS_IPT, ON_COURSE = 0, 1, 2, 3
# Within a pool: recovered or cured, latent, then by weeks since reinfection.
RECOVERED, LATENT, REINFECTED = 0, 1, 2

_solve_steady_state = kernel(solve_steady_state)


class Miners(NamedTuple):
    healthy: Floats  # (strata, pools, states)
    undetected: Floats  # (strata, smear)
    detected: Floats  # (strata, smear, weeks waited)
    on_treatment: Floats  # (strata, weeks treated)


class Recruits(NamedTuple):
    healthy: Floats  # (strata, states)
    smear_positive: Floats  # (strata,)


class Flows(NamedTuple):
    reactivations: float
    reinfection_onsets: float
    treatment_starts: float
    deaths: float


def run_reference(settings: Records, years: int) -> Records:
    """Tallies like those of `run_settings`, for one draw whose contact rate is known."""
    tallies = np.zeros((*settings.shape, years + 1), TALLY)
    for cluster, shared in enumerate(settings[0]):
        history, recruits = steady_state(shared)
        advance(shared, history, recruits, tallies[0, cluster], 0, shared["branch_week"])
        tallies[1:, cluster] = tallies[0, cluster]
        for setting, counted in zip(settings[:, cluster], tallies[:, cluster], strict=True):
            miners = with_room_for_course(history, setting["course_weeks"])
            advance(setting, miners, recruits, counted, shared["branch_week"], setting["end_week"])
    return tallies


def steady_state(setting: Record) -> tuple[Miners, Recruits]:
    workforce, recruits = np.zeros(1, WORKFORCE)[0], np.zeros(1, RECRUIT_MIX)[0]
    _solve_steady_state(setting, workforce, recruits)

    def states(pool: Record) -> Floats:
        reinfected = pool["reinfected"][: setting["recent_weeks"]]
        return np.vstack([pool["recovered"], pool["latent"], reinfected]).T.copy()

    healthy = np.zeros((STRATA, ON_COURSE, REINFECTED + setting["recent_weeks"]))
    healthy[:, NEVER_IPT] = states(workforce["never_ipt"])
    miners = Miners(
        healthy,
        workforce["undetected"].T.copy(),
        np.moveaxis(workforce["detected"], -1, 0).copy(),
        workforce["on_treatment"][: setting["treatment_weeks"]].T.copy(),
    )
    return miners, Recruits(states(recruits["healthy"]), recruits["smear_positive"].copy())


def with_room_for_course(miners: Miners, course_weeks: int) -> Miners:
    healthy = np.pad(miners.healthy, [(0, 0), (0, course_weeks + 1), (0, 0)])
    return Miners(
        healthy, miners.undetected.copy(), miners.detected.copy(), miners.on_treatment.copy()
    )


@kernel
def move(source: Floats, target: Floats, share: float) -> None:
    for state in range(len(source)):
        target[state] += source[state] * share
        source[state] *= 1 - share


@kernel
def age_pool(
    setting: Record, stratum: int, pool: Floats, risk: float, force: float, leaving: float
) -> tuple[float, float, float]:
    """Equations 1.1-1.5 and 1.10. Returns reactivations, onsets after reinfection, and exits."""
    curve = setting.progression
    reactivation = curve.hazards[curve.stages, stratum] * risk
    reactivations = pool[LATENT] * reactivation
    exits = (pool[LATENT] + pool[RECOVERED]) * leaving
    entering = (pool[LATENT] + pool[RECOVERED]) * force
    pool[LATENT] *= 1 - reactivation - force - leaving
    pool[RECOVERED] *= 1 - force - leaving
    onsets, start = entering * min(curve.immediate[stratum] * risk, 1.0), 0
    entering -= onsets
    for stage in range(curve.stages):
        onset = curve.hazards[stage, stratum] * risk
        cells = pool[REINFECTED + start : REINFECTED + curve.ends[stage]]
        at_risk = 0.0
        for weeks, people in enumerate(cells):
            at_risk += people
            cells[weeks], entering = entering, people * (1 - onset - leaving)
        onsets, exits = onsets + at_risk * onset, exits + at_risk * leaving
        start = curve.ends[stage]
    pool[LATENT] += entering
    return reactivations, onsets, exits


@kernel
def end_week_of_course(setting: Record, stratum: int, pools: Floats) -> None:
    """Equations 1.11-1.16 and 4.4-4.6: cure, then stopping, then completion."""
    for done in range(setting.course_weeks, 0, -1):
        pool = pools[ON_COURSE + done]
        move(pools[ON_COURSE + done - 1], pool, 1.0)
        if done >= setting.cure_weeks:
            for state in range(LATENT, len(pool)):
                weeks_treated = done if state == LATENT else min(done, state - REINFECTED)
                if weeks_treated == setting.cure_weeks:
                    pool[RECOVERED] += pool[state] * setting.cure[stratum]
                    pool[state] *= 1 - setting.cure[stratum]
        stopping = setting.early_stopping if done <= EARLY_IPT_WEEKS else setting.late_stopping
        move(pool, pools[PAST_IPT], stopping)
    completing = pools[ON_COURSE + setting.course_weeks]
    move(completing, pools[CONTINUOUS_IPT], setting.continuing_share)
    move(completing, pools[PAST_IPT], 1.0)


@kernel
def age_healthy(
    setting: Record, stratum: int, pools: Floats, week: int, force: float
) -> tuple[float, float, float]:
    """Returns reactivations, onsets after reinfection, and exits."""
    week_of_round = week - setting.round_week
    offered = week_of_round >= 0 and (setting.uptake > 0 or setting.recruit_coverage > 0)
    courses_run = offered and week_of_round < setting.round_weeks + setting.course_weeks
    if offered and week_of_round < setting.round_weeks:
        move(pools[NEVER_IPT], pools[ON_COURSE], setting.uptake)

    hiv = hiv_risk(setting, week)
    off_ipt = hiv.off_ipt if setting.has_hiv[stratum] else 1.0
    on_ipt = hiv.on_ipt if setting.has_hiv[stratum] else 1 - setting.ipt_protection
    leaving = setting.exit[int(week >= setting.isolation_week), stratum]
    reactivations = onsets = exits = 0.0
    # Pools that must be empty are skipped.
    for pool in range(len(pools) if courses_run else ON_COURSE if offered else NEVER_IPT + 1):
        risk = on_ipt if pool >= CONTINUOUS_IPT else off_ipt
        exposure = force * setting.reinfection_on_ipt[stratum] if pool >= CONTINUOUS_IPT else force
        reactivated, fell_ill, left = age_pool(
            setting, stratum, pools[pool], risk, exposure, leaving
        )
        reactivations, onsets, exits = reactivations + reactivated, onsets + fell_ill, exits + left
    if courses_run:
        end_week_of_course(setting, stratum, pools)
    return reactivations, onsets, exits


@kernel
def age_cases(
    setting: Record, stratum: int, undetected: Floats, detected: Floats, week: int
) -> tuple[float, float, float]:
    """Equations 1.6-1.8, before onsets and recruits. Returns treatment starts, deaths and exits."""
    leaving = setting.exit[int(week >= setting.isolation_week), stratum]
    enrolling = 0 <= week - setting.round_week < setting.round_weeks
    treated = deaths = exits = 0.0
    # Smear-positive first, so that those who convert are not moved twice.
    for smear in (SMEAR_POSITIVE, SMEAR_NEGATIVE):
        death = setting.death[smear, stratum]
        conversion = setting.conversion[stratum] if smear == SMEAR_NEGATIVE else 0.0
        detection = setting.detection[int(week >= setting.xpert_week), smear, stratum]
        detection += setting.screening if enrolling else 0.0
        cases = undetected[smear] + detected[smear].sum()
        deaths, exits = deaths + cases * death, exits + cases * leaving

        people = undetected[smear]
        undetected[smear] = people * (1 - leaving - death - conversion - detection)
        undetected[SMEAR_POSITIVE] += people * conversion
        entering, converted = people * detection, 0.0
        for waited in range(FOLLOW_UP_WEEKS):
            start = setting.treatment_start[int(week >= setting.treatment_week), smear, waited]
            people = detected[smear, waited]
            detected[smear, waited] = entering
            detected[SMEAR_POSITIVE, waited] += converted
            treated += people * start
            entering = people * (1 - leaving - death - conversion - start)
            converted = people * conversion
        undetected[smear] += entering
        undetected[SMEAR_POSITIVE] += converted
    return treated, deaths, exits


@kernel
def recruit(
    setting: Record, stratum: int, miners: Miners, recruits: Recruits, week: int, joining: float
) -> None:
    """Section 2.7.4."""
    sick = joining * setting.recruit_prevalence
    covered = setting.recruit_coverage if week >= setting.round_week else 0.0
    pools = miners.healthy[stratum]
    for state in range(pools.shape[1]):
        people = (joining - sick) * recruits.healthy[stratum, state]
        pools[NEVER_IPT, state] += people * (1 - covered)
        pools[CONTINUOUS_IPT, state] += people * covered
    positive = recruits.smear_positive[stratum]
    for smear, share in ((SMEAR_NEGATIVE, 1 - positive), (SMEAR_POSITIVE, positive)):
        found = setting.found_on_entry[int(week >= setting.xpert_week), smear]
        miners.detected[stratum, smear, 0] += sick * share * found
        miners.undetected[stratum, smear] += sick * share * (1 - found)


@kernel
def step_stratum(
    setting: Record, stratum: int, miners: Miners, recruits: Recruits, week: int, force: float
) -> Flows:
    pools, on_treatment = miners.healthy[stratum], miners.on_treatment[stratum]
    reactivations, onsets, healthy_exits = age_healthy(setting, stratum, pools, week, force)
    treated, deaths, exits = age_cases(
        setting, stratum, miners.undetected[stratum], miners.detected[stratum], week
    )
    miners.undetected[stratum, SMEAR_NEGATIVE] += reactivations + onsets

    # Equation 1.9.
    death = setting.death_on_treatment[stratum]
    leaving = setting.exit_on_treatment[int(week >= setting.isolation_week), stratum]
    entering = treated
    for weeks in range(len(on_treatment)):
        people = on_treatment[weeks]
        deaths, exits = deaths + people * death, exits + people * leaving
        on_treatment[weeks], entering = entering, people * (1 - death - leaving)
    pools[NEVER_IPT, RECOVERED] += entering

    joining = healthy_exits + exits + deaths
    recruit(setting, stratum, miners, recruits, week, joining)
    return Flows(reactivations, onsets, treated, deaths)


@kernel
def force_of_infection(setting: Record, miners: Miners, week: int) -> float:
    """Equations 2.1 and 2.2."""
    infectious = 0.0
    for stratum in range(STRATA):
        for smear in (SMEAR_NEGATIVE, SMEAR_POSITIVE):
            weight = setting.smear_negative_infectiousness if smear == SMEAR_NEGATIVE else 1.0
            cases = miners.undetected[stratum, smear] + miners.detected[stratum, smear].sum()
            infectious += weight * cases
    outside = setting.outside_force[int(week >= setting.isolation_week)]
    return float(
        min(setting.contact_rate * infectious / setting.size.sum() + outside, HIGHEST_FORCE)
    )


@kernel
def count_stocks(setting: Record, miners: Miners, week: int, tally: Record) -> None:
    for stratum in range(STRATA):
        undetected, detected = miners.undetected[stratum], miners.detected[stratum]
        prevalent = undetected.sum() + detected.sum()
        on_treatment = miners.on_treatment[stratum].sum()
        population = miners.healthy[stratum].sum() + prevalent + on_treatment
        art_coverage = setting.has_hiv[stratum] * hiv_risk(setting, week).art_coverage
        tally.population[stratum] = population
        tally.prevalent[stratum] = prevalent
        tally.smear_positive[stratum] = undetected[SMEAR_POSITIVE] + detected[SMEAR_POSITIVE].sum()
        tally.on_treatment[stratum] = on_treatment
        tally.on_ipt[stratum] = miners.healthy[stratum, CONTINUOUS_IPT:].sum()
        tally.on_art[stratum] = population * art_coverage


@kernel
def count_flows(tally: Record, stratum: int, flows: Flows, force: float) -> None:
    tally.onsets[stratum] += flows.reactivations + flows.reinfection_onsets
    tally.reinfection_onsets[stratum] += flows.reinfection_onsets
    tally.treatment_starts[stratum] += flows.treatment_starts
    tally.deaths[stratum] += flows.deaths
    tally.force[stratum] += force


@kernel
def count_time_with_tb(miners: Miners, stratum: int, tally: Record) -> None:
    untreated = miners.undetected[stratum].sum() + miners.detected[stratum].sum()
    tally.weeks_untreated[stratum] += untreated
    tally.weeks_on_treatment[stratum] += miners.on_treatment[stratum].sum()


@kernel
def count_services(setting: Record, tally: Record, stratum: int, pools: Floats, week: int) -> None:
    """At the start of a week."""
    is_enrolling = 0 <= week - setting.round_week < setting.round_weeks
    starters = pools[NEVER_IPT].sum() * setting.uptake if is_enrolling else 0.0
    tally.people_screened += starters * setting.screened_per_starter
    tally.therapy_courses += starters + pools[CONTINUOUS_IPT].sum() / setting.course_weeks
    if setting.has_hiv[stratum]:
        hiv, off_ipt = hiv_risk(setting, week), pools[:CONTINUOUS_IPT].sum() - starters
        with_art = off_ipt * share_on_ipt_with_art(setting, week, hiv)
        tally.therapy_courses += with_art / setting.usual_course_weeks
        tally.art_person_years += setting.size[stratum] * hiv.art_coverage / WEEKS_PER_YEAR


@kernel
def advance(
    setting: Record, miners: Miners, recruits: Recruits, tallies: Records, first_week: int,
    end_week: int,
) -> None:  # fmt: skip
    years, trial = len(tallies) - 1, tallies[-1]
    for week in range(first_week, end_week):
        year = week // WEEKS_PER_YEAR
        if year < years and week % WEEKS_PER_YEAR == WEEKS_PER_YEAR // 2:
            count_stocks(setting, miners, week, tallies[year])
        force = force_of_infection(setting, miners, week)
        for stratum in range(STRATA):
            if year < years:
                count_time_with_tb(miners, stratum, tallies[year])
                count_services(setting, tallies[year], stratum, miners.healthy[stratum], week)
            flows = step_stratum(setting, stratum, miners, recruits, week, force)
            if year < years:
                count_flows(tallies[year], stratum, flows, force)
            if setting.measurement_week <= week < setting.survey_week:
                count_flows(trial, stratum, flows, force)
            if week == setting.enrolment_week:
                trial.force_at_enrolment[stratum] = force
        if week + 1 == setting.survey_week:
            count_stocks(setting, miners, week, trial)
