"""Births, the growth curve, and moves between households that keep their size distribution."""

import math

import numpy as np

from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.people import age_of, count_person, file_person, remove
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals.art_programmes import USUAL_CARE
from tbmodels.core.individuals.calendar import NOBODY
from tbmodels.core.individuals.households import build_house, move_in, move_out
from tbmodels.core.individuals.prefetching import CANDIDATES_AHEAD, prefetch
from tbmodels.core.individuals.random import Key, below, poisson, subkey, uniform
from tbmodels.core.individuals.world import (
    EMPTY,
    UNINFECTED,
    World,
    add_person,
    anyone,
    skip_person,
)
from tbmodels.core.natural_history.hiv import NO_HIV

MOST_TRIES, TRIES_AT_ONCE = 10_000, 4
# While slots are reserved, each step has room for this share of clones, and this many more.
RESERVED_SHARE, RESERVED_EXTRA = 0.003, 30
# Overcorrection ignores a gap from the curve of up to this share of the first population.
IGNORED_GAP = 0.0005
# Above Zambia's 2.3, and low enough for the population to stay near any curve.
HIGHEST_GAIN = 2.5


@inner
def _age_at_death(setting: Record, step: int, age: float, chance: float) -> float:
    """From the life table of the time, for someone who has reached an age."""
    alive, ages, last = setting.life_tables[step], setting.table_ages, setting.life_table_ages - 1
    upper = 1
    while upper < last and ages[upper] <= age:
        upper += 1
    slope = (alive[upper] - alive[upper - 1]) / (ages[upper] - ages[upper - 1])
    level = chance * (alive[upper - 1] + slope * (age - ages[upper - 1]))
    if level <= 0:
        return age
    while alive[upper] > level:
        upper += 1
    share = (alive[upper - 1] - level) / (alive[upper - 1] - alive[upper])
    return float(ages[upper - 1] + share * (ages[upper] - ages[upper - 1]))


@inner
def add_healthy(world: World, setting: Record, key: Key, age: int, house: int) -> int:
    """Add someone with neither infection, whose age is in steps. Returns their slot."""
    step = world.state.step
    slot = add_person(world, key, step - age)
    person = world.people[slot]
    lifetime = _age_at_death(setting, step, float(age), uniform(key, codes.TRAIT, 0))
    person.natural_death = max(step - age + lifetime, step)
    person.tb = UNINFECTED
    person.latency = codes.NEVER_INFECTED
    person.hiv = NO_HIV
    person.reach = codes.UNREACHED
    person.tb_time = person.hiv_time = person.hiv_death = math.inf
    person.tb_draws = person.art_draws = person.ipt_until = 0
    person.ipt, person.art_source = codes.NO_IPT, USUAL_CARE
    person.changed_behaviour = person.art_from_visit = False
    world.state.ever_added += 1
    count_person(world, setting, person, 1)
    move_in(world, slot, house)
    file_person(world, slot)
    return slot


@inner
def _house_by_weight(world: World, weights: Floats, series: Key) -> int:
    """A house drawn in proportion to the weight of its size, or a new one if all are full.

    A house's `flagged` counts its phantoms, who take up places for ever.
    """
    for first in range(0, MOST_TRIES, TRIES_AT_ONCE):
        # Last to first and without a branch, since no single try can be foreseen.
        chosen = NOBODY
        for back in range(TRIES_AT_ONCE):
            place = uniform(series, 1, first + TRIES_AT_ONCE - 1 - back) * world.state.houses
            house = int(place)
            home = world.houses[np.uint64(house)]
            # The fraction left over is a second random number.
            accepts = place - house < weights[np.uint64(home.size + home.flagged)]
            chosen += accepts * (house - chosen)
        if chosen != NOBODY:
            return chosen
    return build_house(world)


@inner
def births_due(world: World, setting: Record) -> int:
    """From the curve's size, so that every scenario has the same births."""
    step = world.state.step
    return poisson(setting.births[step] * setting.size[step], world.state.key, codes.BIRTHS, step)


@inner
def houses_due(world: World, setting: Record) -> int:
    """New houses, so that their number grows at the birth rate."""
    state = world.state
    return poisson(setting.births[state.step] * state.houses, state.key, codes.HOUSES, state.step)


@inner
def give_birth(world: World, setting: Record, births: int, houses: int) -> None:
    """Build the step's houses, and then place its newborns among all houses."""
    for _ in range(houses):
        build_house(world)
    series = subkey(world.state.key, codes.NEW_PERSON, world.state.step)
    for number in range(births):
        key = subkey(series, 0, number)
        add_healthy(
            world, setting, key, 0, _house_by_weight(world, world.state.newcomer_weight, key)
        )


