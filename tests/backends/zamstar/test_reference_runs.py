"""The shipped files against means of 8 runs of the author's program at the same values."""

from functools import cache

import pytest
from helpers import only

import tbmodels

pytestmark = pytest.mark.slow  # `make reproduce` checks the same figures

RUNS = 24
COUNTRIES = ("zamstar-zambia", "zamstar")
ADULTS = "age_18_plus"

# By outcome, group and year: Zambia's value, South Africa's, and the tolerance.
LEVELS = {
    ("survey_population", "all", 2010): (57_448, 43_415, {"rel": 0.01}),
    ("survey_tb_prevalence", ADULTS, 2010): (866, 2460, {"rel": 0.15}),
    ("tb_incidence", "all", 2009): (498, 1519, {"rel": 0.15}),
    ("survey_on_treatment", ADULTS, 2010): (331, 545, {"rel": 0.2}),
    ("survey_hiv_prevalence", ADULTS, 2010): (0.139, 0.148, {"abs": 0.01}),
    ("survey_art_coverage", "all", 2010): (0.151, 0.199, {"abs": 0.02}),
    ("survey_infection_risk", "age_5_11", 2010): (0.0145, 0.0606, {"rel": 0.25}),
    ("survey_hiv_clustering", ADULTS, 2010): (1.61, 1.56, {"rel": 0.1}),
    ("survey_tb_clustering", ADULTS, 2010): (3.3, 2.1, {"rel": 0.2}),
}
# In percent, for each country: direct reach, reach by diffusion, and the fall in prevalence.
EFFECTS = {
    "household-a": ((4.5, 0, 9), (10.2, 0, 9)),
    "household-e": ((4.6, 12.1, 18), (11.4, 26.0, 23)),
    "household-f": ((5.0, 28.6, 24), (12.6, 54.3, 31)),
}


@cache
def levels(model):
    return tbmodels.simulate(model, runs=RUNS, summary=True)


@cache
def effects(model):
    return tbmodels.intervene(model, scenario=list(EFFECTS), group="all", runs=RUNS)


@pytest.mark.parametrize("model", COUNTRIES)
@pytest.mark.parametrize(("outcome", "group", "year"), LEVELS)
def test_the_baseline_matches_the_authors_runs(model, outcome, group, year):
    *values, tolerance = LEVELS[outcome, group, year]
    ours = only(levels(model), "mean", outcome=outcome, group=group, year=year)
    assert ours == pytest.approx(values[COUNTRIES.index(model)], **tolerance)


@pytest.mark.parametrize("model", COUNTRIES)
@pytest.mark.parametrize("scenario", EFFECTS)
def test_reach_and_the_fall_in_prevalence_match_the_authors_runs(model, scenario):
    *reach, fall = EFFECTS[scenario][COUNTRIES.index(model)]
    table = effects(model).where(scenario=scenario)
    ours = [only(table, measure=f"{route}_reach_percent") for route in ("direct", "diffusion")]
    assert ours == pytest.approx(reach, rel=0.25)
    assert 100 * (1 - only(table, measure="prevalence_ratio")) == pytest.approx(fall, abs=8)
