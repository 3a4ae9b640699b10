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
from tbmodels.backends.zamstar.people import age_of, file_person
from tbmodels.backends.zamstar.tuberculosis import draw_onset, start_episode
from tbmodels.core.arrays import Floats, Integers, Record
from tbmodels.core.compilation import inner, lean_kernel
from tbmodels.core.engine.households import build_house
from tbmodels.core.engine.random import exponential, subkey, uniform
from tbmodels.core.engine.world import LARGEST_HOUSEHOLD, World
from tbmodels.core.policies import OLDEST

# Counts of the TRAIT draws; the first is for the age at death.
STATUS, SINCE, DORMANCY, STAGE = range(1, 5)


def populate(world: World, parameters: ZamstarParameters, setting: Record) -> None:
    rng, size = np.random.default_rng(world.state["key"]), parameters.population.initial_size
    if parameters.roster:
        sizes, years = _sampled(parameters.roster, size, rng)
    else:
        sizes, years = _synthesised(parameters.households, size, rng)
    movers, newcomers = size_weights(sizes)
    world.state["mover_weight"], world.state["newcomer_weight"] = (
        movers / movers.max(),
        newcomers / newcomers.max(),
    )
    found(world, setting, sizes, (years * STEPS_PER_YEAR).astype(np.int64))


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


def size_weights(sizes: Integers) -> tuple[Floats, Floats]:
    """By a house's size, the weights f and a under which moves and births keep these shares."""
    counts = np.bincount(sizes, minlength=LARGEST_HOUSEHOLD + 2).astype(float)
    larger = len(sizes) - np.cumsum(counts)
    # Empty houses count as if there were as many as occupied ones; a missing size as one house.
    counts[0] = len(sizes)
    above = np.append(counts[1:], 0) * np.arange(1, len(counts) + 1)
    return above / np.maximum(counts, 1), larger / np.maximum(counts, 1)


@inner
def give_old_infection(setting: Record, person: Record, age: int) -> None:
    """As from a constant force of infection, and dropped if it would have progressed by now."""
    force = setting.initial_force
    since = -math.log1p(uniform(person.key, codes.TRAIT, SINCE) * math.expm1(-force * age)) / force
    fast = min(since, setting.fast_steps)
    past_hazard = fast * setting.fast_onset[age] + (since - fast) * setting.slow_onset
    dormant = uniform(person.key, codes.TRAIT, DORMANCY) < setting.latent_share * setting.protection
    if dormant or exponential(person.key, codes.TRAIT, STAGE) > past_hazard:
        person.tb, person.tb_since = codes.LATENT, -math.ceil(since)
        person.latency = codes.DORMANT if dormant else codes.LIVE
        draw_onset(setting, person, 0)


@lean_kernel
def found(world: World, setting: Record, sizes: Integers, ages: Integers) -> None:
    exposure, adults = 0.0, 0
    for size in sizes:
        house = build_house(world)
        for _ in range(size):
            age = ages[world.state.slots]
            add_healthy(
                world, setting, subkey(world.state.key, codes.TRAIT, world.state.slots), age, house
            )
            exposure -= math.expm1(-setting.initial_force * age)
            adults += age >= codes.AGE_15
    ill = setting.tb_prevalence * len(ages) / max(adults, 1)
    detected = setting.detection[0]
    episode = setting.episode_scale[0] * math.gamma(1 + 1 / setting.episode_shape)
    treated = (
        ill
        * detected
        * setting.treatment_steps
        / (episode * (1 - detected + detected * setting.timing[0]))
    )
    for slot in range(len(ages)):
        person = world.people[slot]
        age, chance = age_of(person, 0), uniform(person.key, codes.TRAIT, STATUS)
        infected = -math.expm1(-setting.initial_force * age) * setting.latent_share * len(ages)
        if age >= codes.AGE_15 and chance < ill:
            start_episode(setting, person, 0)
        elif age >= codes.AGE_15 and chance < ill + treated:
            person.tb, person.tb_time = (
                codes.TREATED,
                int(uniform(person.key, codes.TRAIT, STAGE) * setting.treatment_steps),
            )
        elif (1 - chance) * exposure < infected:
            give_old_infection(setting, person, age)
        file_person(world, slot)
