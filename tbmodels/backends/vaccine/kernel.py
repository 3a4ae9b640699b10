"""The individual model, month by month."""

import numpy as np

from tbmodels.backends.vaccine import individuals
from tbmodels.backends.vaccine import records as codes
from tbmodels.backends.vaccine.individuals import (
    age_in_years,
    draw_tb_time,
    file_person,
    stratum_of,
    tally_now,
)
from tbmodels.backends.vaccine.records import IN_MINE_MARK
from tbmodels.core.arrays import Floats, Integers, Record, Records
from tbmodels.core.compilation import inner, lean_kernel
from tbmodels.core.engine import policies
from tbmodels.core.engine.branching import Engine
from tbmodels.core.engine.calendar import NOBODY
from tbmodels.core.engine.households import first_exposed, next_exposed
from tbmodels.core.engine.policies import ABOVE_THRESHOLD, HAS_ART, WAITING_FOR_ART, apply_policy
from tbmodels.core.engine.prefetching import (
    candidate,
    candidate_ahead,
    fetch_candidate_ahead,
    list_due,
    list_marked,
    listed_slot,
    prefetch,
)
from tbmodels.core.engine.random import Key, below, poisson, subkey, uniform
from tbmodels.core.engine.world import (
    DISEASED,
    EMPTY,
    INFECTIOUS,
    LATENT,
    UNINFECTED,
    World,
    anyone,
    has_room,
    reserve_while_paired,
    skip_person,
)
from tbmodels.core.hazards import MONTHS_PER_YEAR
from tbmodels.core.hiv import NO_HIV, STAGE_CEILINGS, STAGED_ART, STAGED_STATES

# If so many tries find nobody eligible, the month's other doses go to waste.
MOST_TRIES = 10_000
# Counts of an exposure's draws.
TAKES, PROGRESSES, WHEN = range(3)


def populate(world: World, setting: Record, before_hiv: Floats) -> None:
    """Draw people from the twin's state, of shape (classes, HIV, TB, blocks, 8)."""
    rng, expected = np.random.default_rng(world.state["key"]), before_hiv[:, NO_HIV].ravel()
    counts = rng.multinomial(max(round(expected.sum()), 1), expected / expected.sum())
    cells = np.repeat(np.arange(len(counts)), counts)
    # Shuffled only if there are households, which fill in this order.
    _found(world, setting, rng.permutation(cells) if setting["household_share"] else cells)


@lean_kernel
def _found(world: World, setting: Record, cells: Integers) -> None:
    for number in range(len(cells)):
        key = subkey(world.state.key, codes.TRAIT, number)
        compartment, cohort = divmod(cells[number], codes.COHORTS)
        age = max(cohort - uniform(key, codes.TRAIT, individuals.AGE), 0.0)
        individuals.enter(world, setting, key, age, compartment // 3, compartment % 3)


@inner
def expose(world: World, setting: Record, slot: int, series: Key) -> None:
    person, step = world.people[slot], world.state.step
    risk = policies.infection_risk(setting.policy, person, step)
    if person.tb == DISEASED or (risk < 1 and uniform(series, 0, TAKES) >= risk):
        return
    chance = setting.fast[
        individuals.sex_of(person), int(age_in_years(person, step) >= setting.older_age)
    ]
    chance *= setting.tb_multiplier[person.hiv] * (
        setting.reinfection if person.tb == LATENT else 1.0
    )
    falls_ill = uniform(series, 0, PROGRESSES) < min(chance, 1.0) * policies.onset_risk(
        setting.policy, person, step
    )
    if person.tb == LATENT and not person.cured and not falls_ill:
        return
    if person.tb == UNINFECTED:
        tally_now(world, setting).first_infections[stratum_of(person, step)] += 1
    person.cured = False
    individuals.change_state(world, person, person.hiv, LATENT)
    # At a random time in the month, so that a case is counted for its true length on average.
    now = step + uniform(series, 0, WHEN)
    if falls_ill:
        individuals.fall_ill(world, setting, person, now)
    else:
        draw_tb_time(setting, person, now)
    file_person(world, slot)


@inner
def infect_housemates(world: World, setting: Record) -> None:
    """Cases that began this month wait for the next."""
    step = world.state.step
    hazard = (
        setting.community_contact
        * setting.household_share
        / (setting.household_size - 1)
        / MONTHS_PER_YEAR
    )
    for position in range(list_marked(world, INFECTIOUS)):
        case = world.people[listed_slot(world, position)]
        series, exposed = subkey(case.key, codes.AT_HOME, step), 0
        is_new = case.onset_step == step
        member = NOBODY if is_new else first_exposed(world, case.house, hazard, series)
        while member != NOBODY:
            exposed += 1
            if world.marks[member] != IN_MINE_MARK:
                expose(world, setting, member, subkey(series, 1, exposed))
            member = next_exposed(world, member, hazard, series, exposed)


@inner
def transmit(world: World, setting: Record) -> None:
    state = world.state
    contact = setting.community_contact * (1 - setting.household_share)
    community = contact * state.infectious[0] / max(state.present[0], 1) / MONTHS_PER_YEAR
    mine = setting.mine_contact * state.infectious[1] / max(state.present[1], 1) / MONTHS_PER_YEAR
    if setting.household_share > 0:
        infect_housemates(world, setting)
    series, number = subkey(state.key, codes.EXPOSURE, state.step), 0
    slot, height = candidate(world, series, number, 0.0)
    while height < max(community, mine):
        mark = world.marks[slot]
        if mark != EMPTY and height < (mine if mark == IN_MINE_MARK else community):
            expose(world, setting, slot, subkey(series, 2, number))
        if height < community:
            fetch_candidate_ahead(world, number)
        else:  # only those in the mine can be exposed, so nobody else is worth fetching
            later = candidate_ahead(world, number)
            prefetch(world.people, later * (world.marks[later] == IN_MINE_MARK))
        number += 1
        slot, height = candidate(world, series, number, height)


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
def scale_up_art(world: World, setting: Record, slot: int) -> None:
    individuals.change_hiv(world, setting, world.people[slot], STAGED_ART, float(world.state.step))
    file_person(world, slot)


@inner
def cure(world: World, setting: Record, slot: int) -> None:
    world.people[slot].cured = True
    draw_tb_time(setting, world.people[slot], float(world.state.step))
    file_person(world, slot)


@inner
def take_census(world: World, setting: Record) -> None:
    """From the counts by year of birth, so that nobody is visited."""
    tally, year = tally_now(world, setting), world.state.step // MONTHS_PER_YEAR
    for age in range(codes.COHORTS + 1):
        band, cohort = individuals.BAND_AT_MONTH[age * MONTHS_PER_YEAR], year - age + codes.COHORTS
        for kind in range(codes.CLASSES):
            for hiv in range(STAGED_STATES):
                counts = world.state.cohorts[cohort, kind, hiv]
                tally.population[kind, band, hiv] += (
                    counts[UNINFECTED] + counts[LATENT] + counts[DISEASED]
                )
                tally.uninfected[kind, band, hiv] += counts[UNINFECTED]
                tally.prevalent[kind, band, hiv] += counts[DISEASED]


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
