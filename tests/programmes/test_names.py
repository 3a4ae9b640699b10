"""No number depends on what scenarios and programmes are called, or on their order."""

import numpy as np
import pytest
from helpers import ALL_MODELS
from hypothesis import given
from hypothesis import strategies as st
from small_models import CONTENTS, deliveries, few, first_years, middle_age, named, shares, small

import tbmodels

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
