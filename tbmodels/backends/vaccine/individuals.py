"""One person's life in the individual model, in continuous time counted in months."""

import math

import numpy as np

from tbmodels.backends.vaccine import records as codes
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.individuals.art_programmes import USUAL_CARE, is_interrupted
from tbmodels.core.individuals.calendar import NEVER, NOBODY, schedule
from tbmodels.core.individuals.care import risk_factor
from tbmodels.core.individuals.health import count_at_age, count_living
from tbmodels.core.individuals.households import house_with_vacancy, list_vacancy, move_in, move_out
from tbmodels.core.individuals.programmes import OWN_VACCINE, detection_speed, onset_risk, vaccinate
from tbmodels.core.individuals.random import Key, exponential, subkey, uniform
from tbmodels.core.individuals.world import (
    DISEASED,
    INFECTIOUS,
    LATENT,
    UNINFECTED,
    UNMARKED,
    World,
    add_person,
    remove_person,
    tally_for,
)
from tbmodels.core.natural_history.curves import stage_of, time_to_onset
from tbmodels.core.natural_history.hiv import NO_HIV, STAGED_ART, STAGED_STATES, UNSTAGED
from tbmodels.core.programmes.traits import traits_from
from tbmodels.core.time_steps import MONTHS_PER_YEAR

# Counts of the TRAIT draws.
LIFETIME, SEX, CAREER, AGE, ACCEPTS = range(5)
# A clock starts afresh after this many ticks' worth of time, which bounds the search for a tick.
TICKS_PER_SPAN = 8
# A tick's own draw is keyed by its time, in these parts of a month.
PARTS_OF_MONTH = 2**16
BAND_AT_MONTH = np.digitize(
    np.arange((codes.COHORTS + 2) * MONTHS_PER_YEAR) // MONTHS_PER_YEAR, codes.BAND_LIMITS
).astype(np.int8)
HIV_STATE = np.array(UNSTAGED, np.uint8)


@inner
def age_in_years(person: Record, now: float) -> float:
    """`now` is in months, as `born` is."""
    return float(now - person.born) / MONTHS_PER_YEAR


@inner
def _sex_of(person: Record) -> int:
    return codes.FEMALE if person.kind == codes.WOMAN else codes.MALE


@inner
def traits_of(person: Record) -> int:
    """What a programme can ask of them. Its group is the miners, at the mine or at home."""
    is_miner = person.kind >= codes.AT_MINE
    return traits_from(person.hiv == STAGED_ART, person.kind == codes.WOMAN, is_miner)


@inner
def stratum_of(person: Record, now: float) -> tuple[int, int, int]:
    """Their place in a tally: class, age band and HIV state."""
    return int(person.kind), int(BAND_AT_MONTH[int(now - person.born)]), int(person.hiv)


@inner
def tally_now(world: World, setting: Record) -> Record:
    """That of this month, or of the year which it is in."""
    return tally_for(world, setting.first_reported_step, MONTHS_PER_YEAR)


@inner
def _months_at(rate_per_year: float, budget: float) -> float:
    return budget * (MONTHS_PER_YEAR / rate_per_year) if rate_per_year > 0 else math.inf


@inner
def _count_in_place(world: World, person: Record, change: int) -> None:
    place = int(person.kind == codes.AT_MINE)
    world.state.present[place] += change
    world.state.infectious[place] += change * (person.tb == DISEASED)


