"""The DALYs of a cohort follow a closed form in every model."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from costs import costs
from helpers import only, thorough_but
from scipy.special import exp1, expn
from stillness import ONSET, both, still

import tbmodels

FIRST, YEARS, RATE = 2000, 5, 0.03
DEATH, TREATMENT, COURSE = 0.2, 0.1, 0.5
WEIGHTS = {"tb": 0.3, "on_treatment": 0.2, "untreated_hiv": 0.25, "after_tb": 0.04}
NO_WEIGHTS = both("tb on_treatment tb_with_hiv untreated_hiv on_art", 0.0)
LIFE_TABLE = [{"age": 0, "life_expectancy": 90}, {"age": 100, "life_expectancy": 0}]
TIMES = (np.arange(YEARS * 200) + 0.5) / 200
SEXES, SMEARS, HIV = "male female", "smear_negative smear_positive", "hiv_negative hiv_positive"


class Cohort(NamedTuple):
    """`disabled` is people times their weight, and the flows are per year, each at `TIMES`."""

    changes: dict
    deaths: np.ndarray
    disabled: np.ndarray
    ages: np.ndarray
    age_shares: np.ndarray | None = None
    onsets: np.ndarray | None = None
    scenario: str = "vaccination"
    arm: str = "baseline"
    grows_older: bool = True


def total(flow):
    return (flow * np.exp(-RATE * np.floor(TIMES))).sum() * YEARS / len(TIMES)


def years_left(cohort):
    ages = cohort.ages[:, None] + TIMES * cohort.grows_older
    annuity = -np.expm1(-RATE * np.maximum(90 - 0.9 * ages, 0)) / RATE
    return np.average(annuity, axis=0, weights=cohort.age_shares)


def evenly(youngest, oldest):
    return youngest + (oldest - youngest) * (np.arange(50) + 0.5) / 50


def clinic(changes):
    start = {"start_year": FIRST, "growth_year": FIRST}
    ages = {"age_15_29": 0.0, "age_30_49": 1.0, "age_50_79": 0.0}
    return still("clinic") | {
        "population": {"initial_size": 40_000, **start, "initial_ages": both(SEXES, ages)},
        "years": {"first": FIRST, "reference": FIRST},
        "progression.immediate": {"immediate_share": 0.0, "reactivation_per_year": 0.0},
        "seeding.mdr_year": 2100.0,
        **changes,
    }


def clinic_with_tb():
    def ill(times):
        return 20_000 * np.exp(-(DEATH + TREATMENT) * times)

    treated = (ill(np.maximum(TIMES - COURSE, 0)) - ill(TIMES)) * TREATMENT / (DEATH + TREATMENT)
    changes = {
        "disease.self_cure_per_year.hiv_negative": 0.0,
        "disease.death_per_year.hiv_negative": both(SMEARS, DEATH),
        "treatment.start_per_year": both("early late", both(HIV, TREATMENT)),
        "treatment.months": both("drug_susceptible mdr", 12 * COURSE),
        "treatment.death_per_year": both("drug_susceptible mdr", 1e-9),
        "treatment.dropout_per_month": both("drug_susceptible mdr", 0.0),
    }
    disabled = WEIGHTS["tb"] * ill(TIMES) + WEIGHTS["on_treatment"] * treated
    return Cohort(clinic(changes), DEATH * ill(TIMES), disabled, evenly(30, 50))


def clinic_with_hiv():
    """Deaths from other causes shorten the cohort's time, and are not counted."""
    ages, other = "age_15_29 age_30_49 age_50_79", 0.05
    alive = 40_000 * np.exp(-(DEATH + other) * TIMES)
    changes = {
        "seeding": {"diseased_share": 0.0, "infected_share": 0.0},
        "population.death_per_year": both(SEXES, both(ages, other)),
        "hiv.start_year": float(FIRST),
        "hiv.initial_prevalence": both(SEXES, both(ages, 1.0)),
        "hiv.untreated_death_per_year": DEATH,
        "art.start_year": 2100.0,
    }
    return Cohort(clinic(changes), DEATH * alive, WEIGHTS["untreated_hiv"] * alive, evenly(30, 50))


def zamstar():
    """A first case has a uniform share left of an exponential episode, and then dies."""
    people = tbmodels.load("zamstar").parameters
    none = [0.0] * len(people.population.rate_years)
    changes = still("zamstar") | {
        "rules": {"migration": "explicit"},
        "years.reference": FIRST,
        "population.births_per_1000": none,
        "population.migration_per_1000": none,
        "life_tables.alive": [[1.0] * 9 + [0.0]] * 3,
        "households.under_18_share": [0.0],
        "households.age_percent": [1.0] + [0.0] * 4 + [99.0] + [0.0] * 4,
        "progression.immediate": {"immediate_share": 0.0, "reactivation_per_year": 0.0},
        "disease": {"detection": both(HIV, 0.0), "fatality": both(SMEARS, 1.0)},
    }
    ill, deaths = 20_000 * expn(2, DEATH * TIMES), 20_000 * DEATH * exp1(DEATH * TIMES)
    return Cohort(changes, deaths, WEIGHTS["tb"] * ill, evenly(25, 35))


