"""The population at the start: households, ages, and TB near its equilibrium."""

import math

import numpy as np

from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.demography import add_healthy
from tbmodels.backends.zamstar.parameters import (
    ADULT_AGE,
    STEPS_PER_YEAR,
    Households,
    Resident,
    ZamstarParameters,
)
from tbmodels.backends.zamstar.people import count_never_infected, file_person
from tbmodels.backends.zamstar.tuberculosis import draw_onset, plan_end, start_episode
from tbmodels.core.arrays import Floats, Integers, Record
from tbmodels.core.compiler.decorators import inner, lean_kernel
from tbmodels.core.individuals.health import set_tb
from tbmodels.core.individuals.households import build_house
from tbmodels.core.individuals.random import below, subkey, uniform
from tbmodels.core.individuals.world import LARGEST_HOUSEHOLD, LATENT, TREATED, UNINFECTED, World
from tbmodels.core.programmes.policies import OLDEST

# Counts of the TRAIT draws; the first is for the age at death.
STATUS, SINCE, DORMANCY, STAGE = range(1, 5)
# A child's chance of being among the first cases, relative to an adult's.
CHILD_CASE_WEIGHT = 0.01
NEWTON_STEPS = 12


def populate(world: World, parameters: ZamstarParameters, setting: Record) -> None:
    """Fill an empty world, from the roster if there is one and otherwise from the tables."""
    rng, size = np.random.default_rng(world.state["key"]), parameters.population.initial_size
    if parameters.roster:
        sizes, years = _sampled(parameters.roster, size, rng)
    else:
        sizes, years = _synthesised(parameters.households, size, rng)
    movers, newcomers = _size_weights(sizes)
    world.state["mover_weight"] = movers / movers.max()
    world.state["newcomer_weight"] = newcomers / newcomers.max()
    world.state["redraw_factor"] = 1.0
    ages = (years * STEPS_PER_YEAR).astype(np.int64)
    _found(world, setting, sizes, ages, *_chances_by_age(setting, np.bincount(ages)))


def _chances_by_age(setting: Record, people: Integers) -> tuple[Floats, Floats]:
    """Of TB disease, and of latent infection as if drawn by weight without replacement."""
    ages = np.arange(len(people))
    case_weights = np.where(ages < codes.ADULT, CHILD_CASE_WEIGHT, 1.0)
    ill = setting["tb_prevalence"] * people.sum() * case_weights / (people @ case_weights)
    weights, scale = -np.expm1(-setting["initial_force"] * ages), 0.0
    for _ in range(NEWTON_STEPS):
        spared = people * np.exp(-scale * weights)
        if (slope := spared @ weights) > 1e-9:
            scale += (spared.sum() - (1 - setting["latent_share"]) * people.sum()) / slope
    return ill, -np.expm1(-scale * weights)


def _first_households(sizes: Integers, people: int) -> Integers:
    """Whole households up to the wanted number of people, the last cut short."""
    count = int(np.searchsorted(np.cumsum(sizes), people)) + 1
    return np.append(sizes[: count - 1], people - sizes[: count - 1].sum())


def _synthesised(
    households: Households, people: int, rng: np.random.Generator
) -> tuple[Integers, Floats]:
    def drawn(weights: tuple[float, ...], chances: Floats) -> Integers:
        return np.searchsorted(
            np.cumsum(weights), chances * sum(weights) * (1 - 1e-12), side="right"
        )

    sizes = _first_households(1 + drawn(households.size_percent, rng.random(people)), people)
    shares, limits = np.array(households.under_18_share), np.array(households.age_limits)
    is_child = rng.random(people) < shares[np.minimum(np.repeat(sizes, sizes), len(shares)) - 1]
    under_18 = sum(households.age_percent[: households.age_limits.index(ADULT_AGE)]) / sum(
        households.age_percent
    )
    within = rng.random(people)
    bands = drawn(
        households.age_percent,
        np.where(is_child, within * under_18, under_18 + within * (1 - under_18)),
    )
    return sizes, limits[bands] + rng.random(people) * np.diff(limits)[bands]


def _sampled(
    roster: tuple[Resident, ...], people: int, rng: np.random.Generator
) -> tuple[Integers, Floats]:
    _, house, members = np.unique(
        [row.household for row in roster], return_inverse=True, return_counts=True
    )
    ages = np.array([row.age for row in roster])[np.argsort(house, kind="stable")]
    chosen = rng.integers(len(members), size=people)
    sizes = _first_households(members[chosen], people)
    first_rows = (np.cumsum(members) - members)[chosen[: len(sizes)]]
    years = ages[np.arange(people) + np.repeat(first_rows - (np.cumsum(sizes) - sizes), sizes)]
    # Ages in whole years would otherwise all have their birthday in the same step.
    return sizes, np.minimum(years + rng.random(people) * (ages % 1 == 0).all(), OLDEST)


def _size_weights(sizes: Integers) -> tuple[Floats, Floats]:
    """By a house's size, the weights f and a under which moves and births keep these shares."""
    counts = np.bincount(sizes, minlength=LARGEST_HOUSEHOLD + 2).astype(float)
    larger = len(sizes) - np.cumsum(counts)
    # Empty houses count as if there were as many as occupied ones; a missing size as one house.
    counts[0] = len(sizes)
    above = np.append(counts[1:], 0) * np.arange(1, len(counts) + 1)
    return above / np.maximum(counts, 1), larger / np.maximum(counts, 1)


@inner
def _give_old_infection(setting: Record, person: Record, age: int) -> None:
    """Dated from a first infection, under a constant force."""
    force, chance = setting.initial_force, uniform(person.key, codes.TRAIT, SINCE)
    age_then = -math.log1p(chance * math.expm1(-force * age)) / force
    dormant = uniform(person.key, codes.TRAIT, DORMANCY) < setting.latent_share * setting.protection
    person.tb, person.tb_since = LATENT, math.floor(age_then - age)
    person.latency = codes.DORMANT if dormant else codes.LIVE
    draw_onset(setting, person, 0)


@inner
def _give_old_episode(world: World, setting: Record, person: Record) -> None:
    start_episode(world, setting, person, 0)
    elapsed = uniform(person.key, codes.TRAIT, STAGE) * person.episode_length
    person.tb_since = -1 - math.floor(elapsed)
    plan_end(person, person.episode_length, -1)


@lean_kernel
def _found(
    world: World, setting: Record, sizes: Integers, ages: Integers, ill: Floats, latent: Floats
) -> None:
    delay = setting.timing[0] * setting.episode_scale[0] * math.gamma(1 + 1 / setting.episode_shape)
    treated_per_case = setting.detection[0] * setting.treatment_steps / delay
    for size in sizes:
        house = build_house(world)
        for _ in range(size):
            age = ages[world.state.slots]
            key = subkey(world.state.key, codes.TRAIT, world.state.slots)
            slot = add_healthy(world, setting, key, age, house)
            person, chance = world.people[slot], uniform(key, codes.TRAIT, STATUS)
            if chance < ill[age]:
                _give_old_episode(world, setting, person)
            elif chance < ill[age] * (1 + treated_per_case):
                set_tb(world, person, TREATED)
                person.episode_length = 0.0
                person.tb_time = below(setting.treatment_steps, key, codes.TRAIT, STAGE)
            elif 1 - chance < latent[age]:
                _give_old_infection(setting, person, age)
            if person.tb != UNINFECTED:
                person.latency = person.latency if person.tb == LATENT else codes.LIVE
                count_never_infected(world, setting, person, -1)
            file_person(world, slot)
