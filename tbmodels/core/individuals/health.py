"""Keeping the record of `core/health.py` at the cost of events, and not of people times steps."""

import numpy as np

from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.health import AGES, HIV_STATES, TB_STATES
from tbmodels.core.individuals.world import LATENT, World
from tbmodels.core.natural_history.hiv import ON_ART

# For a model's state: the living, by state of TB and of HIV.
LIVING = ("living", np.int64, (TB_STATES, HIV_STATES))


@inner
def count_living(world: World, tb: int, hiv: int, change: int) -> None:
    """The uninfected and the latent are both well, so a move between them needs no count."""
    world.state.living[max(tb - LATENT, 0), hiv] += change


@inner
def set_tb(world: World, person: Record, tb: int) -> None:
    """Change someone's state of TB, and the counts of the living with it."""
    count_living(world, person.tb, person.hiv, -1)
    person.tb = tb
    count_living(world, tb, person.hiv, 1)


@inner
def set_hiv(world: World, person: Record, hiv: int) -> None:
    """Change someone's state of HIV, and the counts of the living with it."""
    count_living(world, person.tb, person.hiv, -1)
    person.hiv = hiv
    count_living(world, person.tb, hiv, 1)


@inner
def count_at_age(by_age: Floats, years: float) -> None:
    """Share one event between the whole ages on either side of an exact age."""
    years = min(max(years, 0.0), AGES - 1.0)
    younger = min(int(years), AGES - 2)
    by_age[younger] += younger + 1 - years
    by_age[younger + 1] += years - younger


@inner
def count_step_lived(world: World, tally: Record, steps_per_year: int) -> None:
    """Add one step's person-years, by state of health and on ART."""
    on_art = 0
    for tb in range(TB_STATES):
        on_art += world.state.living[tb, ON_ART]
        for hiv in range(HIV_STATES):
            people = world.state.living[tb, hiv]
            tally.health.person_years_by_health[tb, hiv] += people * (1 / steps_per_year)
    tally.art_person_years += on_art / steps_per_year
