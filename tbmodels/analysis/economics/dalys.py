"""From a model's record of health to disability-adjusted life years (DALYs)."""

from collections.abc import Mapping

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.health import (
    AGES,
    HIV_DEATHS,
    HIV_STATES,
    INSTANT_CURES,
    ON_TREATMENT,
    ONSETS,
    PERSON_YEARS,
    TB_DEATHS,
    TB_STATES,
    UNTREATED_TB,
    WELL,
)
from tbmodels.study.costs_schema import Health, Weights

AFTER_TB = "yld_after_tb"
PARTS = ("yll_tb", "yll_hiv", "yld_tb", "yld_treatment", "yld_hiv", AFTER_TB)
EVENTS = {"tb_cases": ONSETS, "tb_deaths": TB_DEATHS, "hiv_deaths": HIV_DEATHS}


def discount_factors(years: int, rate: float) -> Floats:
    """For each year of the window. The first is not discounted."""
    factors: Floats = np.exp(-rate * np.arange(years))
    return factors


def _years_left(health: Health, rate: float) -> Floats:
    """At each whole age, discounted to that age."""
    ages, expected = np.array([(row.age, row.life_expectancy) for row in health.life_table]).T
    years: Floats = np.interp(np.arange(AGES), ages, expected)
    return -np.expm1(-rate * years) / rate if rate else years


def _weights_by_state(weights: Weights) -> Floats:
    """By state of TB, and then of HIV."""
    treated, treated_with_hiv = (
        usual if own is None else own
        for own, usual in (
            (weights.on_treatment, weights.tb),
            (weights.on_treatment_with_hiv, weights.tb_with_hiv),
        )
    )
    table = np.zeros((TB_STATES, HIV_STATES))
    table[WELL] = 0.0, weights.untreated_hiv, weights.on_art
    table[UNTREATED_TB] = weights.tb, weights.tb_with_hiv, weights.tb_with_hiv
    table[ON_TREATMENT] = treated, treated_with_hiv, treated_with_hiv
    return table


def burden(record: Mapping[str, Floats], health: Health, rate: float) -> Floats:
    """`PARTS`, discounted, and then `EVENTS`, along a last axis.

    The record has shape (runs, arms, groups, years), for the years of the window alone.
    """
    factors, left = discount_factors(record[ONSETS].shape[-1], rate), _years_left(health, rate)
    total = {name: _summed(values * factors) for name, values in record.items()}
    lived = total[PERSON_YEARS].reshape(*total[PERSON_YEARS].shape[:2], TB_STATES, HIV_STATES)
    lived[:, :, ON_TREATMENT] += total[INSTANT_CURES] * health.treatment_years
    lived[:, :, WELL] -= total[INSTANT_CURES] * health.treatment_years
    disabled = _summed(lived * _weights_by_state(health.weights))
    # From onset, since counting recoveries would penalise a cure that comes within the window.
    survivors = total[ONSETS] - total[TB_DEATHS]
    parts = [
        _summed(total[TB_DEATHS] * left),
        _summed(total[HIV_DEATHS] * left),
        *(disabled[..., state] for state in (UNTREATED_TB, ON_TREATMENT, WELL)),
        _summed(survivors * left) * health.weights.after_tb * health.after_tb,
    ]
    events = [_summed(_summed(record[name])) for name in EVENTS.values()]
    return np.stack([*parts, *events], axis=-1)


def _summed(values: Floats) -> Floats:
    """In one memory layout, so that a run's sum does not depend on the others in its batch."""
    total: Floats = np.ascontiguousarray(values).sum(axis=-1)
    return total
