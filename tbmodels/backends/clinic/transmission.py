"""A month's infections at home, in clinics and elsewhere (supplement 2.7 and 2.10)."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from tbmodels.backends.clinic import records as codes
from tbmodels.backends.clinic import tuberculosis
from tbmodels.backends.clinic.life import file_person
from tbmodels.backends.clinic.records import AGES, CLINIC, ELSEWHERE, HIV_STATES, SEXES
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals import prefetching
from tbmodels.core.individuals.calendar import NOBODY
from tbmodels.core.individuals.households import first_exposed, next_exposed
from tbmodels.core.individuals.programmes import infection_risk
from tbmodels.core.individuals.random import subkey, uniform
from tbmodels.core.individuals.world import EMPTY, INFECTIOUS, LATENT, UNINFECTED, World

MONTHS_BETWEEN_SWITCHES = 6

Susceptibility: TypeAlias = Callable[[Record, Record, int], float]


class Air(NamedTuple):
    """In one kind of place: the hazard per minute there, its MDR share, and the most minutes."""

    hazard: float
    mdr_share: float
    most_minutes: float


@inner
def _group_in_period(setting: Record, person: Record, period: int) -> int:
    """Switching with chance p is drawing afresh with chance 2p, so look back to the last draw."""
    redraw, first = 2 * setting.switch_chance, max(int(person.born), 0) // MONTHS_BETWEEN_SWITCHES
    while redraw > 0 and period > max(first, person.visiting // 2):
        chance = uniform(person.key, codes.VISITING, period)
        if chance < redraw:
            return int(chance < redraw / 2)
        period -= 1
    if person.visiting != codes.NOT_WORKED_OUT:
        return int(person.visiting % 2)
    return int(uniform(person.key, codes.VISITING, first) < 0.5)


@inner
def visiting_group(setting: Record, person: Record, step: int) -> int:
    """0 for someone who visits clinics seldom in these six months, and 1 for often."""
    period = step // MONTHS_BETWEEN_SWITCHES
    if person.visiting // 2 != period:
        person.visiting = 2 * period + _group_in_period(setting, person, period)
    return int(person.visiting % 2)


@inner
def contact_kept(setting: Record, hiv: int, step: int) -> float:
    """The share of their usual time in clinics that infection control leaves people with."""
    return float(setting.control_contact[hiv]) if step >= setting.control_step else 1.0


@inner
def clinic_minutes(setting: Record, person: Record, step: int) -> float:
    """Without TB."""
    usual = setting.clinic_minutes[person.sex, person.hiv, visiting_group(setting, person, step)]
    return float(usual * contact_kept(setting, person.hiv, step))


@inner
def susceptibility(setting: Record, person: Record, step: int) -> float:
    """The chance that an exposure infects this person."""
    protected = infection_risk(setting.products, person, step)
    if person.tb == UNINFECTED:
        return protected
    if person.tb != LATENT or person.infected_at == step:
        return 0.0
    return float(protected * setting.reinfection[int(step >= setting.hiv_trend_step), person.hiv])


@inner
def _infect(world: World, setting: Record, slot: int, mdr: int, place: int) -> None:
    person = world.people[slot]
    step = world.state.step
    tally = tuberculosis.tally_now(world, setting)
    tally.infections[person.sex, person.age, person.hiv, mdr, place] += 1
    if person.tb == UNINFECTED:
        tally.first_infections[person.sex, person.age, person.hiv] += 1
    tuberculosis.become_latent(person, float(step))
    person.mdr = mdr
    person.place = place
    person.tb_draws = (step + 1) * tuberculosis.DRAWS_PER_INFECTION
    tuberculosis.progress_from_infection(world, setting, person)
    file_person(world, slot)


@inner
def _infect_at_home(
    world: World, setting: Record, case: Record, hazard: float, at_home: Susceptibility
) -> None:
    step = world.state.step
    series, exposed = subkey(case.key, codes.AT_HOME, step), 0
    member = first_exposed(world, case.house, hazard, series)
    while member != NOBODY:
        exposed += 1
        own = hazard * at_home(setting, world.people[member], step)
        if own >= hazard or uniform(series, 1, exposed) * math.expm1(-hazard) > math.expm1(-own):
            _infect(world, setting, member, case.mdr, codes.HOME)
        member = next_exposed(world, member, hazard, series, exposed)


@inner
def _infect_in_place(world: World, setting: Record, air: Air, place: int) -> None:
    step = world.state.step
    series = subkey(
        world.state.key, codes.IN_CLINIC if place == CLINIC else codes.IN_OTHER_PLACES, step
    )
    number = 0
    slot, height = prefetching.candidate(world, series, number, 0.0)
    while height < air.hazard * air.most_minutes:
        prefetching.fetch_candidate_ahead(world, number)
        if world.marks[slot] != EMPTY:
            person = world.people[slot]
            hazard = air.hazard * susceptibility(setting, person, step)
            if place == ELSEWHERE:
                hazard *= setting.other_minutes[person.sex, person.age, person.hiv]
            else:
                hazard *= clinic_minutes(setting, person, step)
            if height < hazard:
                mdr = int(uniform(series, codes.STRAIN, number) < air.mdr_share)
                _infect(world, setting, slot, mdr, place)
        number += 1
        slot, height = prefetching.candidate(world, series, number, height)


@inner
def _everyones_minutes(world: World, setting: Record) -> tuple[float, float, float, float]:
    """Summed and highest minutes, in clinics and elsewhere. Half are in each visiting group."""
    in_clinic = elsewhere = most_in_clinic = most_elsewhere = 0.0
    for sex in range(SEXES):
        for age in range(AGES):
            for hiv in range(HIV_STATES):
                count = world.state.counts[sex, age, hiv]
                other = setting.other_minutes[sex, age, hiv]
                low, high = setting.clinic_minutes[sex, hiv, 0], setting.clinic_minutes[sex, hiv, 1]
                kept = contact_kept(setting, hiv, world.state.step)
                in_clinic += count * kept * (low + high) / 2
                elsewhere += count * other
                most_in_clinic = max(most_in_clinic, max(low, high) * kept)
                most_elsewhere = max(most_elsewhere, other)
    return in_clinic, elsewhere, most_in_clinic, most_elsewhere


@inner
def _air_of(
    per_minute: float, infectious: float, mdr: float, everyone: float, most_minutes: float
) -> Air:
    if infectious <= 0 or everyone <= 0:
        return Air(0.0, 0.0, 0.0)
    return Air(per_minute * min(infectious / everyone, 1.0), mdr / infectious, most_minutes)


@inner
def transmit(world: World, setting: Record, at_home: Susceptibility) -> None:
    """Infect each case's housemates, and then others in clinics and elsewhere."""
    state, step = world.state, world.state.step
    in_clinic, elsewhere, most_in_clinic, most_elsewhere = _everyones_minutes(world, setting)
    clinic_cases = clinic_mdr = other_cases = other_mdr = 0.0
    secular = tuberculosis.trend(setting, step)
    cases = prefetching.list_marked(world, INFECTIOUS)
    for position in range(cases):
        prefetching.fetch_households(world, position, cases)
        case = world.people[prefetching.listed_slot(world, position)]
        weight = 1.0 if case.smear else setting.smear_negative_infectiousness
        minutes = clinic_minutes(setting, case, step)
        in_clinic += minutes * (setting.clinic_factor_with_tb - 1)
        in_clinic_now = weight * minutes * setting.clinic_factor_with_tb
        elsewhere_now = weight * setting.other_minutes[case.sex, case.age, case.hiv]
        clinic_cases = clinic_cases + in_clinic_now
        clinic_mdr = clinic_mdr + in_clinic_now * case.mdr
        other_cases, other_mdr = other_cases + elsewhere_now, other_mdr + elsewhere_now * case.mdr
        home_hazard = setting.home_hazard * secular * weight * case.infectiousness
        _infect_at_home(world, setting, case, home_hazard, at_home)

    control = setting.control_transmission if step >= setting.control_step else 1.0
    clinics = _air_of(
        setting.clinic_hazard * secular * control,
        clinic_cases,
        clinic_mdr,
        in_clinic,
        most_in_clinic,
    )
    others = _air_of(
        setting.other_hazard * secular, other_cases, other_mdr, elsewhere, most_elsewhere
    )
    state.mdr_share[step % codes.CHILDHOOD_MONTHS] = others.mdr_share
    _infect_in_place(world, setting, clinics, CLINIC)
    _infect_in_place(world, setting, others, ELSEWHERE)
