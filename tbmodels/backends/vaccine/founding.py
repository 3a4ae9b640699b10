"""The population when HIV starts, drawn from the twin."""

import numpy as np

from tbmodels.backends.vaccine import individuals
from tbmodels.backends.vaccine import records as codes
from tbmodels.core.arrays import Floats, Integers, Record
from tbmodels.core.compiler.decorators import lean_kernel
from tbmodels.core.individuals.random import subkey, uniform
from tbmodels.core.individuals.world import DISEASED, LATENT, UNINFECTED, World
from tbmodels.core.natural_history.hiv import NO_HIV
from tbmodels.core.time_steps import MONTHS_PER_YEAR

# Stands for an empty cell, so that nothing is divided by 0.
TINY = 1e-30


def populate(world: World, setting: Record, before_hiv: Floats) -> None:
    """Draw people from the twin's state, of shape (classes, HIV, TB, blocks, 8)."""
    rng, expected = np.random.default_rng(world.state["key"]), before_hiv[:, NO_HIV].ravel()
    counts = rng.multinomial(max(round(expected.sum()), 1), expected / expected.sum())
    cells = np.repeat(np.arange(len(counts)), counts)
    # Shuffled only if there are households, which fill in this order.
    cells = rng.permutation(cells) if setting["household_share"] else cells
    years = np.full(len(cells), np.inf)
    if setting["highest_progression"]["stages"].any():
        with np.errstate(divide="ignore"):
            years = rng.exponential(size=len(cells)) / _restart_rates(setting, before_hiv)[cells]
    _found(world, setting, cells, years)


def _restart_rates(setting: Record, before_hiv: Floats) -> Floats:
    """For each cell, the infections in a year that start the stages, for each latent person.

    The twin has no time since infection. Without these, nobody's infection would be recent, and
    TB would take years to regain its level.
    """
    people = before_hiv[:, NO_HIV].reshape(codes.CLASSES, 3, codes.COHORTS)
    in_mine, rates = np.arange(codes.CLASSES) == codes.AT_MINE, np.zeros_like(people)
    for place, contact in ((in_mine, "mine_contact"), (~in_mine, "community_contact")):
        here = np.maximum(people[place], TINY)
        force = setting[contact] * here[:, DISEASED].sum() / here.sum()
        first_infections = here[:, UNINFECTED] / here[:, LATENT]
        rates[place, LATENT] = force * (first_infections + setting["reinfection"])
    return rates.ravel()


@lean_kernel
def _found(world: World, setting: Record, cells: Integers, years_infected: Floats) -> None:
    for number in range(len(cells)):
        key = subkey(world.state.key, codes.TRAIT, number)
        compartment, cohort = divmod(cells[number], codes.COHORTS)
        age = max(cohort - uniform(key, codes.TRAIT, individuals.AGE), 0.0)
        infected_at = world.state.step - MONTHS_PER_YEAR * years_infected[number]
        individuals.enter(world, setting, key, age, compartment // 3, compartment % 3, infected_at)
