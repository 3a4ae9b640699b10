"""The population when HIV starts, drawn from the twin."""

import numpy as np

from tbmodels.backends.vaccine import individuals
from tbmodels.backends.vaccine import records as codes
from tbmodels.core.arrays import Floats, Integers, Record
from tbmodels.core.compilation import lean_kernel
from tbmodels.core.engine.random import subkey, uniform
from tbmodels.core.engine.world import World
from tbmodels.core.hiv import NO_HIV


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
