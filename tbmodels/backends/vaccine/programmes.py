"""What the engine's programmes and series of ART ask of a person in this model, and do to them."""

from tbmodels.backends.vaccine import individuals
from tbmodels.backends.vaccine import records as codes
from tbmodels.backends.vaccine.individuals import traits_of
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.individuals.art_programmes import interrupt_art, scale_up_art
from tbmodels.core.individuals.art_series import follow_art_series
from tbmodels.core.individuals.care import cover_with_risks
from tbmodels.core.individuals.health import count_step_lived
from tbmodels.core.individuals.policies import ABOVE_THRESHOLD, HAS_ART, WAITING_FOR_ART
from tbmodels.core.individuals.programmes import deliver, has_offers, nobody, onset_risk
from tbmodels.core.individuals.random import Key, exponential
from tbmodels.core.individuals.world import World
from tbmodels.core.natural_history.curves import time_to_onset
from tbmodels.core.natural_history.hiv import ADVANCED_BELOW, STAGE_CEILINGS, STAGED_ART
from tbmodels.core.time_steps import MONTHS_PER_YEAR


@inner
def _art_standing(setting: Record, person: Record, step: int, cd4_threshold: float) -> int:
    if person.hiv == STAGED_ART:
        return HAS_ART
    return ABOVE_THRESHOLD if STAGE_CEILINGS[person.hiv] > cd4_threshold else WAITING_FOR_ART


@inner
def _is_advanced(setting: Record, person: Record, step: int) -> bool:
    stage = person.stage_before_art if person.hiv == STAGED_ART else person.hiv
    return bool(STAGE_CEILINGS[stage] <= ADVANCED_BELOW)


@inner
def _is_joining(setting: Record, person: Record, step: int) -> bool:
    """Whether they first go to the mine in this month."""
    is_waiting = person.kind == codes.FUTURE_MINER and person.work_draws >= 0
    return bool(is_waiting and person.work_time < step + 1)


@large_inner
def _change_art(world: World, setting: Record, slot: int) -> None:
    """Start it, or stop it."""
    person = world.people[slot]
    is_stopping = person.hiv == STAGED_ART
    person.hiv_returns += is_stopping
    hiv = person.stage_before_art if is_stopping else STAGED_ART
    individuals.change_hiv(world, setting, person, hiv, float(world.state.step))
    individuals.file_person(world, slot)


@inner
def _cure(world: World, setting: Record, slot: int) -> None:
    world.people[slot].cured, world.people[slot].infected_at = True, codes.LONG_AGO
    individuals.draw_tb_time(setting, world.people[slot], float(world.state.step))
    individuals.file_person(world, slot)


@inner
def _treat(world: World, setting: Record, slot: int) -> None:
    person, now = world.people[slot], float(world.state.step)
    individuals.tally_now(world, setting).found_by_screening += 1
    individuals.cure_disease(world, setting, person, now)
    individuals.draw_tb_time(setting, person, now)
    individuals.file_person(world, slot)


@inner
def _add_risk(world: World, setting: Record, slot: int, excess: float, series: Key) -> None:
    person, step = world.people[slot], world.state.step
    if person.cured:
        return
    start = max(float(step), float(person.infected_at))
    excess *= setting.tb_multiplier[person.hiv] * onset_risk(setting.products, person, start)
    since = (start - person.infected_at) / MONTHS_PER_YEAR
    curve, budget = individuals.curve_of(setting, person, start), exponential(series, 0, 0) / excess
    now = start + MONTHS_PER_YEAR * time_to_onset(curve, since, budget)
    if now < min(step + 1, person.natural_death):
        individuals.fall_ill(world, setting, person, now)
        individuals.file_person(world, slot)


@inner
def change_risks(world: World, setting: Record) -> None:
    """After a month's infections, and before its other events."""
    if has_offers(world):
        tally = individuals.tally_now(world, setting)
        cover_with_risks(world, setting, tally, MONTHS_PER_YEAR, _add_risk, traits_of)


@inner
def give_services(world: World, setting: Record) -> None:
    """At the start of a month. Cases have no smear status, so a test has one sensitivity."""
    step, tally = world.state.step, individuals.tally_now(world, setting)
    if step >= setting.art_series.start:
        now = float(step)
        follow_art_series(
            world, setting, now, _art_standing, _is_advanced, _change_art, _change_art
        )
    if has_offers(world):
        deliver(world, setting, tally, _treat, _cure, nobody, _is_joining, nobody, traits_of)
        scale_up_art(world, setting, _art_standing, _change_art, traits_of)
        interrupt_art(world, setting, _art_standing, _change_art, _change_art, traits_of)
    count_step_lived(world, tally, MONTHS_PER_YEAR)
