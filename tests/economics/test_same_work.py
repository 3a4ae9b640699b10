"""For each counted service, the same work written in two ways costs the same."""

import pytest
from costs import PRICES, UNDISCOUNTED, costs
from helpers import ALL_MODELS, codes, only
from hypothesis import given
from hypothesis import strategies as st
from small_models import CONTENTS, courses, few, first_years, middle_age, named, shares, small

import tbmodels

pytestmark = pytest.mark.properties

PRICED = {
    "screening": ["people_screened", "false_positive_treatments", "treatment_starts"],
    "preventive_therapy": ["therapy_courses"],
    "vaccination": ["vaccine_doses"],
}


def spending(model, scenarios):
    """For each scenario, what each service costs."""
    names = [f"s{number}" for number in range(len(scenarios))]
    table = tbmodels.economics(
        small(model),
        set={"scenarios": dict(zip(names, scenarios, strict=True))},
        scenario=names,
        costs=costs(UNDISCOUNTED),
        window=first_years(model),
        ensemble="none",
        runs=2 if small(model).backend.stochastic else 1,
    )
    return [
        {
            own: table.where(scenario=name, measure=f"cost_of_{own}")["estimate"].sum()
            for own in PRICES
        }
        for name in names
    ]


def writings(model, keys):
    """Two rounds, two years apart."""
    start, age = first_years(model)[0], middle_age(model)
    repeated = keys | {"start_year": start, "every_years": 2, "for_years": 3}
    table = [
        {"year": start + year, "coverage": keys["coverage"] * (year in (0, 2))} for year in range(4)
    ]
    yield [repeated]
    yield [keys | {"start_year": start}, keys | {"start_after_years": 2}]
    yield [keys | {"coverage": table}]
    yield [repeated | {"max_age": age}, repeated | {"min_age": age}]
    yield [repeated | {"hiv": "negative"}, repeated | {"hiv": "positive"}]
    yield [repeated | {"hiv": "positive", "coverage": keys["coverage"] / 2}, repeated]


@pytest.mark.parametrize("kind", CONTENTS)
@pytest.mark.parametrize("model", ALL_MODELS)
@few(2)
@given(st.data())
def test_rounds_cost_the_same_however_they_are_divided(model, kind, data):
    keys = {"kind": kind, "coverage": data.draw(shares)} | data.draw(CONTENTS[kind])
    if kind == "screening":
        keys["specificity"] = 0.8
    whole, *others = spending(model, [named(own) for own in writings(model, keys)])
    assert all(whole[service] for service in PRICED[kind][:2])
    for other in others:
        # The country model ends a programme's courses at one rate for all its people.
        assert other == pytest.approx(whole, rel=1e-3 if model == "country" else 1e-8, abs=1e-3)


@pytest.mark.parametrize("model", ["clinic", "zamstar", "vaccine", "country"])
def test_a_smaller_programme_adds_nothing_to_rounds_that_reach_people_in_turn(model):
    keys = {"kind": "vaccination", "every_years": 1, "later_rounds": "new", "coverage": 0.4}
    alone, both = spending(model, [named([keys]), named([keys, keys | {"coverage": 0.3}])])
    assert both == pytest.approx(alone, rel=1e-8)


@pytest.mark.parametrize("model", ALL_MODELS)
@few(2)
@given(shares, courses)
def test_a_section_of_policy_costs_what_its_programme_does(model, coverage, course):
    parts = {"preventive_therapy": course | {"coverage": coverage}}
    parts["art_scale_up"] = {"coverage": 0.9 + coverage / 10}
    own = {"visits": {"coverage": 1.0}} if model == "zamstar" else {}
    programmes = [keys | {"kind": kind} for kind, keys in parts.items()]
    first, second = spending(model, [{"policy": parts} | own, named(programmes) | own])
    assert first["art_person_years"] > 0 < first["therapy_courses"]
    assert first == second


def test_thibelas_own_round_and_scale_up_cost_what_programmes_do():
    start = {"start_year": first_years("thibela")[0]}
    own = {
        "mass_ipt": start | {"coverage": 0.6, "enrolment_weeks": 1},
        "art_scale_up": start | {"coverage": 0.8},
    }
    programmes = [
        {"kind": "preventive_therapy", "coverage": 0.6},
        {"kind": "art_scale_up", "coverage": 0.8},
    ]
    first, second = spending("thibela", [own, named(programmes)])
    for service in ("therapy_courses", "art_person_years"):
        assert first[service] == pytest.approx(second[service], rel=1e-8)


def test_continuous_therapy_costs_what_courses_back_to_back_do():
    """Nine years hold twelve courses of 39 weeks."""
    start = first_years("thibela")[0]
    everyone = {"coverage": 0.999999, "enrolment_weeks": 1, "retention": 1.0, "start_year": start}
    repeated = {"coverage": 1.0, "every_years": 0.75, "duration_years": 0.75}
    scenarios = {
        "on": {"mass_ipt": everyone | {"continuing_share": 1.0, "recruit_coverage": 1.0}},
        "again": named([repeated | {"kind": "preventive_therapy"}]),
    }
    table = tbmodels.economics(
        small("thibela"),
        set={"scenarios": scenarios},
        scenario=list(scenarios),
        costs=costs(UNDISCOUNTED),
        window=(start, start + 8),
    )
    on, again = (only(table, scenario=s, measure="cost_of_therapy_courses") for s in scenarios)
    # Miners who have had TB do not go back on continuous therapy, but later rounds reach them.
    assert 0.9 < on / again < 1


@pytest.mark.parametrize("course_weeks", [26, 39])
@pytest.mark.parametrize(
    "scenario",
    [
        {"mass_ipt": {"recruit_coverage": 0.5}},
        {"mass_ipt": {"coverage": 0.6, "continuing_share": 0.7, "enrolment_weeks": 1}},
        {"art_scale_up": {"coverage": 0.8, "ipt_coverage": 0.5}},
    ],
)
def test_continuous_therapy_is_one_course_for_each_courses_length(scenario, course_weeks):
    changes = {"scenarios.own": scenario, "ipt.course_weeks": course_weeks}
    table = tbmodels.simulate(small("thibela"), set=changes, scenario="own", window=2013)
    year = {row["outcome"]: row["value"] for row in table.where(group="all")}
    person_years = year["ipt_coverage"] * year["population"]
    if "art_scale_up" in scenario:
        with_hiv = table.where(group="hiv_positive")
        ill = sum(only(with_hiv, "value", outcome=own) for own in ("tb_prevalence", "on_treatment"))
        person_years = 0.5 * year["art_person_years"] * (1 - ill / 1e5)
    assert year["therapy_courses"] == pytest.approx(person_years * 52 / course_weeks, rel=0.01)


@pytest.mark.parametrize(
    ("years", "changes", "is_warned"),
    [
        (3, {}, True),
        (0.75, {}, False),
        (3, {"scenarios.own.unit_costs.therapy_courses": 90}, False),
    ],
)
def test_a_long_course_at_the_usual_price_is_warned_of(years, changes, is_warned):
    own = named([{"kind": "preventive_therapy", "coverage": 0.5, "duration_years": years}])
    options = {"scenario": "own", "costs": costs(changes), "ensemble": "none"}
    table = tbmodels.economics(small("country"), set={"scenarios.own": own}, **options)
    assert ("long-course" in codes(table.warnings)) == is_warned
