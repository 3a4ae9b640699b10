"""A second kernel, whose events follow the authors' program where it differs from their paper.

It shares the months, transmission and waiting times of the main kernel, which knows nothing of it.
Those waits are drawn at the highest rates, so a mechanism here only decides what an event does.
"""

import math

from tbmodels.backends.clinic import life, tuberculosis
from tbmodels.backends.clinic import records as codes
from tbmodels.backends.clinic.kernel import run_months
from tbmodels.backends.clinic.transmission import susceptibility
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, lean_kernel
from tbmodels.core.individuals.branching import Engine
from tbmodels.core.individuals.calendar import NEVER
from tbmodels.core.individuals.random import exponential
from tbmodels.core.individuals.world import DISEASED, LATENT, TREATED, World
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART
from tbmodels.core.time_steps import MONTHS_PER_YEAR


@inner
def _clear_predecessor(person: Record) -> None:
    if person.noted_key != person.key:
        person.noted_key, person.cancelled_death = person.key, math.inf
        person.episode_hiv, person.has_been_ill = NO_HIV, person.tb == DISEASED


@inner
def date_of_hiv_death(setting: Record, person: Record, now: float) -> float:
    """If TB brought no ART. There is none if the usual care would have brought ART in time."""
    wait = exponential(person.key, codes.CANCELLED_DEATH, person.tb_draws)
    death = min(now + wait / setting.as_programmed.untreated_hiv_death, NEVER)
    until_art = exponential(person.key, codes.USUAL_ART, person.tb_draws)
    while now < death:
        end = min(math.floor(now) + 1, death)
        until_art -= life.hiv_move_hazard(setting, person, int(now)) * (end - now)
        if until_art < 0:
            return math.inf
        now = end
    return float(death)


@inner
def treatment_start_in_steps(setting: Record, hiv: int, step: int) -> float:
    """The hazard of starting treatment, which goes from early to late in yearly steps."""
    taken = (step - setting.treatment_step) // MONTHS_PER_YEAR + 1
    late = min(max(taken / setting.as_programmed.treatment_steps, 0.0), 1.0)
    return float(
        (1 - late) * setting.treatment_start[0, hiv] + late * setting.treatment_start[1, hiv]
    )


@inner
def _progress(world: World, setting: Record, person: Record, now: float) -> None:
    is_from_childhood = person.place == codes.UNKNOWN and not person.has_been_ill
    if not (is_from_childhood and setting.as_programmed.mild_childhood_infection):
        curve = tuberculosis.curve_now(setting, person, world.state.step)
        tuberculosis.latent_event(world, setting, person, now, curve)
    elif now - person.infected_at >= MONTHS_PER_YEAR:
        curve = setting.progression[codes.EARLY, NO_HIV]
        tuberculosis.latent_event(world, setting, person, now, curve)


@inner
def _programmed_tb_event(world: World, setting: Record, person: Record, now: float) -> bool:
    _clear_predecessor(person)
    program, step, before = setting.as_programmed, world.state.step, person.tb
    if before == TREATED:
        if not tuberculosis.end_treatment(world, setting, person, now):
            return False
        if person.tb == DISEASED and program.smear_redrawn:
            tuberculosis.draw_smear(setting, person)
    elif now >= person.cancelled_death:
        person.tb_time = math.inf
        return True
    elif before == LATENT:
        _progress(world, setting, person, now)
    else:
        hiv = person.episode_hiv if program.art_at_onset else person.hiv
        starting = treatment_start_in_steps(setting, hiv, step)
        if not tuberculosis.disease_event(world, setting, person, now, hiv, starting):
            return False

    begins_episode = person.tb == DISEASED and before != DISEASED
    if begins_episode:
        person.episode_hiv, person.has_been_ill = person.hiv, True
    is_time_for_art = begins_episode if program.art_at_onset else person.tb == TREATED
    if is_time_for_art and life.tb_brings_art(setting, person, step):
        if program.cancelled_death_stops_tb:
            person.cancelled_death = date_of_hiv_death(setting, person, now)
        life.change_hiv(world, setting, person, ON_ART, now)
    else:
        tuberculosis.draw_tb_time(setting, person, now)
    return True


@inner
def _programmed_life_event(world: World, setting: Record, person: Record, now: float) -> bool:
    """Past the date of a cancelled death, a person only ages."""
    _clear_predecessor(person)
    if now < person.cancelled_death:
        return life.life_event(world, setting, person, now)
    if person.age < codes.AGES - 1 and now >= life.next_birthday(person):
        life.recount(world, person, person.age + 1, person.hiv)
    person.life_time = life.next_birthday(person) if person.age < codes.AGES - 1 else math.inf
    return True


@inner
def _programmed_at_home(setting: Record, person: Record, step: int) -> float:
    is_from_childhood = person.tb == LATENT and person.place == codes.UNKNOWN
    if is_from_childhood and setting.as_programmed.mild_childhood_infection:
        return 0.0
    return susceptibility(setting, person, step)


@lean_kernel
def _advance(world: World, setting: Record, end_step: int) -> None:
    run_months(
        world, setting, end_step, _programmed_life_event, _programmed_tb_event, _programmed_at_home
    )


ENGINE = Engine(codes.STATE, codes.PERSON_AS_PROGRAMMED, codes.TALLY, _advance)
