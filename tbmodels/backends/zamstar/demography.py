"""Births, the growth curve, and moves between households that keep their size distribution."""

import math

from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.people import age_of, count_person, file_person, remove
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compilation import inner
from tbmodels.core.engine.households import build_house, move_in, move_out
from tbmodels.core.engine.random import Key, below, poisson, subkey, uniform
from tbmodels.core.engine.world import EMPTY, World, add_person, anyone, skip_person
from tbmodels.core.hiv import NO_HIV

MOST_TRIES = 10_000
# While slots are reserved, each step has room for this share of clones, and this many more.
RESERVED_SHARE, RESERVED_EXTRA = 0.003, 30


@inner
def age_at_death(setting: Record, step: int, age: float, chance: float) -> float:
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
    step = world.state.step
    slot = add_person(world, key, step - age)
    person = world.people[slot]
    lifetime = age_at_death(setting, step, float(age), uniform(key, codes.TRAIT, 0))
    person.natural_death = max(step - age + lifetime, step)
    person.tb, person.latency, person.hiv, person.reach = (
        codes.UNINFECTED,
        codes.LIVE,
        NO_HIV,
        codes.UNREACHED,
    )
    person.tb_time = person.hiv_time = person.hiv_death = math.inf
    person.tb_draws = person.art_draws = person.ipt_until = 0
    person.had_ipt = person.changed_behaviour = person.ipt_from_visit = person.art_from_visit = (
        False
    )
    count_person(world, setting, person, 1)
    move_in(world, slot, house)
    file_person(world, slot)
    return slot


@inner
def house_by_weight(world: World, weights: Floats, series: Key) -> int:
    """A house drawn in proportion to the weight of its size, or a new one if all are full."""
    for attempt in range(MOST_TRIES):
        house = below(world.state.houses, series, 1, attempt)
        if uniform(series, 2, attempt) < weights[world.houses[house].size]:
            return house
    return build_house(world)


@inner
def births_due(world: World, setting: Record) -> int:
    """From the curve's size, so that every scenario has the same births."""
    step = world.state.step
    return poisson(setting.births[step] * setting.size[step], world.state.key, codes.BIRTHS, step)


@inner
def houses_due(world: World, setting: Record) -> int:
    state = world.state
    return poisson(setting.births[state.step] * state.houses, state.key, codes.HOUSES, state.step)


@inner
def give_birth(world: World, setting: Record, births: int, houses: int) -> None:
    for _ in range(houses):
        build_house(world)
    series = subkey(world.state.key, codes.NEW_PERSON, world.state.step)
    for number in range(births):
        key = subkey(series, 0, number)
        add_healthy(
            world, setting, key, 0, house_by_weight(world, world.state.newcomer_weight, key)
        )


@inner
def room_for_clones(setting: Record, step: int) -> int:
    size, migration = setting.size[step + 1], max(setting.migration[step], 0.0)
    growth = max(size - setting.size[step] * (1 + setting.births[step]), 0.0)
    return int((RESERVED_SHARE + 2 * migration) * size + growth) + RESERVED_EXTRA


@inner
def clone(world: World, setting: Record, series: Key) -> None:
    original = anyone(world, series)
    slot = add_person(world, series, 0.0)
    world.people[slot] = world.people[original]
    world.people[slot].key = series
    count_person(world, setting, world.people[slot], 1)
    move_in(world, slot, house_by_weight(world, world.state.newcomer_weight, series))
    file_person(world, slot)


@inner
def follow_growth_curve(world: World, setting: Record) -> None:
    """Clones beyond what there is room for wait for a later step."""
    state, step = world.state, world.state.step
    series, wanted = subkey(state.key, codes.MIGRATION, step), int(setting.size[step + 1])
    if setting.explicit_migration:
        migrants = poisson(abs(setting.migration[step]) * setting.size[step], series, 0, 0)
        wanted = min(
            wanted, max(state.alive + int(math.copysign(migrants, setting.migration[step])), 0)
        )
    for number in range(state.alive - wanted):
        remove(world, setting, anyone(world, subkey(series, 1, number)))
    for number in range(room_for_clones(setting, step)):
        if 0 < state.alive < wanted:
            clone(world, setting, subkey(series, 2, number))
        else:
            skip_person(world)


@inner
def moves_due(world: World, setting: Record) -> int:
    return poisson(
        setting.moves * world.state.slots, world.state.key, codes.MOVES, world.state.step
    )


@inner
def move_house(world: World, setting: Record, candidates: int, slots: int) -> None:
    state = world.state
    series = subkey(subkey(state.key, codes.MOVES, state.step), codes.MOVES, 0)
    for number in range(candidates):
        slot = below(slots, series, 0, number)
        if world.marks[slot] == EMPTY:
            continue
        if not setting.only_adults_move or age_of(world.people[slot], state.step) >= codes.ADULT:
            move_out(world, slot)
            move_in(
                world, slot, house_by_weight(world, state.mover_weight, subkey(series, 1, number))
            )