def vaccine(engine):
    """Those infected before the run move between latency and disease. Nobody joins them."""
    births, burn_in = 0.08, 5
    changes = still("vaccine") | {
        "engine": engine,
        "population": {"size": 150_000, "burn_in_years": burn_in, "births_per_year": births},
        "population.mortality": {"child": 0.0, "adult": 0.0},
        "years": {"reference": FIRST, "last": FIRST + YEARS},
        "disease": {"treatment_per_year": TREATMENT, "death_per_year": DEATH},
    }
    rates, vectors = np.linalg.eig([[-ONSET, TREATMENT], [ONSET, -TREATMENT - DEATH]])
    amounts = np.linalg.solve(vectors, [0.996, 0.004])
    latent, ill = vectors @ (amounts[:, None] * np.exp(np.outer(rates, TIMES + burn_in)))
    cases = tbmodels.simulate(
        "vaccine", set=changes, outcome="tb_cases", group="all", window=(FIRST, FIRST + YEARS - 1),
        runs=1,
    )["value"].sum()  # fmt: skip
    size = cases / (ONSET * latent.mean() * YEARS)
    seeded = np.arange(1, 90)
    return Cohort(
        changes,
        DEATH * ill * size,
        (WEIGHTS["tb"] + WEIGHTS["on_treatment"] * TREATMENT * COURSE) * ill * size,
        seeded - 0.5 + burn_in,
        (1 - births) ** seeded * -np.expm1(-0.06 * seeded),
        ONSET * latent * size,
        scenario="mine-targeted",
    )


def thibela():
    """A perfect vaccine stops all onsets, which leaves the cases of that day."""
    dose = {"kind": "vaccination", "start_year": 2012, "coverage": 1.0, "efficacy": 1.0}
    dose |= {"duration_years": 1000.0}
    changes = still("thibela") | {
        "workforce.age_shares": [0.0, 1.0, 0.0, 0.0],
        "scenarios.stop.programmes": {"all": dose, "new": dose | {"on_joining": True}},
    }
    before = tbmodels.simulate("thibela", set=changes, group="all", window=2011)
    people, per_100k = (only(before, "value", outcome=o) for o in ("population", "tb_prevalence"))
    ill = people * per_100k / 100_000 * np.exp(-DEATH * TIMES)
    found = DEATH * ill, WEIGHTS["tb"] * ill, evenly(30, 40)
    return Cohort(changes, *found, scenario="stop", arm="stop", grows_older=False)


COHORTS = {
    "thibela": thibela,
    "clinic": clinic_with_tb,
    "clinic with HIV": clinic_with_hiv,
    "zamstar": zamstar,
    "vaccine": lambda: vaccine("individual"),
    "vaccine twin": lambda: vaccine("twin"),
}
CASES = thorough_but(COHORTS, "clinic with HIV", "vaccine twin")
cohort_of = cache(lambda name: COHORTS[name]())


def dalys(name, **health):
    cohort, first = cohort_of(name), 2012 if name == "thibela" else FIRST
    table = tbmodels.economics(
        name.split()[0],
        set=cohort.changes,
        costs=costs({"health": health}),
        scenario=cohort.scenario,
        window=(first, first + YEARS - 1),
        ensemble="none",
        runs=1,
    )
    return only(table, scenario=cohort.arm, measure="total_dalys")


# A cohort has thousands of deaths, so chance is about 1%. Counting by steps adds as much.
TOLERANCE = 0.03


@pytest.mark.parametrize("name", CASES)
def test_years_of_life_lost(name):
    cohort = cohort_of(name)
    found = dalys(name, life_table=LIFE_TABLE, weights=NO_WEIGHTS)
    assert found == pytest.approx(total(cohort.deaths * years_left(cohort)), rel=TOLERANCE)


@pytest.mark.parametrize("name", CASES)
def test_years_lived_with_disability(name):
    found = dalys(name, life_table=[{"age": 0, "life_expectancy": 0}], weights=WEIGHTS)
    assert found == pytest.approx(total(cohort_of(name).disabled), rel=TOLERANCE)


def test_disability_after_tb_is_that_of_the_survivors_for_life():
    cohort = cohort_of("vaccine twin")
    off, on = (
        dalys("vaccine twin", life_table=LIFE_TABLE, weights=WEIGHTS, after_tb=switch)
        for switch in (False, True)
    )
    expected = WEIGHTS["after_tb"] * total((cohort.onsets - cohort.deaths) * years_left(cohort))
    assert on - off == pytest.approx(expected, rel=TOLERANCE)