@inner
def _count_person(world: World, person: Record, change: int) -> None:
    _count_in_place(world, person, change)
    cohort = math.ceil((person.born - MONTHS_PER_YEAR // 2) / MONTHS_PER_YEAR) + codes.COHORTS
    world.state.cohorts[cohort, min(person.kind, codes.AT_MINE), person.hiv, person.tb] += change
    count_living(world, person.tb, HIV_STATE[person.hiv], change)


@inner
def change_state(world: World, person: Record, hiv: int, tb: int) -> None:
    """Give a person another state of HIV and TB, and keep every count in step."""
    _count_person(world, person, -1)
    person.hiv, person.tb = hiv, tb
    _count_person(world, person, 1)


@inner
def file_person(world: World, slot: int) -> None:
    """Bring the calendar and the marks up to date after a change."""
    person = world.people[slot]
    mark = INFECTIOUS if person.tb == DISEASED else UNMARKED
    world.marks[slot] = codes.IN_MINE_MARK if person.kind == codes.AT_MINE else mark
    schedule(
        world.due,
        slot,
        min(person.natural_death, person.hiv_time, person.tb_time, person.work_time),
    )


@inner
def _age_at_death(setting: Record, age: float, budget: float) -> float:
    summed, year = setting.summed_background, min(int(age), codes.COHORTS - 1)
    level = budget + summed[year] + (age - year) * (summed[year + 1] - summed[year])
    if level >= summed[codes.COHORTS]:
        return float(codes.COHORTS)
    # Counting, unlike searching, needs no branch: first whole blocks of years, and then years.
    first = 0
    for block in range(1, codes.BLOCKS):
        first += WIDTH * (summed[WIDTH * block] <= level)
    year = first
    for later in range(1, WIDTH):
        year += summed[first + later] <= level
    return float(year + (level - summed[year]) / (summed[year + 1] - summed[year]))


@inner
def _hiv_leaving_rate(setting: Record, hiv: int) -> float:
    return float(setting.hiv_advance[hiv] + setting.art_start[hiv] + setting.hiv_death[hiv])


@inner
def _hiv_spell(person: Record) -> int:
    """Keys the draws of a stay in an HIV state, which `art_series` can make someone repeat."""
    return int(person.hiv + STAGED_STATES * person.hiv_returns)


@inner
def _draw_hiv_time(setting: Record, person: Record, now: float) -> None:
    budget = exponential(person.key, codes.HIV_WAIT, _hiv_spell(person))
    if person.hiv != NO_HIV:
        person.hiv_time = now + _months_at(_hiv_leaving_rate(setting, person.hiv), budget)
        return
    person.hiv_time, age = math.inf, age_in_years(person, now)
    for band in range(len(codes.HIV_AGE_LIMITS) - 1):
        rate = setting.hiv_incidence[_sex_of(person), band]
        start = max(age, codes.HIV_AGE_LIMITS[band])
        hazard = rate * max(codes.HIV_AGE_LIMITS[band + 1] - start, 0.0)
        if budget < hazard:
            person.hiv_time = max(person.born + MONTHS_PER_YEAR * (start + budget / rate), now)
            return
        budget -= hazard


@inner
def curve_of(setting: Record, person: Record, now: float) -> Record:
    """The curve of progression for their sex and age."""
    return setting.progression[_sex_of(person), int(age_in_years(person, now) >= setting.older_age)]


@inner
def _years_infected(person: Record, now: float) -> float:
    return max(float(now - person.infected_at) / MONTHS_PER_YEAR, 0.0)


@large_inner
def _next_early_onset(setting: Record, person: Record, now: float) -> float:
    """The next candidate for someone within the stages of progression, if it is within them too."""
    highest, since = setting.highest_progression[_sex_of(person)], _years_infected(person, now)
    person.early_draws += 1
    series = subkey(person.key, codes.EARLY_WAIT, int(person.infected_at))
    budget = exponential(series, 0, person.early_draws) / setting.tb_multiplier[person.hiv]
    wait = time_to_onset(highest, since, budget)
    start = max(now, person.infected_at)
    return float(start + MONTHS_PER_YEAR * wait) if since + wait < highest.end else math.inf


@inner
def next_tick(clock: Key, rate_per_year: float, now: float) -> float:
    """The next point of a Poisson process that is the same whenever it is consulted."""
    if rate_per_year <= 0:
        return math.inf
    gap = MONTHS_PER_YEAR / rate_per_year
    span, number, level = int(now / gap / TICKS_PER_SPAN), 0, 0.0
    while True:
        level += exponential(clock, number, span)
        number += 1
        time = float(np.float32((span * TICKS_PER_SPAN + level) * gap))  # as a person holds it
        if level >= TICKS_PER_SPAN:
            span, number, level = span + 1, 0, 0.0
        elif time > now:
            return time


@inner
def _ending_rate(setting: Record, person: Record) -> float:
    return float(setting.treatment * person.detection_speed + setting.tb_death)


@inner
def draw_tb_time(setting: Record, person: Record, now: float) -> None:
    """Reactivation's clock runs on in every TB state, so it stays paired after any episode."""
    if person.tb == DISEASED:
        budget = exponential(person.key, codes.TB_WAIT, person.onset_step)
        person.tb_time = now + _months_at(_ending_rate(setting, person), budget)
    elif person.tb == LATENT and not person.cured:
        highest = setting.highest_progression[_sex_of(person)]
        stages_end = person.infected_at + MONTHS_PER_YEAR * highest.end
        early = _next_early_onset(setting, person, now) if now < stages_end else math.inf
        clock = subkey(person.key, codes.REACTIVATION, person.hiv)
        rate = highest.hazards[highest.stages] * setting.tb_multiplier[person.hiv]
        person.tb_time = min(early, next_tick(clock, rate, max(now, stages_end)))
    else:
        person.tb_time = math.inf


@inner
def _retirement(setting: Record, person: Record) -> float:
    return float(person.born + MONTHS_PER_YEAR * setting.until_age)


@inner
def _draw_work_time(setting: Record, person: Record, now: float) -> None:
    if person.kind < codes.FUTURE_MINER:
        person.work_time = math.inf
        return
    rate = setting.leaving_mine if person.kind == codes.AT_MINE else setting.leaving_home
    if person.kind == codes.FUTURE_MINER:
        rate, now = setting.recruitment, max(now, person.born + MONTHS_PER_YEAR * setting.from_age)
    person.work_draws += 1
    moving = now + _months_at(rate, exponential(person.key, codes.WORK_WAIT, person.work_draws))
    # A count of -1 says that what comes next is retirement.
    if moving >= _retirement(setting, person):
        moving, person.work_draws = max(_retirement(setting, person), now), -1
    person.work_time = moving


@inner
def fall_ill(world: World, setting: Record, person: Record, now: float) -> None:
    """Count the onset, and draw the end of the episode."""
    tally = tally_now(world, setting)
    tally.onsets[stratum_of(person, now)] += 1
    count_at_age(tally.health.onsets_by_age, age_in_years(person, now))
    change_state(world, person, person.hiv, DISEASED)
    person.onset_step, person.infected_at = world.state.step, codes.LONG_AGO
    person.detection_speed = detection_speed(world, person, now, traits_of)
    draw_tb_time(setting, person, now)


@inner
def cure_disease(world: World, setting: Record, person: Record, now: float) -> None:
    """Treatment takes no time, and leaves a latent infection."""
    tally_now(world, setting).treatment_starts[stratum_of(person, now)] += 1
    change_state(world, person, person.hiv, LATENT)


@inner
def _tb_event(world: World, setting: Record, person: Record, now: float) -> bool:
    """Returns whether the person lives on."""
    if person.tb == LATENT:
        chance = uniform(person.key, codes.REACTIVATES, int(now * PARTS_OF_MONTH))
        curve = curve_of(setting, person, now)
        stage = stage_of(curve, _years_infected(person, now))
        rate = curve.hazards[stage] * onset_risk(setting.products, person, now)
        rate *= min(risk_factor(world, person, traits_of), 1.0)
        if chance * setting.highest_progression[_sex_of(person)].hazards[stage] < rate:
            fall_ill(world, setting, person, now)
            return True
    elif (
        uniform(person.key, codes.TB_EVENT, person.onset_step) * _ending_rate(setting, person)
        < setting.tb_death
    ):
        tally = tally_now(world, setting)
        tally.deaths[stratum_of(person, now)] += 1
        count_at_age(tally.health.tb_deaths_by_age, age_in_years(person, now))
        return False
    else:
        cure_disease(world, setting, person, now)
    draw_tb_time(setting, person, now)
    return True


@inner
def change_hiv(world: World, setting: Record, person: Record, hiv: int, now: float) -> None:
    """Move to this state, and draw afresh the waits that depend on it."""
    person.stage_before_art = person.hiv
    change_state(world, person, hiv, person.tb)
    _draw_hiv_time(setting, person, now)
    if person.tb == LATENT:
        draw_tb_time(setting, person, now)


@inner
def _hiv_event(world: World, setting: Record, person: Record, now: float) -> bool:
    """Returns whether the person lives on."""
    hiv = person.hiv
    leaving = _hiv_leaving_rate(setting, hiv)
    chance = uniform(person.key, codes.HIV_EVENT, _hiv_spell(person)) * leaving
    if chance < setting.hiv_death[hiv]:
        health = tally_now(world, setting).health
        count_at_age(health.hiv_deaths_by_age, age_in_years(person, now))
        return False
    treated = chance < setting.hiv_death[hiv] + setting.art_start[hiv]
    if treated and (now >= setting.art_series.start or is_interrupted(person)):
        person.hiv_returns += 1
        _draw_hiv_time(setting, person, now)
    else:
        change_hiv(world, setting, person, STAGED_ART if treated else hiv + 1, now)
    return True


@inner
def wants_dose(setting: Record, person: Record, now: float) -> bool:
    """Whether the rule for redosing lets this person have one now."""
    if setting.redosing == codes.NEVER_AGAIN:
        return not person.vaccinated
    return bool(setting.redosing == codes.EVERY_RETURN or person.vaccine_until <= now)


@inner
def give_dose(setting: Record, person: Record, step: int, now: float) -> None:
    """A dose of the campaign's vaccine. The caller counts it."""
    wait = exponential(person.key, codes.WANING, step if person.vaccinated else 0)
    vaccinate(person, setting.vaccine, OWN_VACCINE, now, wait)
    person.vaccinated = True


@inner
def _work_event(world: World, setting: Record, person: Record, now: float) -> None:
    step = world.state.step
    if person.work_draws < 0 or person.kind == codes.FUTURE_MINER:
        _count_person(world, person, -1)
        person.kind = codes.OTHER_MAN if person.work_draws < 0 else codes.AT_MINE
        _count_person(world, person, 1)
    else:
        _count_in_place(world, person, -1)
        person.kind = codes.AT_MINE + codes.MINER_AT_HOME - person.kind
        _count_in_place(world, person, 1)
    _draw_work_time(setting, person, now)
    dosing = (
        setting.strategy == codes.MINE and setting.paired_step <= step < setting.campaign_end_step
    )
    offered = dosing and person.kind == codes.AT_MINE and wants_dose(setting, person, now)
    if offered and uniform(person.key, codes.TRAIT, ACCEPTS) < setting.uptake:
        give_dose(setting, person, step, now)
        setting.doses[step] += 1
        tally_now(world, setting).vaccine_doses += 1


@inner
def live_through_month(world: World, setting: Record, slot: int) -> None:
    """Take a person's events in order of time, until the month ends or they die."""
    person, alive = world.people[slot], True
    while alive:
        now = float(min(person.natural_death, person.hiv_time, person.tb_time, person.work_time))
        if now >= world.state.step + 1:
            file_person(world, slot)
            return
        if now == person.work_time:
            _work_event(world, setting, person, now)
        elif now == person.tb_time:
            alive = _tb_event(world, setting, person, now)
        else:
            alive = now == person.hiv_time and _hiv_event(world, setting, person, now)
    _count_person(world, person, -1)
    if person.house != NOBODY:
        list_vacancy(world, person.house)
        move_out(world, slot)
    remove_person(world, slot)


@inner
def enter(
    world: World, setting: Record, key: Key, age: float, kind: int, tb: int, infected_at: float
) -> None:
    """Add someone without HIV, and draw the times of their first events."""
    now = float(world.state.step)
    slot = add_person(world, key, now - age * MONTHS_PER_YEAR)
    person = world.people[slot]
    person.kind, person.hiv, person.tb = kind, NO_HIV, tb
    person.vaccinated = person.cured = False
    person.infected_at, person.hiv_returns, person.art_source = infected_at, 0, USUAL_CARE
    person.onset_step, person.detection_speed = NEVER, 1.0
    person.work_draws = person.early_draws = 0
    lifetime = _age_at_death(setting, age, exponential(key, codes.TRAIT, LIFETIME))
    person.natural_death = max(person.born + MONTHS_PER_YEAR * lifetime, now)
    _draw_hiv_time(setting, person, now)
    draw_tb_time(setting, person, now)
    _draw_work_time(setting, person, now)
    _count_person(world, person, 1)
    if setting.household_share > 0:
        move_in(world, slot, house_with_vacancy(world, setting.household_size))
    file_person(world, slot)


@inner
def be_born(world: World, setting: Record, key: Key) -> None:
    """Add a girl or a boy. Whether a boy will be a miner is settled now."""
    kind = codes.WOMAN
    if uniform(key, codes.TRAIT, SEX) < setting.male_share:
        kind = (
            codes.FUTURE_MINER
            if uniform(key, codes.TRAIT, CAREER) < setting.mining_share
            else codes.OTHER_MAN
        )
    enter(world, setting, key, 0.0, kind, UNINFECTED, codes.LONG_AGO)
