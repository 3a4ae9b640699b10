"""The ZAMSTAR model, in steps of 0.1 year: due outcomes, new disease, transmission, recording."""

from tbmodels.backends.zamstar import care, demography, people, tuberculosis
from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.census import count_houses, record_for_survey, take_census
from tbmodels.backends.zamstar.hiv import spread_hiv, start_art, stop_art
from tbmodels.backends.zamstar.parameters import STEPS_PER_YEAR
from tbmodels.backends.zamstar.programmes import (
    change_risks,
    give_services,
    see_contacts,
    settle_art,
)
from tbmodels.backends.zamstar.transmission import transmit
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, lean_kernel
from tbmodels.core.individuals.branching import Engine, reserve_while_paired
from tbmodels.core.individuals.calendar import NOBODY
from tbmodels.core.individuals.health import count_at_age, count_step_lived, set_tb
from tbmodels.core.individuals.prefetching import list_due, listed_slot, next_due
from tbmodels.core.individuals.programmes import find_offers
from tbmodels.core.individuals.world import DISEASED, LATENT, TREATED, World, has_room
from tbmodels.core.natural_history.hiv import ON_ART

# The survey's tally follows the reported ones, and comes before the one that nobody reads.
SURVEY_TALLY = -2


@inner
def _end_of_tb_stage(world: World, setting: Record, slot: int) -> bool:
    """Returns whether the person lives on."""
    person, step = world.people[slot], world.state.step
    if person.tb == TREATED:
        return tuberculosis.end_treatment(world, setting, person, step)
    if person.fate == codes.DETECTION:
        care.detect(world, setting, slot)
    elif person.fate == codes.SELF_CURE:
        set_tb(world, person, LATENT)
        tuberculosis.become_latent(setting, person, step)
    return bool(person.fate != codes.DEATH)


@inner
def _settle_what_is_due(world: World, setting: Record, slot: int) -> None:
    person, step = world.people[slot], world.state.step
    if min(person.natural_death, person.hiv_death) < step + 1:
        if person.hiv_death < person.natural_death:
            health = people.tally_now(world, setting).health
            count_at_age(health.hiv_deaths_by_age, people.age_in_years(person, step))
        people.remove(world, setting, slot)
        return
    ends_now = (person.tb == DISEASED or person.tb == TREATED) and person.tb_time <= step
    if ends_now and not _end_of_tb_stage(world, setting, slot):
        tally = people.tally_now(world, setting)
        tally.deaths[people.stratum_of(setting, person, step)] += 1
        count_at_age(tally.health.tb_deaths_by_age, people.age_in_years(person, step))
        people.remove(world, setting, slot)
        return
    if 0 < person.ipt_until <= step:
        tuberculosis.end_ipt(setting, person)
    if person.hiv_time < step + 1:
        if person.hiv == ON_ART:
            stop_art(world, setting, person)
        else:
            start_art(world, setting, person)
    person.hiv_death = max(person.hiv_death, step + 1)
    people.file_person(world, slot)


@inner
def _run_step(world: World, setting: Record, births: int, houses: int, moves: int) -> None:
    slots, spreading = world.state.slots, care.spreaders(world, setting)
    demography.give_birth(world, setting, births, houses)
    give_services(world, setting)
    slot = next_due(world, NOBODY)
    while slot != NOBODY:
        _settle_what_is_due(world, setting, slot)
        slot = next_due(world, slot)
    see_contacts(world, setting)
    demography.follow_growth_curve(world, setting)
    demography.move_house(world, setting, moves, slots)
    spread_hiv(world, setting)
    settle_art(world, setting)
    care.diffuse(world, setting, spreading)
    # All that can still be due in this step is a candidate onset.
    for position in range(list_due(world)):
        slot = listed_slot(world, position)
        tuberculosis.try_onset(world, setting, world.people[slot])
        people.file_person(world, slot)
    change_risks(world, setting)
    transmit(world, setting)
    count_step_lived(world, people.tally_now(world, setting), STEPS_PER_YEAR)


@lean_kernel
def _advance(world: World, setting: Record, end_step: int) -> None:
    state = world.state
    while state.step < end_step:
        births = demography.births_due(world, setting)
        houses = demography.houses_due(world, setting)
        moves = demography.moves_due(world, setting)
        # A mover who finds every house full builds one.
        if not has_room(
            world, births + houses + moves + demography.room_for_clones(setting, state.step)
        ):
            return
        reserve_while_paired(world, setting.paired_step, STEPS_PER_YEAR)
        find_offers(world)
        _run_step(world, setting, births, houses, moves)
        is_mid_year = (state.step + 1) % STEPS_PER_YEAR == STEPS_PER_YEAR // 2
        if (is_mid_year or state.is_by_step) and state.step >= setting.first_reported_step:
            tally = people.tally_now(world, setting)
            take_census(world, setting, tally)
            if setting.counts_houses:
                count_houses(world, tally)
        record_for_survey(world, setting, world.tallies[SURVEY_TALLY])
        state.step += 1
        people.count_birthdays(world, setting)


ENGINE = Engine(codes.STATE, codes.PERSON, codes.TALLY, _advance, extra_tallies=1)
