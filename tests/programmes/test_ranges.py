"""From 0 to exactly 1, more of a good thing averts no fewer cases, and neither end is special."""

from typing import get_args

import numpy as np
import pytest
from helpers import ALL_MODELS
from hypothesis import given
from hypothesis import strategies as st
from small_models import (
    CONTENTS,
    FURTHER_CASES,
    deliveries,
    few,
    first_years,
    named,
    shares,
    small,
    totals,
)

import tbmodels
from tbmodels.core.compartments.ledger import ledger_of
from tbmodels.core.programmes.care import (
    ContactInvestigation,
    Diagnostics,
    RiskReduction,
    Treatment,
)
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.schema import annotation_parts

pytestmark = pytest.mark.properties

HAIR = 1e-9
DIALS = {
    "screening": ["coverage", "sensitivity", "treated_share"],
    "preventive_therapy": ["coverage", "protection", "cure"],
    "vaccination": ["coverage", "efficacy"],
}
# Those whom screening saves from death can fall ill again, which shows once nearly all is averted.
ROUNDING = 1e-4


def assert_rises_smoothly(model, cases):
    """`cases` are for 0, a hair more, values between, a hair under 1, and 1."""
    usual = cases[0].mean()
    gains = -np.diff(cases, axis=0)
    chance = 0.0
    if small(model).backend.stochastic and cases.shape[1] > 1:
        # Each case that differs between two arms counts, even if every run has the same gain.
        chance = 4 * np.sqrt((gains.var(axis=1, ddof=1) + 1) / cases.shape[1])
    assert np.all(gains.mean(axis=1) >= -chance - ROUNDING * usual), cases.mean(axis=1)
    assert np.abs(gains[[0, -1]]).max() <= 1e-6 * usual


def values_with(between):
    return [0.0, HAIR, *sorted({*between, 0.99} - {1.0}), 1 - HAIR, 1.0]


@pytest.mark.parametrize("kind", DIALS)
@pytest.mark.parametrize("model", ALL_MODELS)
@few(3)
@given(st.data())
def test_more_of_a_programme_never_averts_fewer_cases(model, kind, data):
    dial = data.draw(st.sampled_from(DIALS[kind]))
    keys = {"kind": kind, "coverage": data.draw(shares)} | data.draw(CONTENTS[kind])
    keys |= data.draw(deliveries(model))
    if data.draw(st.booleans()):
        keys |= dict.fromkeys(DIALS[kind], 1.0)
    values = values_with(data.draw(st.lists(shares, min_size=2, max_size=2)))
    scenarios = [named([keys | {dial: value}]) for value in values]
    assert_rises_smoothly(model, totals(model, scenarios, ["tb_cases"], runs=6)["tb_cases"][1:])


@pytest.mark.parametrize("dial", ["coverage", "sensitivity"])
@pytest.mark.parametrize("every_years", [1, 0.1])
@pytest.mark.parametrize("model", ["thibela", "country"])
def test_screening_everyone_with_a_perfect_test_averts_the_most(model, every_years, dial):
    keys = {"kind": "screening", "coverage": 1.0, "sensitivity": 1.0, "every_years": every_years}
    scenarios = [named([keys | {dial: value}]) for value in values_with([0.5, 0.9, 0.98])]
    cases = totals(model, scenarios, ["tb_cases"])["tb_cases"][1:]
    assert_rises_smoothly(model, cases)
    assert np.all(np.diff(cases[1:-1, 0]) < 0)


@pytest.mark.parametrize("kind", DIALS)
@pytest.mark.parametrize("model", ["thibela", "country"])
@few(3)
@given(st.data())
def test_more_of_a_programme_that_shares_a_round_never_averts_fewer(model, kind, data):
    delivery = {"kind": kind} | data.draw(st.sampled_from([{}, {"years_to_reach": 1}]))
    other, own = ({"coverage": data.draw(shares)} | data.draw(CONTENTS[kind]) for _ in range(2))
    if kind == "vaccination":
        # Of two different products a person gets one, by a rule that is not the model's verdict.
        own = other | {"efficacy": own["efficacy"]}
    elif kind == "preventive_therapy":
        own = other | {"protection": own["protection"]}
    else:
        own = {key: value for key, value in own.items() if key in ("coverage", "sensitivity")}
    dial = data.draw(st.sampled_from(DIALS[kind][:2]))
    values = values_with([0.25, 0.5, 0.75])
    scenarios = [named([other | delivery, own | delivery | {dial: value}]) for value in values]
    assert_rises_smoothly(model, totals(model, scenarios, ["tb_cases"])["tb_cases"][1:])


@pytest.mark.parametrize(("model", "coverage"), [("thibela", 0.32), ("country", 0.5)])
@pytest.mark.parametrize("kind", ["preventive_therapy", "vaccination"])
def test_nothing_jumps_where_rounds_just_reach_everyone_in_turn(model, coverage, kind):
    keys = {"kind": kind, "every_years": 1, "later_rounds": "new"}
    values = coverage + np.linspace(-0.012, 0.012, 13)
    scenarios = [named([keys | {"coverage": float(value)}]) for value in values]
    gains = -np.diff(totals(model, scenarios, ["tb_cases"])["tb_cases"][1:, 0])
    assert 0 < gains.min() < gains.max() < 2.5 * np.median(gains)


