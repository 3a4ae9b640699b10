"""A step's infections: at home, and between age groups in the community."""

import math

from tbmodels.backends.zamstar import people
from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.parameters import MIXING_GROUPS
from tbmodels.backends.zamstar.tuberculosis import become_latent, try_onset_at_once
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals import prefetching
from tbmodels.core.individuals.calendar import NOBODY
from tbmodels.core.individuals.households import first_exposed, next_exposed
from tbmodels.core.individuals.programmes import infection_risk
from tbmodels.core.individuals.random import subkey, uniform
from tbmodels.core.individuals.world import EMPTY, INFECTIOUS, LATENT, UNINFECTED, World
from tbmodels.core.natural_history.hiv import NO_HIV

SCHOOL_AGE_BAND = 1
# The factor would have no bound once more infections are due than there are people to have them.
HIGHEST_REDRAW_FACTOR = 2.0


@inner
def _expose(world: World, setting: Record, slot: int) -> None:
    """One draw for each person and step decides whether exposure takes, from whatever source."""
    person, step = world.people[slot], world.state.step
    if person.tb != UNINFECTED and (person.tb != LATENT or person.tb_since > step):
        return
    has_hiv = person.hiv != NO_HIV
    chance = infection_risk(setting.products, person, step)
    if person.tb == LATENT and (setting.protection_with_hiv or not has_hiv):
        chance *= 1 - setting.protection
    if uniform(person.key, codes.IN_COMMUNITY, step) < chance:
        stratum, tally = people.stratum_of(setting, person, step), people.tally_now(world, setting)
        is_first = int(person.latency == codes.NEVER_INFECTED)
        tally.infections[stratum] += 1
        tally.first_infections[stratum] += is_first
        people.count_never_infected(world, setting, person, -is_first)
        world.state.child_infections += stratum[0] == SCHOOL_AGE_BAND
        become_latent(setting, person, step)
        if setting.progression.immediate > 0:
            try_onset_at_once(world, setting, person)
        people.file_person(world, slot)


@inner
def _infect_at_home(
    world: World, setting: Record, case: Record, hazard: float, waiting: int
) -> int:
    """Each exposure waits until the next is found, by when its person has been fetched.

    Takes and returns the one who waits.
    """
    series, exposed = subkey(case.key, codes.AT_HOME, world.state.step), 0
    member = first_exposed(world, case.house, hazard, series)
    while member != NOBODY:
        prefetching.prefetch(world.people, member)
        if waiting != NOBODY:
            _expose(world, setting, waiting)
        waiting, exposed = member, exposed + 1
        member = next_exposed(world, member, hazard, series, exposed)
    return waiting


@inner
def _spread_from_cases(world: World, setting: Record) -> tuple[int, int]:
    """Returns the housemates of smear-negative cases, and of smear-positive ones."""
    state, step = world.state, world.state.step
    for group in range(MIXING_GROUPS):
        state.infectious[group] = 0.0
    housemates = of_positive = 0
    cases, waiting = prefetching.list_marked(world, INFECTIOUS), NOBODY
    for position in range(cases):
        prefetching.fetch_households(world, position, cases)
        case = world.people[prefetching.listed_slot(world, position)]
        if case.tb_since < step:
            weight = 1.0 if case.smear else setting.smear_negative_infectiousness
            state.infectious[setting.group_at[people.age_of(case, step)]] += weight
            hazard = state.redraw_factor * setting.household * weight
            waiting = _infect_at_home(world, setting, case, hazard, waiting)
            others = world.houses[case.house].size - 1
            housemates, of_positive = housemates + others, of_positive + others * case.smear
    if waiting != NOBODY:
        _expose(world, setting, waiting)
    return housemates - of_positive, of_positive


@inner
def _infect_in_community(world: World, setting: Record) -> None:
    state, step = world.state, world.state.step
    highest = 0.0
    for group in range(MIXING_GROUPS):
        state.force[group] = 0.0
        for other in range(MIXING_GROUPS):
            prevalence = state.infectious[other] / max(state.in_group[other], 1)
            state.force[group] += setting.mixing[group, other] * prevalence
        highest = max(highest, state.force[group])
    series, number, factor = subkey(state.key, codes.IN_COMMUNITY, step), 0, state.redraw_factor
    slot, height = prefetching.candidate(world, series, number, 0.0)
    while height < factor * highest:
        prefetching.fetch_candidate_ahead(world, number)
        if world.marks[slot] != EMPTY:
            group = setting.group_at[people.age_of(world.people[slot], step)]
            if height < factor * state.force[group]:
                _expose(world, setting, slot)
        number += 1
        slot, height = prefetching.candidate(world, series, number, height)


@inner
def _update_redraw_factor(state: Record, setting: Record, housemates: tuple[int, int]) -> None:
    """Move towards the factor on all hazards at which as many are exposed as the hazards sum to.

    The author's program draws that many different people, so a second hit goes to someone else.
    """
    at_home = (setting.household * setting.smear_negative_infectiousness, setting.household)
    wanted = exposed = 0.0
    for smear in range(len(at_home)):
        wanted += housemates[smear] * at_home[smear]
        exposed -= housemates[smear] * math.expm1(-state.redraw_factor * at_home[smear])
    for group in range(MIXING_GROUPS):
        wanted += state.in_group[group] * state.force[group]
        exposed -= state.in_group[group] * math.expm1(-state.redraw_factor * state.force[group])
    if exposed > 0:
        state.redraw_factor = min(state.redraw_factor * wanted / exposed, HIGHEST_REDRAW_FACTOR)


@inner
def transmit(world: World, setting: Record) -> None:
    """Infect at home and then in the community, and set the next step's factor for second hits."""
    world.state.child_infections = 0
    housemates = _spread_from_cases(world, setting)
    _infect_in_community(world, setting)
    _update_redraw_factor(world.state, setting, housemates)
