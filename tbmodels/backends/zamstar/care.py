"""Starting TB treatment, the household visit that can follow, and the diffusion of behaviour."""

import math

from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.hiv import start_art
from tbmodels.backends.zamstar.people import age_of, file_person, stratum_of, tally_now, traits_of
from tbmodels.backends.zamstar.records import UNREACHED, VISITED
from tbmodels.backends.zamstar.tuberculosis import change_behaviour, current_cd4, offer_ipt
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.individuals.art_programmes import OWN_INTERVENTION, may_start_art
from tbmodels.core.individuals.calendar import NOBODY
from tbmodels.core.individuals.care import ROUNDING, changed_treatment, is_better
from tbmodels.core.individuals.contacts import notify
from tbmodels.core.individuals.health import set_tb
from tbmodels.core.individuals.prefetching import candidate
from tbmodels.core.individuals.random import subkey, uniform
from tbmodels.core.individuals.world import DISEASED, EMPTY, TREATED, World
from tbmodels.core.natural_history.hiv import NO_HIV

# Counts of the draws for what one person is offered.
CASE_FINDING, IPT, ART, BEHAVIOUR, OPEN_TO_DIFFUSION = range(5)
# A chance of one would need candidates without end.
HIGHEST_CONVERSION = 0.9999


@inner
def _start_treatment(world: World, setting: Record, person: Record) -> None:
    step, tally = world.state.step, tally_now(world, setting)
    tally.treatment_starts[stratum_of(setting, person, step)] += 1
    success, length = changed_treatment(world, person, False, person.tb_draws, step, traits_of)
    # It is rounded up, as the model's own length is.
    steps = math.ceil(length - ROUNDING) if length > 0 else setting.treatment_steps
    usual_success = setting.success[int(person.hiv != NO_HIV)]
    tally.better_first_line_courses += is_better(
        success, steps, usual_success, setting.treatment_steps
    )
    set_tb(world, person, TREATED)
    person.tb_time, person.episode_length = step + steps, success
    if may_start_art(person) and step >= setting.art_with_tb_step:
        start_art(world, setting, person)


@inner
def _see_housemate(world: World, setting: Record, person: Record) -> None:
    step = world.state.step
    series, age = subkey(person.key, codes.VISIT, step), age_of(person, step)
    tally_now(world, setting).people_screened += setting.case_finding > 0 and person.tb != TREATED
    if person.tb == DISEASED and uniform(series, codes.OFFER, CASE_FINDING) < setting.case_finding:
        tally_now(world, setting).found_by_screening += 1
        _start_treatment(world, setting, person)
    has_hiv = person.hiv != NO_HIV
    for_ipt = age < setting.ipt_under_age or (has_hiv and age >= setting.ipt_hiv_from_age)
    is_on_course = step < person.therapy_until
    if for_ipt and not is_on_course and uniform(series, codes.OFFER, IPT) < setting.visit_ipt:
        offer_ipt(world, setting, person, codes.IPT_AT_VISIT)
    for_art = may_start_art(person) and current_cd4(setting, person, step) < setting.art_threshold
    if for_art and uniform(series, codes.OFFER, ART) < setting.visit_art:
        start_art(world, setting, person)
        person.art_from_visit, person.art_source = True, OWN_INTERVENTION


@inner
def _visit_household(world: World, setting: Record, index_slot: int) -> None:
    state, step, case = world.state, world.state.step, world.people[index_slot]
    if not setting.visits_start <= step < setting.visits_end or world.houses[case.house].size == 1:
        return
    if uniform(case.key, codes.VISIT, step) >= setting.visit_coverage:
        return
    tally_now(world, setting).household_visits += 1
    member = world.houses[case.house].first_member
    while member != NOBODY:
        person = world.people[member]
        if member != index_slot:
            _see_housemate(world, setting, person)
        state.visited += not person.reach & VISITED
        state.visited_in_step[step] += 1
        person.reach |= VISITED
        if uniform(person.key, codes.OFFER, BEHAVIOUR) < setting.behaviour_coverage:
            change_behaviour(setting, person, step)
        file_person(world, member)
        member = world.housemates[member].next_member


@large_inner
def detect(world: World, setting: Record, slot: int) -> None:
    """Start a case on treatment, and visit their household if the scenario does."""
    _start_treatment(world, setting, world.people[slot])
    _visit_household(world, setting, slot)
    notify(world, world.people[slot])
    file_person(world, slot)


@inner
def treat_screened(world: World, setting: Record, slot: int) -> None:
    """A case whom a screening programme has found is like any other who is detected."""
    tally_now(world, setting).found_by_screening += 1
    detect(world, setting, slot)


@inner
def treat_contact(world: World, setting: Record, slot: int) -> None:
    """Their household has just been seen, so nothing more follows."""
    tally_now(world, setting).found_by_screening += 1
    _start_treatment(world, setting, world.people[slot])
    file_person(world, slot)


@inner
def spreaders(world: World, setting: Record) -> int:
    """Counted before a step's visits."""
    state = world.state
    if not setting.diffusion_is_brief:
        return int(state.visited)
    count = 0
    for recent in range(max(state.step - setting.treatment_steps, 0), state.step):
        count += state.visited_in_step[recent]
    return count


@inner
def diffuse(world: World, setting: Record, spreading: int) -> None:
    """Convert people who were never visited, at a rate that grows with `spreading`."""
    state, step = world.state, world.state.step
    if step >= setting.visits_end or state.alive == 0:
        return
    chance = setting.diffusion * min(spreading / state.alive, 1.0)
    hazard = -math.log1p(-min(chance, HIGHEST_CONVERSION))
    series, number = subkey(state.key, codes.DIFFUSION, step), 0
    slot, height = candidate(world, series, number, 0.0)
    while height < hazard:
        person = world.people[slot]
        unreached = world.marks[slot] != EMPTY and person.reach == UNREACHED
        if (
            unreached
            and uniform(person.key, codes.OFFER, OPEN_TO_DIFFUSION) < setting.diffusion_coverage
        ):
            person.reach = codes.CONVERTED
            change_behaviour(setting, person, step)
            file_person(world, slot)
        number += 1
        slot, height = candidate(world, series, number, height)
