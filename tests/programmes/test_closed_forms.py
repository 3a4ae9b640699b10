"""With transmission off, screening and routine vaccination follow closed forms in every model."""

from functools import cache

import numpy as np
import pytest
from helpers import SHIPPED_MODELS
from stillness import ENDING, ONSET, START, site, still

import tbmodels

COVERAGE, FOUND = 1 / 3, 0.9
EFFICACY, LASTING, VACCINATED = 0.9, 6.0, 0.8
THOROUGH = [pytest.param(own, marks=pytest.mark.thorough) for own in SHIPPED_MODELS[1:]]


def ratios(study, programmes, outcome, group, years):
    """Of each programme's sums over these years to the baseline's."""
    scenarios = {name: {"programmes": {"own": keys}} for name, keys in programmes.items()}
    table = tbmodels.simulate(
        study,
        set={"scenarios": scenarios},
        scenario=["baseline", *scenarios],
        outcome=outcome,
        group=group,
        window=years,
        runs=3 if study.backend.stochastic else 1,
    )
    totals = {name: table.where(scenario=name)["value"].sum() for name in ["baseline", *scenarios]}
    return {name: total / totals["baseline"] for name, total in totals.items()}


@cache
def screened(model):
    screening = {"kind": "screening", "start_year": START, "coverage": COVERAGE}
    screening |= {"sensitivity": 0.95, "treated_share": FOUND / 0.95}
    rounds = {
        way: screening | {"every_years": 1, "later_rounds": way}
        for way in ("random", "same", "new")
    }
    rounds["spread"] = screening | {"coverage": 1.0, "years_to_reach": 2}
    study = tbmodels.load(model, set=still(model))
    return ratios(study, rounds, "tb_prevalence", "all", START + 2)


def left_after(shares_found, ending):
    """Of the prevalence, half a year after the last of some yearly rounds."""
    left = 1.0
    for found, years in zip(shares_found, (1, 1, 0.5), strict=True):
        left = 1 - (1 - left * (1 - found)) * np.exp(-ending * years)
    return left


@pytest.mark.parametrize("way", ["random", "same", "new", "spread"])
@pytest.mark.parametrize("model", ["thibela", *THOROUGH])
def test_screening_lowers_prevalence_as_its_closed_form_says(model, way):
    # Where the treated can fall ill again, prevalence returns a little faster.
    ending = ENDING + ONSET * (model != "thibela")
    expected = {
        "random": left_after([COVERAGE * FOUND] * 3, ending),
        "same": 1 - COVERAGE + COVERAGE * left_after([FOUND] * 3, ending),
        "new": np.mean([left_after(FOUND * turn, ending) for turn in np.eye(3)]),
        "spread": 1 - FOUND * (np.exp(-0.5 * ending) - np.exp(-2.5 * ending)) / (2 * ending),
    }
    # Four standard errors, for the 6,000 cases or more of three runs.
    assert screened(model)[way] == pytest.approx(
        expected[way], abs=0.005 if model == "thibela" else 0.025
    )


@pytest.mark.parametrize("model", ["thibela", *THOROUGH[:2]])
def test_a_test_that_sees_only_smear_positive_cases_finds_their_share(model):
    flat = {"smear.positive_by_age.values": [0.3] * 3} if model == "zamstar" else {}
    study = tbmodels.load(model, set=still(model) | flat)
    positive = {"clinic": 0.45, "zamstar": 0.3}.get(model)
    if model == "thibela":
        shares = tbmodels.simulate(study, outcome="smear_positive_share", group="all", window=START)
        (positive,) = shares["value"]
    sensitivity = {"smear_negative": 0.0, "smear_positive": 1.0}
    keys = {"kind": "screening", "start_year": START + 0.4, "coverage": 1.0}
    left = ratios(
        study, {"own": keys | {"sensitivity": sensitivity}}, "tb_prevalence", "all", START
    )
    assert 1 - left["own"] == pytest.approx(positive * np.exp(-0.1 * ENDING), abs=0.025)


def vaccine(**delivery):
    keys = {"kind": "vaccination", "start_year": START, "coverage": VACCINATED}
    return {"routine": keys | {"efficacy": EFFICACY, "duration_years": LASTING} | delivery}


@cache
def with_brief_disease(model):
    """So that a vaccine leaves as many at risk as there were."""
    changes = {
        "clinic": {"disease.self_cure_per_year.hiv_negative": 0.99},
        "zamstar": {
            "disease.duration_years.scale": 0.1,
            "population": {"start_year": 2011, "curve_years": [2011.0, 2030.0]},
            "years": {"first": 2011, "reference": START, "last": 2030},
            "roster": [{"household": "teenager", "age": 16.0}],
            "survey.year": 2012,
            "hiv.peak_year": 2012.0,
        },
        "vaccine": {"disease.treatment_per_year": 50.0, "population.size": 80_000},
    }
    return tbmodels.load(tbmodels.load(model, set=still(model)), set=changes[model])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "age", "band", "width", "other"),
    [
        ("clinic", 30, "age_30_49", 20, "age_15_29"),
        ("zamstar", 18, "age_18_plus", 2, None),
        ("vaccine", 25, "age_25_34", 10, "age_55_plus"),
    ],
)
def test_vaccination_at_an_age_comes_to_protect_its_share_of_a_band(model, age, band, width, other):
    study, lasting = with_brief_disease(model), vaccine(at_age=age, duration_years=1000)
    study = tbmodels.load(
        study, set={"population.births_per_month": 0.002} if model == "clinic" else {}
    )
    years = (START + width, START + width + 2)
    ratio = ratios(study, lasting, "tb_cases", band, years)["routine"]
    # The band has about 3,000 cases, so the standard error is 0.008.
    assert ratio == pytest.approx(1 - VACCINATED * EFFICACY, abs=0.03)
    if other:
        assert ratios(study, lasting, "tb_cases", other, years)["routine"] == pytest.approx(
            1, abs=0.02
        )


@pytest.mark.parametrize("model", ["clinic", *THOROUGH[1:]])
def test_a_vaccines_protection_wanes_exponentially(model):
    ratio = ratios(with_brief_disease(model), vaccine(), "tb_cases", "all", START + 4)["routine"]
    protected = VACCINATED * np.exp(-np.linspace(4, 5, 101) / LASTING).mean()
    assert 1 - ratio == pytest.approx(EFFICACY * protected, abs=0.03)


def test_vaccination_on_joining_protects_thibelas_miners_as_its_closed_form_says():
    leaving, years = 0.25, np.linspace(5, 6, 201)
    study = tbmodels.load("thibela", set=still("thibela") | {"clusters": [site(leaving)]})
    ratio = ratios(study, vaccine(on_joining=True), "tb_cases", "all", START + 5)["routine"]
    lost = leaving + 1 / LASTING
    protected = VACCINATED * leaving / lost * -np.expm1(-lost * years).mean()
    # Those whom it has kept well stay at risk, which takes about 2% from the effect.
    assert 1 - ratio == pytest.approx(EFFICACY * protected, rel=0.03)