# Each is an improvement that a share from 0 to 1 makes larger.
FURTHER_DIALS = {
    "diagnostics": (
        {"care_seeking_factor": 2.0, "molecular_share": 1.0, "tested_share": 1.0},
        ["coverage", "tested_share", "molecular_share", "clinical_share", "resistance_tested"],
    ),
    "treatment": ({"success": 1.0}, ["coverage"]),
    "contact_investigation": (
        {"sensitivity": 0.8, "therapy": {"regimen": "3HP"}},
        ["coverage", "sensitivity", "treated_share"],
    ),
    "risk_reduction": ({"factor": 0.3}, ["coverage"]),
}


@pytest.mark.parametrize(("model", "kind"), FURTHER_CASES)
@few(4)
@given(st.data())
def test_more_of_better_care_never_averts_fewer_deaths(model, kind, data):
    better, dials = FURTHER_DIALS[kind]
    keys = {"kind": kind, "coverage": data.draw(shares)} | better
    keys |= data.draw(st.sampled_from([{}, {"years_to_reach": 2}, {"hiv": "negative"}]))
    dial, between = data.draw(st.sampled_from(dials)), data.draw(st.lists(shares, max_size=2))
    scenarios = [named([keys | {dial: value}]) for value in values_with(between)]
    assert_rises_smoothly(model, totals(model, scenarios, ["tb_deaths"], runs=6)["tb_deaths"][1:])


def ends_of(field):
    """The lowest and the highest value that a key of a programme takes."""
    marks = list(annotation_parts(field))
    marks += [own for mark in marks for own in getattr(mark, "metadata", ())]
    return [
        float(choose(getattr(own, name) for own in marks if hasattr(own, name)))
        for choose, name in ((max, "ge"), (min, "le"))
    ]


@pytest.mark.parametrize("variant", [None, "spectrum"])
@few(12)
@given(st.data())
def test_care_at_the_ends_of_its_ranges_loses_nobody_and_counts_nothing_below_zero(variant, data):
    programmes = []
    for schema in (Diagnostics, Treatment, ContactInvestigation, RiskReduction):
        keys = {"kind": get_args(schema.model_fields["kind"].annotation)[0], "coverage": 1.0}
        for name, field in schema.model_fields.items():
            if name not in (*Programme.model_fields, "strain", "therapy"):
                keys[name] = data.draw(st.sampled_from(ends_of(field)))
        programmes.append(keys)
    programmes[1]["strain"] = data.draw(st.sampled_from(["drug_susceptible", "resistant"]))
    programmes[2] |= data.draw(st.sampled_from([{"coverage": 0.0}, {"therapy": {"cure": 1.0}}]))
    changes = {"scenarios.own": named(programmes), "contacts.screened_share": data.draw(shares)}
    changes["risk_groups.prisons"] = {"share": 0.01, "incidence_ratio": 10.0, "years": 1.0}
    study = tbmodels.load(small("country"), variant=variant, set=changes)
    ledger = ledger_of(
        study.backend.declare(study.parameters), study.intervention("own"), 2033, 2027
    )
    assert ledger.unaccounted_share < 1e-12
    assert ledger.fewest_people > -1e-6
    table = tbmodels.simulate(study, scenario="own", window=first_years("country"))
    assert np.nanmin(table["value"]) > -1e-6
    assert np.isfinite(table.where(unit="people")["value"]).all()


OWN = [
    ("thibela", "mass_ipt.screening_sensitivity", {"mass_ipt": {"coverage": 0.6}}),
    ("thibela", "mass_ipt.continuing_share", {"mass_ipt": {"coverage": 0.6}}),
    ("thibela", "mass_ipt.recruit_coverage", {}),
    ("thibela", "art_scale_up.ipt_coverage", {"art_scale_up": {"coverage": 0.8}}),
    ("zamstar", "visits.coverage", {}),
    ("zamstar", "visits.case_finding", {"visits": {"coverage": 1.0}}),
    ("zamstar", "visits.ipt", {"visits": {"coverage": 1.0}}),
]


@pytest.mark.parametrize(("model", "key", "scenario"), OWN, ids=[row[1] for row in OWN])
def test_more_of_a_models_own_intervention_never_averts_fewer(model, key, scenario):
    section, name = key.split(".")
    scenarios = [
        {section: scenario.get(section, {}) | {name: value}} for value in values_with([0.3, 0.7])
    ]
    assert_rises_smoothly(model, totals(model, scenarios, ["tb_cases"], runs=6)["tb_cases"][1:])


@pytest.mark.parametrize("key", ["vaccine.efficacy", "campaign.uptake"])
@pytest.mark.parametrize("engine", ["individual", "twin"])
def test_more_of_the_mine_campaign_never_averts_fewer(engine, key):
    runs = 4 if engine == "individual" else 1
    cases = [
        totals(
            "vaccine", [{"strategy": "mine"}], ["tb_cases"], runs, {"engine": engine, key: value}
        )
        for value in [0.0, HAIR, 0.5, 1 - HAIR, 1.0]
    ]
    assert_rises_smoothly("vaccine", np.array([own["tb_cases"][1] for own in cases]))