@inner
def _gain_at(setting: Record, step: int, size: float) -> float:
    """People moved for each one off the curve. The author's program uses the growth so far."""
    if step >= setting.overcorrection_end:
        return 1.0
    return float(min(max(size / setting.size[0], 1.0), HIGHEST_GAIN))


@inner
def _correction(world: World, setting: Record, gap: int) -> int:
    """How many to remove or add, for a population this far above or below its curve."""
    step, alive = world.state.step, world.state.alive
    if step < setting.overcorrection_end and gap <= IGNORED_GAP * min(setting.size[0], alive):
        return 0
    return int(gap * _gain_at(setting, step, alive))


@inner
def room_for_clones(setting: Record, step: int) -> int:
    """The most that a step can add. It is the same in every scenario, so that slots stay paired."""
    size, migration = setting.size[step + 1], max(setting.migration[step], 0.0)
    growth = max(size - setting.size[step] * (1 + setting.births[step]), 0.0)
    gain = _gain_at(setting, step, size)
    share = RESERVED_SHARE * max(gain * (gain - 1), 1.0) + 2 * migration
    return int(share * size + gain * growth) + RESERVED_EXTRA


@inner
def _clone(world: World, setting: Record, series: Key) -> None:
    original = anyone(world, series)
    slot = add_person(world, series, 0.0)
    world.people[slot] = world.people[original]
    world.people[slot].key = series
    count_person(world, setting, world.people[slot], 1)
    move_in(world, slot, _house_by_weight(world, world.state.newcomer_weight, series))
    file_person(world, slot)


@inner
def _remove_at_random(world: World, setting: Record, count: int, series: Key) -> None:
    for number in range(min(count, world.state.alive)):
        remove(world, setting, anyone(world, subkey(series, 0, number)))


@inner
def _add_clones(world: World, setting: Record, count: int, series: Key) -> None:
    """Any beyond what there is room for wait for a later step.

    When overcorrecting, the original is anyone ever added, and a copy of the dead is a phantom.
    """
    state = world.state
    room = room_for_clones(setting, state.step)
    count = min(max(count, 0), room) if state.alive > 0 else 0
    for number in range(count):
        key = subkey(series, 0, number)
        is_dead = below(state.ever_added, key, codes.MIGRATION, 0) >= state.alive
        if is_dead and state.step < setting.overcorrection_end:
            world.houses[_house_by_weight(world, state.newcomer_weight, key)].flagged += 1
            skip_person(world)
        else:
            _clone(world, setting, key)
        state.ever_added += 1
    for _ in range((room - count) * state.reserving):
        skip_person(world)


@inner
def follow_growth_curve(world: World, setting: Record) -> None:
    """Remove or clone people at random, to bring the population to its curve."""
    state, step = world.state, world.state.step
    series, wanted = subkey(state.key, codes.MIGRATION, step), int(setting.size[step + 1])
    migrants = poisson(abs(setting.migration[step]) * setting.size[step], series, 0, 0)
    leaving = setting.migration[step] < 0
    if setting.explicit_migration:
        wanted = min(wanted, state.alive + (-migrants if leaving else migrants))
    excess = _correction(world, setting, state.alive - wanted)
    _remove_at_random(world, setting, excess, subkey(series, 1, 0))
    shortfall = _correction(world, setting, wanted - state.alive)
    _add_clones(world, setting, shortfall, subkey(series, 2, 0))
    if leaving and step < setting.overcorrection_end:
        _remove_at_random(world, setting, migrants, subkey(series, 3, 0))


@inner
def moves_due(world: World, setting: Record) -> int:
    """Candidates for moving house, some of which will fall on empty slots."""
    return poisson(
        setting.moves * world.state.slots, world.state.key, codes.MOVES, world.state.step
    )


@inner
def move_house(world: World, setting: Record, candidates: int, slots: int) -> None:
    """Move those whom the candidates fall on, among the slots that the step began with."""
    state = world.state
    series = subkey(subkey(state.key, codes.MOVES, state.step), codes.MOVES, 0)
    for number in range(candidates):
        later = below(slots, series, 0, number + CANDIDATES_AHEAD)
        prefetch(world.people, later)
        prefetch(world.housemates, later)
        prefetch(world.marks, later)
        slot = below(slots, series, 0, number)
        if world.marks[slot] == EMPTY:
            continue
        if not setting.only_adults_move or age_of(world.people[slot], state.step) >= codes.ADULT:
            move_out(world, slot)
            move_in(
                world, slot, _house_by_weight(world, state.mover_weight, subkey(series, 1, number))
            )
