"""An outcome or a policy that every model has means the same in each."""

import numpy as np
import pytest
from helpers import ALL_MODELS, only, thorough_but

import tbmodels

SMALL = {
    "thibela": {},
    "country": {},
    "clinic": {"population.initial_size": 5000},
    "zamstar": {"population.initial_size": 10_000},
    "vaccine": {"population.size": 30_000},
}
RUNS = {"thibela": None, "clinic": 6, "zamstar": 4, "vaccine": 4, "country": None}


def means(model, scenario, outcomes, changes=None):
    """For the baseline and one scenario: each outcome's mean over runs in each year."""
    changes = SMALL[model] | (changes or {}) | {"scenarios.own": scenario}
    table = tbmodels.simulate(
        model, set=changes, scenario="baseline,own", outcome=outcomes, group="all",
        runs=RUNS[model], summary=True,
    )  # fmt: skip
    since = table["year"] >= tbmodels.load(model).parameters.years.reference
    return table["mean"][since].reshape(2, len(outcomes), -1)


@pytest.mark.parametrize("model", thorough_but(ALL_MODELS, "thibela"))
def test_faster_diagnosis_finds_people_who_would_have_died(model):
    scenario = {"policy.faster_diagnosis.delay_factor": 0.25}
    totals = means(model, scenario, ["tb_deaths", "tb_cases"], {"years.last": 2030}).sum(axis=2)
    usual, faster = totals[:, 0] / totals[:, 1]
    assert faster < 0.9 * usual


@pytest.mark.parametrize("takes_in", ["anyone", "infected"])
@pytest.mark.parametrize("model", thorough_but(ALL_MODELS, "country"))
def test_the_force_of_infection_is_that_on_people_never_infected(model, takes_in):
    vaccine = {"coverage": 1, "efficacy": 0.9, "prevents": "infection", "takes_in": takes_in}
    vaccine["duration_years"] = 1000
    usual, vaccinated = means(model, {"policy.vaccination": vaccine}, ["force_of_infection"])[
        :, 0, 0
    ]
    # Those who arrive within the year are unprotected, and fewer infections soon mean fewer cases.
    low, high = (0.05, 0.3) if takes_in == "anyone" else (0.7, 1.05)
    assert low < vaccinated / usual < high


@pytest.mark.parametrize("model", ["clinic", "vaccine"])
def test_the_risk_of_a_first_infection_follows_from_the_force(model):
    table = tbmodels.simulate(model, set=SMALL[model], runs=1)
    force, risk = (
        table.where(outcome=n)["value"] for n in ("force_of_infection", "annual_risk_of_infection")
    )
    assert risk == pytest.approx(1 - np.exp(-force), nan_ok=True)


def test_thibelas_force_is_not_capped_as_its_risk_is(thibela):
    table = tbmodels.simulate(
        thibela, set={"transmission.annual_risk_of_infection": 1.0}, group="all"
    )
    force, risk = (
        table.where(outcome=n)["value"] for n in ("force_of_infection", "annual_risk_of_infection")
    )
    assert force.max() > 1
    assert risk == pytest.approx(np.minimum(force, 1))


@pytest.mark.thorough
def test_zamstars_force_is_above_its_risk_by_the_protection_of_the_latent():
    changes = {"transmission": {"household_per_year": 0.0, "smear_negative_infectiousness": 1.0}}
    changes["transmission"] |= {"mixing": np.ones((6, 6)).tolist(), "protection": 0.9}
    changes |= {"hiv.peak_incidence_per_year": 0.0, "seeding.tb_prevalence": 0.03}
    outcomes = ["force_of_infection", "annual_risk_of_infection"]
    table = tbmodels.simulate("zamstar", set=changes, outcome=outcomes, group="all", runs=4)
    force, risk = (table.where(outcome=name, year=1981)["value"].mean() for name in outcomes)
    changes["transmission"]["protection"] = 0.0
    table = tbmodels.simulate("zamstar", set=changes, outcome=outcomes, group="all", runs=4)
    unprotected = [table.where(outcome=name, year=1981)["value"].mean() for name in outcomes]
    # Protection of the latent lowers everyone's risk, and not the hazard of the never infected.
    assert -np.log1p(-risk) < 0.5 * force
    # Without it, all but the few who are ill or on treatment are infected at that hazard.
    assert -np.log1p(-unprotected[1]) == pytest.approx(0.95 * unprotected[0], rel=0.06)


def test_doses_counts_those_of_a_policy():
    vaccine = {"coverage": 0.7, "min_age": 15, "start_year": 2015.5}
    study = tbmodels.load(
        "vaccine", set=SMALL["vaccine"] | {"scenarios.own.policy.vaccination": vaccine}
    )
    series = tbmodels.simulate(study, scenario="own", runs=1)
    adults = only(series, "value", outcome="population", group="age_15_plus", year=2015)
    doses = series.where(outcome="doses")
    assert doses["year"][doses["value"] > 0].tolist() == [2015]
    assert doses["value"].sum() == pytest.approx(0.7 * adults, rel=0.02)
    for scenario, versus, sign in (("own", "baseline", 1), ("baseline", "own", -1)):
        effects = tbmodels.intervene(
            study, scenario=scenario, versus=versus, ensemble="none", runs=1
        )
        assert only(effects, measure="doses") == sign * doses["value"].sum()
        assert np.isnan(only(effects, measure="cases_averted_per_dose")) == (sign < 0)
