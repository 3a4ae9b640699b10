"""One person's life: entry at 15, ageing, HIV, ART and death (supplement 2.2, 2.6 and 2.11)."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from tbmodels.backends.clinic import records as codes
from tbmodels.backends.clinic import tuberculosis
from tbmodels.backends.clinic.records import AGE_LIMITS, AGES, CHILDHOOD_MONTHS
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals.art_programmes import USUAL_CARE, may_start_art
from tbmodels.core.individuals.calendar import schedule
from tbmodels.core.individuals.health import count_at_age, count_living, set_hiv
from tbmodels.core.individuals.households import house_with_vacancy, list_vacancy, move_in, move_out
from tbmodels.core.individuals.random import Key, exponential, pick, uniform
from tbmodels.core.individuals.world import (
    DISEASED,
    INFECTIOUS,
    LATENT,
    TREATED,
    UNINFECTED,
    UNMARKED,
    World,
    add_person,
    remove_person,
)
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART

# Counts of the TRAIT draws.
SEX, HOUSEHOLD, AGE_GROUP, AGE, INFECTED, WHEN_INFECTED, RESISTANT, ILL = range(8)

# It happens to a person at a time, draws the time of the next, and says whether they live on.
Event: TypeAlias = Callable[[World, Record, Record, float], bool]


@inner
def _life_hazard_bound(setting: Record, person: Record, step: int) -> float:
    moving = setting.highest_hiv_move[person.sex, person.age, person.hiv]
    dying = setting.death[person.sex, person.age, person.hiv]
    return float(dying + moving if step >= setting.hiv_step else dying)


@inner
def next_birthday(person: Record) -> float:
    """When the person leaves their age group, rounded as a stored time is."""
    return float(np.float32(person.born + AGE_LIMITS[person.age + 1]))


@inner
def draw_life_time(setting: Record, person: Record, step: int, now: float) -> None:
    """The time of the next candidate for death or a change in HIV, or of leaving the age group."""
    person.life_draws += 1
    hazard = _life_hazard_bound(setting, person, step)
    wait = (
        exponential(person.key, codes.LIFE_WAIT, person.life_draws) / hazard
        if hazard > 0
        else math.inf
    )
    person.life_time = min(now + wait, next_birthday(person))


@inner
def file_person(world: World, slot: int) -> None:
    """Bring the calendar and the marks up to date after a change."""
    person = world.people[slot]
    world.marks[slot] = INFECTIOUS if person.tb == DISEASED else UNMARKED
    schedule(world.due, slot, min(person.life_time, person.tb_time))


@inner
def recount(world: World, person: Record, age: int, hiv: int) -> None:
    """Give a person another age group or HIV state, and keep the counts in step."""
    world.state.counts[person.sex, person.age, person.hiv] -= 1
    person.age = age
    set_hiv(world, person, hiv)
    world.state.counts[person.sex, age, hiv] += 1


@inner
def change_hiv(world: World, setting: Record, person: Record, hiv: int, now: float) -> None:
    """All of a person's rates change at once."""
    recount(world, person, person.age, hiv)
    draw_life_time(setting, person, world.state.step, now)
    tuberculosis.draw_tb_time(setting, person, now)


@inner
def _period(setting: Record, step: int, change_step: int) -> int:
    if step >= setting.future_step:
        return codes.FUTURE
    return codes.LATE if step >= change_step else codes.EARLY


@inner
def hiv_move_hazard(setting: Record, person: Record, step: int) -> float:
    """Of moving to the next HIV state: infection, or starting ART by the model's own rates."""
    if person.hiv == NO_HIV and step >= setting.hiv_step:
        period = _period(setting, step, setting.hiv_change_step)
        return float(setting.hiv_incidence[period, person.sex, person.age])
    if may_start_art(person) and setting.art_step <= step < setting.art_series.start:
        period = _period(setting, step, setting.art_change_step)
        return float(setting.art_start[period, person.sex])
    return 0.0


@inner
def life_event(world: World, setting: Record, person: Record, now: float) -> bool:
    """Returns whether the person lives on."""
    step = world.state.step
    if now >= next_birthday(person):
        if person.age == AGES - 1:
            return False
        recount(world, person, person.age + 1, person.hiv)
    else:
        chance = uniform(person.key, codes.LIFE_EVENT, person.life_draws)
        chance = chance * _life_hazard_bound(setting, person, step)
        is_background = chance < setting.death[person.sex, person.age, NO_HIV]
        chance -= setting.death[person.sex, person.age, person.hiv]
        if chance < 0:
            if not is_background:
                health = tuberculosis.tally_now(world, setting).health
                count_at_age(health.hiv_deaths_by_age, tuberculosis.age_in_years(person, now))
            return False
        if chance < hiv_move_hazard(setting, person, step):
            change_hiv(world, setting, person, person.hiv + 1, now)
            return True
    draw_life_time(setting, person, step, now)
    return True


