"""Programmes of the kind `risk_reduction`, as a table by week."""

import numpy as np

from tbmodels.backends.thibela.interventions import ThibelaIntervention
from tbmodels.backends.thibela.reach import eligible_strata
from tbmodels.backends.thibela.records import MAIN, OFF_ART, RISK_CHANGE, STRATA
from tbmodels.core.arrays import Records
from tbmodels.core.programmes.care import RiskReduction
from tbmodels.core.programmes.kinds import programmes_of
from tbmodels.core.programmes.offers import Clock, in_every_step
from tbmodels.core.programmes.shares import mean_factor


def risk_changes_of(intervention: ThibelaIntervention, clock: Clock, weeks: int) -> Records:
    """A record for each week, or none if the scenario has no such programme."""
    programmes = programmes_of(intervention).values()
    if not (changes := [own for own in programmes if isinstance(own, RiskReduction)]):
        return np.zeros(0, RISK_CHANGE)
    coverages, reached = np.zeros((weeks, len(changes))), np.zeros((2, STRATA, len(changes)))
    for position, own in enumerate(changes):
        offers = in_every_step(own, clock, weeks)
        coverages[offers["step"], position] = offers["coverage"]
        reached[MAIN, :, position] = eligible_strata(own)
        if own.hiv != "on_art":
            reached[OFF_ART, :, position] = eligible_strata(own)
    # Most weeks are alike, and so are most strata.
    levels, level_of = np.unique(coverages, axis=0, return_inverse=True)
    sorts, sort_of = np.unique(np.concatenate(reached), axis=0, return_inverse=True)
    distinct, factors = levels[:, np.newaxis] * sorts, np.array([own.factor for own in changes])
    means = [[mean_factor(own, factors, intervention.overlap) for own in row] for row in distinct]
    cells = level_of.reshape(weeks, 1, 1), sort_of.reshape(2, STRATA)
    table = np.zeros(weeks, RISK_CHANGE)
    table["factor"] = np.array(means)[cells]
    table["covered"] = distinct[..., factors < 1].sum(axis=-1)[cells]
    return table
