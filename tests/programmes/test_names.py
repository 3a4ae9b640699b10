"""No number depends on what scenarios and programmes are called, or on their order."""

from typing import get_args

import numpy as np
import pytest
from helpers import ALL_MODELS
from hypothesis import given
from hypothesis import strategies as st
from small_models import (
    CONTENTS,
    FURTHER,
    FURTHER_CASES,
    deliveries,
    few,
    first_years,
    middle_age,
    named,
    shares,
    small,
    totals,
)

import tbmodels
from tbmodels.core.programmes.kinds import Overlap

pytestmark = pytest.mark.properties

NAMES = ["acf", "Zulu", "xray", "10", "2", "b-c", "contacts"]


@st.composite
def overlapping(draw, model):
    """Programmes that meet in every way that the model allows."""
    kind, delivery = draw(st.sampled_from(list(CONTENTS))), draw(deliveries(model, False))
    groups = [{}, {"hiv": "positive"}]
    if "at_age" not in delivery:
        groups.append({"min_age": middle_age(model)})
    programmes = [
        {"kind": kind, "coverage": draw(shares)}
        | draw(CONTENTS[kind])
        | draw(st.sampled_from(groups))
        | delivery
        for _ in range(draw(st.integers(2, 3)))
    ]
    if model != "thibela":  # a round of its own, which meets the others in some steps
        alone = {"kind": kind, "coverage": draw(shares), "years_to_reach": 0.5}
        programmes.append(alone | draw(CONTENTS[kind]))
    for years, group in ((0, {} if model == "thibela" else groups[-1]), (4, {})):
        scale_up = {"kind": "art_scale_up", "coverage": draw(shares), "years_to_reach": years}
        programmes.append(scale_up | group)
    return programmes


def numbers(model, scenarios, order):
    options = {"scenario": order, "window": first_years(model), "ensemble": "none", "runs": 1}
    table = tbmodels.intervene(small(model), set={"scenarios": scenarios}, **options)
    return {name: table.where(scenario=name)["estimate"] for name in order}


@pytest.mark.parametrize("model", ALL_MODELS)
@few(4)
@given(st.data())
def test_renaming_and_reordering_scenarios_and_programmes_changes_no_number(model, data):
    programmes = data.draw(overlapping(model))
    shuffled, names = (data.draw(st.permutations(own)) for own in (programmes, NAMES))
    other = named(programmes[:1])
    before = numbers(model, {"a": named(programmes), "b": other}, ["a", "b"])
    after = numbers(model, {"m": other, "z": named(shuffled, names)}, ["m", "z"])
    assert np.nansum(np.abs(before["a"])) > 0
    np.testing.assert_array_equal(before["a"], after["z"])
    np.testing.assert_array_equal(before["b"], after["m"])


@pytest.mark.parametrize(("model", "kind"), FURTHER_CASES)
@few(3)
@given(st.data())
def test_nor_does_it_among_programmes_that_change_the_same_care(model, kind, data):
    limits = st.sampled_from([{}, {"hiv": "positive"}, {"start_after_years": 1, "for_years": 2}])
    programmes = [
        {"kind": kind, "coverage": 0.5 + data.draw(shares) / 2} | data.draw(FURTHER[kind][0]) | own
        for own in ({}, {}, data.draw(limits))
    ]
    overlap = {"overlap": data.draw(st.sampled_from(get_args(Overlap)))}
    shuffled, names = (data.draw(st.permutations(own)) for own in (programmes, NAMES))
    before = numbers(model, {"a": named(programmes) | overlap}, ["a"])
    after = numbers(model, {"z": named(shuffled, names) | overlap}, ["z"])
    assert np.nansum(np.abs(before["a"])) > 0
    np.testing.assert_array_equal(before["a"], after["z"])


def test_nor_does_the_name_of_a_risk_group():
    groups = [
        {"share": 0.01, "incidence_ratio": 8.0, "years": 2.0},
        {"share": 0.2, "incidence_ratio": 2.0},
    ]
    screen = {"kind": "screening", "coverage": 0.5, "sensitivity": 0.8, "every_years": 1}
    found = []
    for names in (["a", "b"], ["Zulu", "10"]):
        plan = named([screen | {"group": names[0]}, screen | {"group": names[1], "coverage": 0.1}])
        changes = {"risk_groups": dict(zip(names, groups, strict=True))}
        found.append(totals("country", [plan], ["tb_cases"], changes=changes)["tb_cases"])
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("name", ["vans", "other"])
def test_the_vaccine_model_knows_a_comparators_programme_by_what_it_does(name):
    vans = {"kind": "screening", "coverage": 0.3, "sensitivity": 0.8}
    scenarios = {"a": named([vans], ["vans"]) | {"strategy": "mine"}, "b": named([vans], [name])}
    table = tbmodels.intervene(
        small("vaccine"),
        set={"scenarios": scenarios},
        scenario="a",
        versus="b",
        measure="mine_to_community_ratio",
        group="all",
        runs=2,
    )
    assert np.isfinite(table["estimate"]).all()
