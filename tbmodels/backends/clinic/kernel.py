"""The clinic model, month by month."""

from tbmodels.backends.clinic import records as codes
from tbmodels.backends.clinic.life import (
    change_hiv,
    draw_life_time,
    enter,
    file_person,
    live_through_month,
)
from tbmodels.backends.clinic.records import CLINIC, DISEASED, ELSEWHERE, HOME, LATENT, UNINFECTED
from tbmodels.backends.clinic.transmission import clinic_minutes, transmit
from tbmodels.backends.clinic.tuberculosis import draw_tb_time, tally_now
from tbmodels.core.arrays import Record
from tbmodels.core.compilation import inner, lean_kernel
from tbmodels.core.engine import policies
from tbmodels.core.engine.branching import PAIRED_YEARS, Engine
from tbmodels.core.engine.calendar import NOBODY
from tbmodels.core.engine.prefetching import next_due
from tbmodels.core.engine.random import below, poisson, subkey, uniform
from tbmodels.core.engine.world import EMPTY, World, has_room, skip_person
from tbmodels.core.hazards import MONTHS_PER_YEAR
from tbmodels.core.hiv import NO_HIV, ON_ART, UNTREATED_HIV


@inner
def arrivals(world: World, setting: Record) -> int:
    """Those who restore the population's size; or once it grows, candidates for a birth."""
    state = world.state
    if state.step == 0 or state.step < setting.growth_step:
        return int(max(setting.initial_size - state.alive, 0))
    return poisson(setting.births * state.slots, state.key, codes.BIRTHS, state.step)


@inner
def admit(world: World, setting: Record, count: int) -> None:
    state, slots = world.state, world.state.slots
    series = subkey(state.key, codes.NEW_PERSON, state.step)
    growing = state.step > 0 and state.step >= setting.growth_step
    for number in range(count):
        if growing and world.marks[below(slots, series, codes.BIRTHS, number)] == EMPTY:
            skip_person(world)
        else:
            enter(world, setting, subkey(series, codes.NEW_PERSON, number), state.step == 0)


@inner
def change_everyone(world: World, setting: Record) -> None:
    """What visits the whole population: introducing HIV and MDR, and policies."""
    step, now, policy = world.state.step, float(world.state.step), setting.policy
    if step != setting.hiv_step and step != setting.mdr_step and not policies.acts_in(policy, step):
        return
    eligible = treated = 0
    for slot in range(world.state.slots):
        person = world.people[slot]
        if (
            world.marks[slot] != EMPTY
            and person.hiv != NO_HIV
            and policies.art_covers(policy, person, now)
        ):
            eligible, treated = eligible + 1, treated + (person.hiv == ON_ART)
    art_chance = policies.art_chance(policy, world.state, eligible, treated)
    for slot in range(world.state.slots):
        if world.marks[slot] == EMPTY:
            continue
        person = world.people[slot]
        if step == setting.hiv_step:
            if (
                uniform(person.key, codes.SEEDED_HIV, 0)
                < setting.initial_hiv[person.sex, person.age]
            ):
                change_hiv(world, setting, person, UNTREATED_HIV, now)
            else:
                draw_life_time(setting, person, step, now)
        if step == setting.mdr_step and person.tb != UNINFECTED:
            person.mdr = int(uniform(person.key, codes.SEEDED_MDR, 0) < setting.mdr_share)
            if person.mdr and person.tb == codes.TREATED:
                draw_tb_time(setting, person, now)
        cured = policies.visit(
            policy, person, person.hiv != NO_HIV, person.tb <= LATENT, person.tb == LATENT, step
        )
        if cured:
            person.can_progress = False
            draw_tb_time(setting, person, now)
        if person.hiv == UNTREATED_HIV and policies.starts_art(policy, person, art_chance, step):
            change_hiv(world, setting, person, ON_ART, now)
        file_person(world, slot)


@inner
def take_census(world: World, setting: Record) -> None:
    tally, step = tally_now(world, setting), world.state.step
    for slot in range(world.state.slots):
        if world.marks[slot] == EMPTY:
            continue
        person = world.people[slot]
        sex, age, hiv = person.sex, person.age, person.hiv
        tally.population[sex, age, hiv] += 1
        tally.uninfected[sex, age, hiv] += person.tb == UNINFECTED
        at_home = setting.household_minutes * (world.houses[person.house].size - 1)
        control = setting.control_contact[hiv] if step >= setting.control_step else 1.0
        # As in transmission, only a case's visiting group is looked up.
        in_clinic = (
            control
            * (setting.clinic_minutes[sex, hiv, 0] + setting.clinic_minutes[sex, hiv, 1])
            / 2
        )
        if person.tb == DISEASED:
            in_clinic = (
                control * clinic_minutes(setting, person, step) * setting.clinic_factor_with_tb
            )
            tally.prevalent[sex, age, hiv, person.mdr] += 1
            tally.case_contact_minutes[person.mdr, HOME] += at_home
            tally.case_contact_minutes[person.mdr, CLINIC] += in_clinic
            tally.case_contact_minutes[person.mdr, ELSEWHERE] += setting.other_minutes[
                sex, age, hiv
            ]
        tally.contact_minutes[sex, age, hiv, HOME] += at_home
        tally.contact_minutes[sex, age, hiv, CLINIC] += in_clinic
        tally.contact_minutes[sex, age, hiv, ELSEWHERE] += setting.other_minutes[sex, age, hiv]


@lean_kernel
def advance(world: World, setting: Record, end_step: int) -> None:
    state = world.state
    while state.step < end_step:
        count = arrivals(world, setting)
        if not has_room(world, count):
            return
        state.reserving = 0 <= state.step - setting.paired_step < PAIRED_YEARS * MONTHS_PER_YEAR
        admit(world, setting, count)
        change_everyone(world, setting)
        reported = state.step - setting.first_reported_step
        if reported >= 0 and reported % MONTHS_PER_YEAR == MONTHS_PER_YEAR // 2:
            take_census(world, setting)
        transmit(world, setting)
        slot = next_due(world, NOBODY)
        while slot != NOBODY:
            live_through_month(world, setting, slot)
            slot = next_due(world, slot)
        state.step += 1


ENGINE = Engine(codes.STATE, codes.PERSON, codes.TALLY, advance)