@inner
def tb_brings_art(setting: Record, person: Record, step: int) -> bool:
    """Whether this person would be started on ART because of their TB."""
    return bool(may_start_art(person) and step >= setting.art_with_tb_step)


@inner
def go_on_after_tb_event(world: World, setting: Record, person: Record, now: float) -> None:
    """Start ART if treatment brings it, and draw the time of the next event of TB."""
    if person.tb == TREATED and tb_brings_art(setting, person, world.state.step):
        change_hiv(world, setting, person, ON_ART, now)
    else:
        tuberculosis.draw_tb_time(setting, person, now)


@inner
def tb_event_with_art(world: World, setting: Record, person: Record, now: float) -> bool:
    """The main kernel's `Event` for TB."""
    lives_on = tuberculosis.tb_event(world, setting, person, now)
    if lives_on:
        go_on_after_tb_event(world, setting, person, now)
    return lives_on


@inner
def live_through_month(
    world: World, setting: Record, slot: int, in_life: Event, in_tb: Event
) -> None:
    """Take a person's events in order of time, until the month ends or they die."""
    person, step, alive = world.people[slot], world.state.step, True
    while alive and min(person.life_time, person.tb_time) < step + 1:
        if person.life_time <= person.tb_time:
            alive = in_life(world, setting, person, float(person.life_time))
        elif not in_tb(world, setting, person, float(person.tb_time)):
            tally = tuberculosis.tally_now(world, setting)
            tally.deaths[person.sex, person.age, person.hiv, person.mdr, person.place] += 1
            age = tuberculosis.age_in_years(person, person.tb_time)
            count_at_age(tally.health.tb_deaths_by_age, age)
            alive = False
    if alive:
        file_person(world, slot)
    else:
        if person.tb == TREATED:
            now = float(min(person.life_time, person.tb_time))
            tuberculosis.count_second_line(world, setting, person, -1, now)
        world.state.counts[person.sex, person.age, person.hiv] -= 1
        count_living(world, person.tb, person.hiv, -1)
        list_vacancy(world, person.house)
        move_out(world, slot)
        remove_person(world, slot)


@inner
def enter(world: World, setting: Record, key: Key, founder: bool) -> None:
    """Add a 15-year-old, or one of the adults of any age with whom the run starts."""
    now, sex = float(world.state.step), int(uniform(key, codes.TRAIT, SEX) < 0.5)
    age, months = 0, AGE_LIMITS[0]
    if founder:
        age = pick(setting.initial_ages[sex], uniform(key, codes.TRAIT, AGE_GROUP))
        months = AGE_LIMITS[age] + uniform(key, codes.TRAIT, AGE) * (
            AGE_LIMITS[age + 1] - AGE_LIMITS[age]
        )
    slot = add_person(world, key, now - months)
    size = setting.household_scale * math.exp(
        setting.household_exponent * uniform(key, codes.TRAIT, HOUSEHOLD)
    )
    move_in(world, slot, house_with_vacancy(world, math.ceil(size)))
    person = world.people[slot]
    person.sex, person.age, person.hiv = sex, age, NO_HIV
    person.tb, person.mdr, person.place = UNINFECTED, 0, codes.UNKNOWN
    person.infected_at, person.art_source = codes.CANNOT_PROGRESS, USUAL_CARE
    person.tb_draws = person.life_draws = 0
    person.visiting = codes.NOT_WORKED_OUT
    world.state.counts[sex, age, NO_HIV] += 1
    count_living(world, UNINFECTED, NO_HIV, 1)

    infected = uniform(key, codes.TRAIT, INFECTED)
    if founder and uniform(key, codes.TRAIT, ILL) < setting.diseased_share:
        tuberculosis.fall_ill(world, setting, person, now)
    elif founder and infected < setting.infected_share:
        person.tb = LATENT
    elif not founder and infected < setting.infected_at_15:
        _infect_in_childhood(world, setting, person)
    draw_life_time(setting, person, world.state.step, now)
    tuberculosis.draw_tb_time(setting, person, now)
    file_person(world, slot)


@inner
def _infect_in_childhood(world: World, setting: Record, person: Record) -> None:
    """Supplement 2.9.6."""
    step = world.state.step
    when = step - setting.months_infected_at_15 * uniform(person.key, codes.TRAIT, WHEN_INFECTED)
    tuberculosis.become_latent(person, when)
    if step > setting.mdr_step:
        share = setting.mdr_share
        if when >= setting.mdr_step:
            share = world.state.mdr_share[int(when) % CHILDHOOD_MONTHS]
        person.mdr = int(uniform(person.key, codes.TRAIT, RESISTANT) < share)
