"""Someone whom two programmes reach gets what either gives."""

import numpy as np
import pytest
from helpers import WITHOUT_TODAYS_CARE, codes, logged
from small_models import first_years, named, small, totals

import tbmodels

COUNTS = ["tb_cases", "people_screened", "therapy_courses", "false_positive_treatments"]
COURSE = {"protection": 0.9, "cure": 0.7}
SCREEN = {"kind": "screening", "coverage": 0.5, "sensitivity": 0.8}
DOSE = {"kind": "vaccination", "coverage": 0.5, "efficacy": 0.8, "duration_years": 20}
THERAPY = {"kind": "preventive_therapy", "coverage": 0.5} | COURSE
INDIVIDUALS = [
    "clinic",
    *(pytest.param(own, marks=pytest.mark.thorough) for own in ("zamstar", "vaccine")),
]
BRIEF = {"efficacy": 0.2, "duration_years": 2}


@pytest.mark.parametrize("model", ["thibela", *INDIVIDUALS, "country"])
def test_two_programmes_in_one_round_equal_one_with_the_best_of_both(model):
    pairs = [
        (
            [SCREEN | {"specificity": 0.9}, SCREEN | {"sensitivity": 0.3, "therapy": COURSE}],
            [SCREEN | {"specificity": 0.9, "therapy": COURSE}],
        ),
        ([DOSE | BRIEF | {"coverage": 0.3}, DOSE], [DOSE]),
        ([THERAPY | {"cure": 0.1, "hiv": "positive"}, THERAPY], [THERAPY]),
    ]
    scenarios = [named(programmes) for pair in pairs for programmes in pair]
    for name, values in totals(model, scenarios, [*COUNTS, "vaccine_doses"]).items():
        np.testing.assert_allclose(values[1::2], values[2::2], rtol=1e-10, err_msg=name)


@pytest.mark.parametrize("model", ["thibela", "country"])
def test_only_those_in_the_smaller_programme_get_its_therapy(model):
    smaller = SCREEN | {"coverage": 0.1, "therapy": COURSE}
    weaker = SCREEN | {"coverage": 0.1, "therapy": {"cure": 0.0}}
    some_take = smaller | {"therapy": COURSE | {"coverage": 0.25}}
    every = [[SCREEN, smaller], [SCREEN], [smaller], [some_take, weaker], [weaker]]
    changes = WITHOUT_TODAYS_CARE if model == "country" else {}
    found = totals(model, [named(programmes) for programmes in every], COUNTS, changes=changes)
    _, both, wider, narrower, mixed, weak = (
        dict(zip(COUNTS, row, strict=True)) for row in np.hstack(list(found.values()))
    )
    assert both["people_screened"] == pytest.approx(wider["people_screened"], rel=1e-3)
    assert both["therapy_courses"] == pytest.approx(narrower["therapy_courses"], rel=1e-3)
    assert both["tb_cases"] < min(wider["tb_cases"], narrower["tb_cases"])
    # A quarter take the stronger course, and the rest the weaker.
    assert mixed["therapy_courses"] == pytest.approx(weak["therapy_courses"], rel=1e-3)
    gained = (weak["tb_cases"] - mixed["tb_cases"]) / (weak["tb_cases"] - narrower["tb_cases"])
    assert gained == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("model", [*INDIVIDUALS, "country"])
def test_separate_rounds_on_one_date_are_both_given(model):
    instant, spread = DOSE | {"coverage": 1.0}, DOSE | {"coverage": 1.0, "years_to_reach": 0.2}
    scenarios = [named([instant]), named([spread]), named([instant, spread])]
    _, first, second, both = totals(model, scenarios, ["vaccine_doses"])["vaccine_doses"][:, 0]
    assert both == pytest.approx(first + second, rel=0.005)


def advised(caplog, model, *programmes, **own):
    start = first_years(model)[0]
    dated = [keys | {"start_year": start + keys.get("start_year", 0)} for keys in programmes]
    scenarios = {"scenarios.own": named(dated) | own}
    tbmodels.simulate(small(model), set=scenarios, scenario="own", outcome="tb_cases", runs=1)
    return codes(logged(caplog))


@pytest.mark.parametrize(
    ("first", "second", "is_warned"),
    [
        ({}, BRIEF | {"start_year": 1}, True),
        ({}, {"start_year": 1, "duration_years": 5}, True),
        ({}, {"start_year": 1, "prevents": "infection"}, True),
        ({"at_age": 15}, BRIEF | {"at_age": 20}, True),
        ({"max_age": 15}, BRIEF | {"start_year": 1, "min_age": 15}, True),
        ({}, {"start_year": 1}, False),
        (BRIEF, {"start_year": 1}, False),
        ({}, BRIEF, False),
        ({"at_age": 20}, BRIEF | {"at_age": 15}, False),
        ({"max_age": 15}, BRIEF | {"start_year": 1, "min_age": 25}, False),
        ({"hiv": "positive"}, BRIEF | {"start_year": 1, "hiv": "negative"}, False),
    ],
)
def test_a_weaker_dose_that_can_replace_a_stronger_is_warned_of(caplog, first, second, is_warned):
    assert ("weaker-dose" in advised(caplog, "country", DOSE | first, DOSE | second)) == is_warned


def test_the_mine_campaigns_dose_can_be_the_weaker(caplog):
    assert "weaker-dose" in advised(caplog, "vaccine", DOSE, strategy="mine")


WEAK = {"protection": 0.2, "cure": 0.0}


@pytest.mark.parametrize("model", ["thibela", *INDIVIDUALS, "country"])
def test_of_two_courses_that_are_offered_at_one_moment_the_stronger_goes_first(model):
    everyone, screen = THERAPY | {"coverage": 1.0}, SCREEN | {"sensitivity": 0.0}
    scenarios = [named([everyone]), named([everyone, screen | {"therapy": WEAK}])]
    _, alone, both = totals(model, scenarios, ["tb_cases"])["tb_cases"][:, 0]
    assert both == pytest.approx(alone, rel=1e-4)


@pytest.mark.parametrize(
    ("first", "second", "is_warned"),
    [
        (WEAK, {"start_year": 0.25}, True),
        (WEAK | {"every_years": 1}, {"start_year": 3.25}, True),
        (WEAK, {"years_to_reach": 1}, True),
        (WEAK, {"start_year": 0.5}, False),
        (WEAK | {"every_years": 1}, {"every_years": 1}, False),
        ({}, WEAK | {"start_year": 0.25}, False),
        (WEAK | {"max_age": 15}, {"start_year": 0.25, "min_age": 15}, False),
    ],
)
def test_a_weaker_course_that_can_block_a_stronger_is_warned_of(caplog, first, second, is_warned):
    found = advised(caplog, "country", THERAPY | first, THERAPY | second)
    assert ("weaker-course" in found) == is_warned
