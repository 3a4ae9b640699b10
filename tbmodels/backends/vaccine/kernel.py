"""The individual model, month by month."""

from tbmodels.backends.vaccine import individuals
from tbmodels.backends.vaccine import records as codes
from tbmodels.backends.vaccine.census import take_census
from tbmodels.backends.vaccine.individuals import age_in_years, draw_tb_time, file_person, tally_now
from tbmodels.backends.vaccine.transmission import transmit
from tbmodels.core.arrays import Record, Records
from tbmodels.core.compilation import inner, lean_kernel
from tbmodels.core.engine.art_series import SCALE_UP, USUAL_CARE, follow_art_series
from tbmodels.core.engine.branching import Engine, reserve_while_paired
from tbmodels.core.engine.policies import (
    ABOVE_THRESHOLD,
    HAS_ART,
    WAITING_FOR_ART,
    apply_policy,
    doses_due,
)
from tbmodels.core.engine.prefetching import list_due, listed_slot
from tbmodels.core.engine.random import below, poisson, subkey
from tbmodels.core.engine.world import EMPTY, World, anyone, has_room, skip_person
from tbmodels.core.hazards import MONTHS_PER_YEAR
from tbmodels.core.hiv import ADVANCED_BELOW, STAGE_CEILINGS, STAGED_ART

# If so many tries find nobody eligible, the month's other doses go to waste.
MOST_TRIES = 10_000


@inner
def vaccinate_community(world: World, setting: Record) -> None:
    """After the month's exposures, which the miners' doses also come too late for."""
    step = world.state.step
    series, left, tries = subkey(world.state.key, codes.DOSES, step), setting.doses[step], 0
    tally_now(world, setting).doses += left
    for attempt in range(left * MOST_TRIES if world.state.alive > 0 else 0):
        person = world.people[anyone(world, subkey(series, 0, attempt))]
        of_age = setting.community_min_age <= age_in_years(person, step) < setting.community_max_age
        tries += 1
        if (
            of_age
            and setting.community_reaches[person.kind] > 0
            and individuals.wants_dose(setting, person, step)
        ):
            individuals.give_dose(setting, person, step, step + 0.5)
            left, tries = left - 1, 0
        if left == 0 or tries == MOST_TRIES:
            return


@inner
def art_standing(setting: Record, person: Record, step: int) -> int:
    if STAGE_CEILINGS[person.hiv] > setting.policy.cd4_threshold:
        return ABOVE_THRESHOLD
    return HAS_ART if person.hiv == STAGED_ART else WAITING_FOR_ART


@inner
def is_advanced(setting: Record, person: Record, step: int) -> bool:
    stage = person.stage_before_art if person.hiv == STAGED_ART else person.hiv
    return bool(STAGE_CEILINGS[stage] <= ADVANCED_BELOW)


@inner
def stop_art(world: World, setting: Record, slot: int) -> None:
    person = world.people[slot]
    person.hiv_returns += 1
    person.art_source = USUAL_CARE
    individuals.change_hiv(world, setting, person, person.stage_before_art, float(world.state.step))
    file_person(world, slot)


@inner
def scale_up_art(world: World, setting: Record, slot: int) -> None:
    world.people[slot].art_source = SCALE_UP
    individuals.change_hiv(world, setting, world.people[slot], STAGED_ART, float(world.state.step))
    file_person(world, slot)


@inner
def cure(world: World, setting: Record, slot: int) -> None:
    world.people[slot].cured, world.people[slot].infected_at = True, codes.LONG_AGO
    draw_tb_time(setting, world.people[slot], float(world.state.step))
    file_person(world, slot)


@lean_kernel
def advance(world: World, setting: Record, end_step: int) -> None:
    state = world.state
    while state.step < end_step:
        step, slots = state.step, state.slots
        candidates = poisson(
            setting.births * slots / MONTHS_PER_YEAR, state.key, codes.BIRTHS, step
        )
        if not has_room(world, candidates):
            return
        reserve_while_paired(world, setting.paired_step, MONTHS_PER_YEAR)
        series = subkey(state.key, codes.NEW_PERSON, step)
        for number in range(candidates):
            if world.marks[below(slots, series, codes.BIRTHS, number)] == EMPTY:
                skip_person(world)
            else:
                individuals.be_born(world, setting, subkey(series, codes.NEW_PERSON, number))
        tally_now(world, setting).doses += doses_due(world, setting.policy)
        if step >= setting.art_series.start:
            now = float(step)
            follow_art_series(
                world, setting, now, art_standing, is_advanced, scale_up_art, stop_art
            )
        apply_policy(world, setting, art_standing, scale_up_art, cure)
        if step % MONTHS_PER_YEAR == MONTHS_PER_YEAR // 2 and step >= setting.first_reported_step:
            take_census(world, setting)
        transmit(world, setting)
        for position in range(list_due(world)):
            individuals.live_through_month(world, setting, listed_slot(world, position))
        if setting.strategy == codes.COMMUNITY:
            vaccinate_community(world, setting)
        state.step += 1


def _share_doses(settings: Records, arm: int) -> None:
    if settings["strategy"][arm] == codes.COMMUNITY:
        settings["doses"][arm] = settings["doses"][settings["dose_source"][arm]]


ENGINE = Engine(codes.STATE, codes.PERSON, codes.TALLY, advance, before_arm=_share_doses)
