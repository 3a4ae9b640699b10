"""The clinic model, month by month."""

from tbmodels.backends.clinic import life
from tbmodels.backends.clinic import records as codes
from tbmodels.backends.clinic.census import take_census
from tbmodels.backends.clinic.programmes import change_risks, give_services, see_contacts
from tbmodels.backends.clinic.transmission import Susceptibility, susceptibility, transmit
from tbmodels.backends.clinic.tuberculosis import count_second_line, draw_tb_time, tally_now
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, lean_kernel
from tbmodels.core.individuals.branching import Engine, reserve_while_paired
from tbmodels.core.individuals.prefetching import list_due, listed_slot
from tbmodels.core.individuals.programmes import find_offers
from tbmodels.core.individuals.random import below, poisson, subkey, uniform
from tbmodels.core.individuals.world import EMPTY, TREATED, UNINFECTED, World, has_room, skip_person
from tbmodels.core.natural_history.hiv import UNTREATED_HIV
from tbmodels.core.time_steps import MONTHS_PER_YEAR


@inner
def _arrivals(world: World, setting: Record) -> int:
    """Those who restore the population's size; or once it grows, candidates for a birth."""
    state = world.state
    if state.step == 0 or state.step < setting.growth_step:
        return int(max(setting.initial_size - state.alive, 0))
    return poisson(setting.births * state.slots, state.key, codes.BIRTHS, state.step)


@inner
def _admit(world: World, setting: Record, count: int) -> None:
    state, slots = world.state, world.state.slots
    series = subkey(state.key, codes.NEW_PERSON, state.step)
    growing = state.step > 0 and state.step >= setting.growth_step
    for number in range(count):
        if growing and world.marks[below(slots, series, codes.BIRTHS, number)] == EMPTY:
            skip_person(world)
        else:
            life.enter(world, setting, subkey(series, codes.NEW_PERSON, number), state.step == 0)


@inner
def _introduce_hiv(world: World, setting: Record, person: Record) -> None:
    step = world.state.step
    if uniform(person.key, codes.SEEDED_HIV, 0) < setting.initial_hiv[person.sex, person.age]:
        life.change_hiv(world, setting, person, UNTREATED_HIV, float(step))
    else:
        life.draw_life_time(setting, person, step, float(step))


@inner
def _introduce_hiv_and_mdr(world: World, setting: Record) -> None:
    step = world.state.step
    for slot in range(world.state.slots):
        if world.marks[slot] == EMPTY:
            continue
        person = world.people[slot]
        if step == setting.hiv_step:
            _introduce_hiv(world, setting, person)
        if step == setting.mdr_step and person.tb != UNINFECTED:
            person.mdr = int(uniform(person.key, codes.SEEDED_MDR, 0) < setting.mdr_share)
            if person.mdr and person.tb == TREATED:
                count_second_line(world, setting, person, 1, float(step))
                draw_tb_time(setting, person, float(step))
        life.file_person(world, slot)


@inner
def run_months(
    world: World,
    setting: Record,
    end_step: int,
    in_life: life.Event,
    in_tb: life.Event,
    at_home: Susceptibility,
) -> None:
    """The loop that both kernels share. It returns early if the world needs more room."""
    state = world.state
    while state.step < end_step:
        count = _arrivals(world, setting)
        if not has_room(world, count):
            return
        reserve_while_paired(world, setting.paired_step, MONTHS_PER_YEAR)
        find_offers(world)
        _admit(world, setting, count)
        tally_now(world, setting).second_line_years += state.on_second_line / MONTHS_PER_YEAR
        if state.step in (setting.hiv_step, setting.mdr_step):
            _introduce_hiv_and_mdr(world, setting)
        give_services(world, setting)
        reported = state.step - setting.first_reported_step
        is_mid_year = reported % MONTHS_PER_YEAR == MONTHS_PER_YEAR // 2
        if reported >= 0 and (is_mid_year or state.is_by_step):
            take_census(world, setting)
        transmit(world, setting, at_home)
        change_risks(world, setting)
        for position in range(list_due(world)):
            life.live_through_month(world, setting, listed_slot(world, position), in_life, in_tb)
        see_contacts(world, setting)
        state.step += 1


@lean_kernel
def _advance(world: World, setting: Record, end_step: int) -> None:
    run_months(world, setting, end_step, life.life_event, life.tb_event_with_art, susceptibility)


ENGINE = Engine(codes.STATE, codes.PERSON, codes.TALLY, _advance)
