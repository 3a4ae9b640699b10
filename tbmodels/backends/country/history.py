"""The contact rate before the data begin, from the same country as it would be without HIV.

Its risk of infection is given, and changes steadily from 1970. The contact rate is whatever brings
that about. A given contact rate would make the level of TB hang on thirty years of compound growth,
and a fit would have to follow a thin, curved ridge.
"""

import numpy as np

from tbmodels.backends.country.population import grow_older, size_of
from tbmodels.backends.country.records import BANDS, NEGATIVE, NEWBORN, TALLY, TB_STATES, UNINFECTED
from tbmodels.backends.country.tuberculosis import Factors, growth_of, infectious_among, step_tb
from tbmodels.core.arrays import Record, fields
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import add_to, at_least, every_lane, lane_sum, load, store

WITHOUT_HIV = np.dtype(
    [
        ("people", np.float64, (TB_STATES, BANDS)),
        ("unread", TALLY),
        *fields(np.float64, "infectious", "growth"),
    ]
)


@inner
def step_without_hiv(setting: Record, trend: Record, step: Record, world: Record) -> float:
    """Returns the contact rate that gives this step's force of infection."""
    people, usual = world.people, Factors(1.0, 1.0, every_lane(1.0))
    contact_rate = trend.early_force / (world.infectious * world.growth)
    for state in range(TB_STATES):
        grow_older(people[state], load(step.ageing))
    present = size_of(people)
    births = at_least(load(step.people) - present, 0.0) * load(NEWBORN)
    scale = (load(step.people) - births) / present
    for state in range(TB_STATES):
        store(people[state], load(people[state]) * scale)
    add_to(people[UNINFECTED], births)
    step_tb(setting, trend, trend.early_force, usual, NEGATIVE, people, world.unread)
    contacts = lane_sum(size_of(people) * load(setting.infectiousness))
    infectious = lane_sum(infectious_among(setting, people)) / contacts
    world.growth, world.infectious = growth_of(infectious, world.infectious), infectious
    return float(contact_rate)
