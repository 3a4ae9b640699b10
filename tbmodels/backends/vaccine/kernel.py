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
from tbmodels.backends.vaccine.records import DISEASED, IN_MINE_MARK, LATENT, UNINFECTED
from tbmodels.core.arrays import Floats, Integers, Record, Records
from tbmodels.core.compilation import inner, lean_kernel
from tbmodels.core.engine import policies
from tbmodels.core.engine.branching import PAIRED_YEARS, Engine
from tbmodels.core.engine.calendar import NOBODY, next_with
from tbmodels.core.engine.households import first_exposed, next_exposed
from tbmodels.core.engine.prefetching import candidate, next_due
from tbmodels.core.engine.random import Key, below, next_candidate, poisson, subkey, uniform
from tbmodels.core.engine.world import EMPTY, INFECTIOUS, World, anyone, has_room, skip_person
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
    has_hiv = person.hiv != NO_HIV
    risk = policies.infection_risk(setting.policy, person, has_hiv, step)
    if person.tb == DISEASED or (risk < 1 and uniform(series, 0, TAKES) >= risk):
        return
    chance = setting.fast[
        individuals.sex_of(person), int(age_in_years(person, step) >= setting.older_age)
    ]
    chance *= setting.tb_multiplier[person.hiv] * (
        setting.reinfection if person.tb == LATENT else 1.0
    )
    falls_ill = uniform(series, 0, PROGRESSES) < min(chance, 1.0) * policies.onset_risk(
        setting.policy, person, has_hiv, step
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
    slot = next_with(world.marks, INFECTIOUS, NOBODY, world.state.slots)
    while slot != NOBODY:
        case = world.people[slot]
        series, exposed = subkey(case.key, codes.AT_HOME, step), 0
        is_new = case.onset_step == step
        member = NOBODY if is_new else first_exposed(world, case.house, hazard, series)
        while member != NOBODY:
            exposed += 1
            if world.marks[member] != IN_MINE_MARK:
                expose(world, setting, member, subkey(series, 1, exposed))
            member = next_exposed(world, member, hazard, series, exposed)
        slot = next_with(world.marks, INFECTIOUS, slot, world.state.slots)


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
        number += 1
        if height < community:
            slot, height = candidate(world, series, number, height)
        else:  # only those in the mine can be exposed, so few are worth fetching ahead
            slot, height = next_candidate(series, number, height, state.slots)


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
def for_art_scale_up(setting: Record, person: Record, step: int) -> bool:
    if person.hiv == NO_HIV or not policies.art_covers(setting.policy, person, step):
        return False
    return bool(STAGE_CEILINGS[person.hiv] <= setting.policy.cd4_threshold)


@inner
def apply_policy(world: World, setting: Record) -> None:
    step, policy = world.state.step, setting.policy
    eligible = treated = 0
    for slot in range(world.state.slots):
        if world.marks[slot] != EMPTY and for_art_scale_up(setting, world.people[slot], step):
            eligible, treated = eligible + 1, treated + (world.people[slot].hiv == STAGED_ART)
    art_chance = policies.art_chance(policy, world.state, eligible, treated)
    for slot in range(world.state.slots):
        if world.marks[slot] == EMPTY:
            continue
        person = world.people[slot]
        if policies.visit(
            policy, person, person.hiv != NO_HIV, person.tb <= LATENT, person.tb == LATENT, step
        ):
            person.cured = True
            draw_tb_time(setting, person, float(step))
        untreated = person.hiv != STAGED_ART and for_art_scale_up(setting, person, step)
        if untreated and policies.starts_art(policy, person, art_chance, step):
            individuals.change_hiv(world, setting, person, STAGED_ART, float(step))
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
        state.reserving = 0 <= step - setting.paired_step < PAIRED_YEARS * MONTHS_PER_YEAR
        series = subkey(state.key, codes.NEW_PERSON, step)
        for number in range(candidates):
            if world.marks[below(slots, series, codes.BIRTHS, number)] == EMPTY:
                skip_person(world)
            else:
                individuals.be_born(world, setting, subkey(series, codes.NEW_PERSON, number))
        if policies.acts_in(setting.policy, step):
            apply_policy(world, setting)
        if step % MONTHS_PER_YEAR == MONTHS_PER_YEAR // 2 and step >= setting.first_reported_step:
            take_census(world, setting)
        transmit(world, setting)
        slot = next_due(world, NOBODY)
        while slot != NOBODY:
            individuals.live_through_month(world, setting, slot)
            slot = next_due(world, slot)
        if setting.strategy == codes.COMMUNITY:
            vaccinate_community(world, setting)
        state.step += 1


def _share_doses(settings: Records, arm: int) -> None:
    if settings["strategy"][arm] == codes.COMMUNITY:
        settings["doses"][arm] = settings["doses"][settings["dose_source"][arm]]


ENGINE = Engine(codes.STATE, codes.PERSON, codes.TALLY, advance, before_arm=_share_doses)
