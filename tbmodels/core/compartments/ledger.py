"""A check that a run gains and loses people only by births, deaths and migration."""

from typing import NamedTuple

import numpy as np

from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.frame import Count
from tbmodels.core.compartments.runs import run_scenarios, timeline_of
from tbmodels.core.compartments.structure import BIRTHS, DEATHS, HIV_DEATHS, OTHER_CHANGE
from tbmodels.core.schema import Section

SIGNS = {BIRTHS: 1, OTHER_CHANGE: 1, DEATHS: -1, HIV_DEATHS: -1}


class Ledger(NamedTuple):
    unaccounted_share: float
    """The largest share of people whom any step gains or loses in another way."""
    fewest_people: float
    """In any compartment, at the end of any step."""


def ledger_of(
    model: Declaration, intervention: Section, last_year: int, reference_year: int, draws: int = 1
) -> Ledger:
    """From the model's start, or from when its risk groups are formed."""
    first_year = model.groups_form_in if model.structure().risk_groups else model.start_year
    time = timeline_of(model, range(first_year, last_year + 1), reference_year, True)
    counts = [Count("events", name) for name in SIGNS]
    counts += [Count("people at the end", states=(state,)) for state in range(len(model.states))]
    (values,) = run_scenarios(model, [intervention], time, draws, tuple(counts))
    totals = values.sum(axis=(-2, -1))
    change, people = (
        totals[..., : len(SIGNS)] @ list(SIGNS.values()),
        totals[..., len(SIGNS) :].sum(-1),
    )
    unaccounted = (np.diff(people) - change[:, 1:]) / people[:, 1:]
    return Ledger(np.abs(unaccounted).max(), values[:, :, len(SIGNS) :].min())
