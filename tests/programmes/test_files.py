"""Writing programmes: their keys, tables, combinations and refusals. No model is run."""

import re
import tomllib

import numpy as np
import pytest
from helpers import ALL_MODELS, ROOT, invoke, printed_codes, workbook
from hypothesis import given
from hypothesis import strategies as st

import tbmodels
from tbmodels.api.inputs import load_with_ensemble
from tbmodels.core.programmes import offers
from tbmodels.core.programmes.kinds import KINDS, WithProgrammes
from tbmodels.study.loading import as_toml
from tbmodels.study.provenance import sources_of

DOSE = {"kind": "vaccination", "start_year": 2010, "coverage": 0.5}
SCREEN = DOSE | {"kind": "screening", "sensitivity": 0.8}
ROWS = [{"year": 2010, "coverage": 0.2}, {"year": 2012, "coverage": 0.6}]
CLOCK = offers.Clock(2000, 12, 2005)


def scenario(model, *programmes, **own):
    named = {f"p{number}": keys for number, keys in enumerate(programmes)}
    return tbmodels.load(model, set={"scenarios.own": {"programmes": named, **own}}).scenario("own")


def offers_of(**keys):
    return offers.offers_of(WithProgrammes(programmes={"own": DOSE | keys}), CLOCK, 600)


@pytest.mark.thorough
@given(st.floats(0.1, 7), st.floats(0, 1), st.floats(2001, 2020), st.floats(0.01, 1))
def test_rounds_keep_their_dates_never_overlap_and_each_give_the_coverage(gap, part, start, share):
    rows = offers_of(every_years=gap, years_to_reach=gap * part, start_year=start, coverage=share)
    opening = rows["step"][rows["part"] == 0]
    assert np.abs(opening - 12 * (start - 2000 + gap * np.arange(len(opening)))).max() < 0.5001
    assert np.all(np.diff(rows["step"]) > 0)
    whole = rows[rows["step"] < opening[-1]]
    assert (whole["coverage"] / whole["parts"]).sum() == pytest.approx(share * (len(opening) - 1))


@given(st.floats(0.01, 9))
def test_a_routine_that_rises_on_a_straight_line_loses_half_of_that_time(years):
    rows = offers_of(at_age=15, years_to_reach=years, end_year=2020)
    assert rows["coverage"].sum() / 12 == pytest.approx(0.5 * (10 - years / 2))


def test_a_table_is_joined_by_straight_lines_and_its_last_value_holds_until_the_end():
    rows = offers_of(coverage=ROWS, start_year=2008, end_year=2014)
    assert (2000 + rows["step"] / 12).tolist() == [2010, 2011, 2012, 2013]
    assert rows["coverage"] == pytest.approx([0.2, 0.4, 0.6, 0.6])


@pytest.mark.parametrize(
    ("written", "name", "content"),
    [
        ('"roll out.csv"', "roll out.csv", b"Year;Coverage\r\n2010;20%\r\n2012;0,6\r\n"),
        ('"a.xlsx"', "a.xlsx", workbook(["year", "coverage"], [2010, 0.2], [2012, 0.6])),
        ('{ file = "a.csv", coverage = "north" }', "a.csv", b"year,north\n2010,.2\n2012,.6"),
    ],
    ids=["csv", "workbook", "named-column"],
)
def test_coverage_is_read_from_a_file_beside_the_policy_and_kept_in_results(
    here, written, name, content
):
    (here / "plans").mkdir()
    (here / "plans" / name).write_bytes(content)
    keys = f"[scenarios.own.programmes.p0]\nkind = 'vaccination'\ncoverage = {written}"
    (here / "plans/plan.toml").write_text(keys)
    study = load_with_ensemble("clinic", None, None, None, None, policy="plans/plan.toml")[0]
    assert f"plans/{name}" in study.inputs
    (here / "saved.toml").write_text(as_toml(study, ""))
    expected = scenario("clinic", {"kind": "vaccination", "coverage": ROWS}).intervention
    assert study.intervention("own") == tbmodels.load("saved.toml").intervention("own") == expected


def test_keys_and_choices_may_have_any_letter_case_and_shares_may_be_percentages():
    shouted = {
        "KIND": "Screening",
        "Start_Year": 2010,
        "coverage": "50%",
        "Therapy": {"CURE": "30%"},
    }
    shouted |= {"Sensitivity": {"Smear_Negative": 0.5, "SMEAR_POSITIVE": 0.9}}
    plain = SCREEN | {
        "sensitivity": {"smear_negative": 0.5, "smear_positive": 0.9},
        "therapy": {"cure": 0.3},
    }
    assert scenario("clinic", shouted) == scenario("clinic", plain)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"coverage": 0.5}, "p0: .*kind.*screening"),
        (DOSE | {"kind": "vaccine"}, "p0: .*kind"),
        (DOSE | {"evry_years": 2}, "p0.evry_years: .*'every_years'"),
        (
            DOSE | {"coverage": 70},
            "p0.coverage: .*70.*percentage",
        ),
        (DOSE | {"coverage": "0,5"}, "p0.coverage: .*number"),
        (DOSE | {"coverage": "absent.csv"}, "absent.csv"),
        (DOSE | {"coverage": {"2010": 0.5}}, "--set: .*coverage: .*rows"),
        (DOSE | {"coverage": []}, "p0.*coverage.*no rows"),
        (DOSE | {"coverage": [{"year": 2010}]}, "coverage, entry 1.coverage: "),
        (DOSE | {"coverage": ROWS[:1] * 2}, "coverage.*year 2010"),
        (DOSE | {"kind": "screening"}, "p0.sensitivity: "),
        (SCREEN | {"sensitivity": {"smear_negative": 0.5}}, "sensitivity.smear_positive: "),
        (SCREEN | {"therapy": {"cures": 0.5}}, "therapy.cures: .*'cure'"),
        (DOSE | {"at_age": 15, "every_years": 1}, "every_years and at_age"),
        (DOSE | {"at_age": 15, "min_age": 10}, "at_age.*min_age"),
        (DOSE | {"later_rounds": "same"}, "later_rounds.*every_years"),
        (DOSE | {"every_years": 1, "years_to_reach": 5}, "5 years .years_to_reach"),
        (DOSE | {"end_year": 2010}, r"end_year \(2010\).*start \(2010\)"),
        (DOSE | {"start_year": 1900}, "p0.start_year.*1950"),
        (DOSE | {"kind": "art_interruption", "every_years": 1}, "p0.every_years: "),
        (DOSE | {"kind": "art_interruption", "hiv": "negative"}, 'p0.*hiv.*"negative"'),
    ],
)
def test_a_mistake_is_refused_with_its_key_and_the_fix(keys, message):
    with pytest.raises(tbmodels.InputError, match=message):
        scenario("clinic", keys)


@pytest.mark.parametrize(
    ("model", "programmes", "reason"),
    [
        ("thibela", [DOSE | {"at_age": 30}], "nobody reaches an age"),
        (
            "thibela",
            [SCREEN | {"therapy": {"duration_years": 2}}],
            r"therapy.duration_years.*52 weeks",
        ),
        ("thibela", [DOSE | {"kind": "art_interruption", "min_age": 30}], "one ART coverage"),
        (
            "thibela",
            [DOSE | {"kind": "art_scale_up", "cd4_threshold": c} for c in (200, 350)],
            "same cd4_threshold",
        ),
        ("clinic", [DOSE | {"at_age": 9}], "p0.*age 9.*15 to 80"),
        ("clinic", [DOSE | {"on_joining": True}], "p0.on_joining"),
        ("clinic-as-programmed", [SCREEN], "as_programmed"),
        ("zamstar", [DOSE | {"on_joining": True}], "p0.on_joining"),
        (
            "vaccine",
            [SCREEN | {"sensitivity": {"smear_negative": 0.5, "smear_positive": 1}}],
            "no smear status",
        ),
        (
            "vaccine",
            [DOSE | {"efficacy": n / 40} for n in range(33)],
            "32 .*vaccines",
        ),
    ],
)
def test_what_a_model_cannot_represent_is_refused_with_the_reason(model, programmes, reason):
    with pytest.raises(tbmodels.InputError, match=reason):
        scenario(model, *programmes)


def test_different_names_stay_apart_and_the_same_name_merges_or_is_removed():
    scenarios = {
        "a": {"programmes": {"first": DOSE}},
        "b": {"programmes": {"second": DOSE | {"start_year": 2012}}},
        "more": {
            "includes": ["a", "b"],
            "programmes": {"first": {"coverage": 0.9}, "second": False},
        },
        "other": {"programmes": {"first": SCREEN}},
    }
    study = tbmodels.load("clinic", set={"scenarios": scenarios})
    assert study.intervention("a+b") == study.intervention("b+a")
    assert list(study.intervention("a+b").programmes) == ["first", "second"]
    assert [own.coverage for own in study.intervention("more").programmes.values()] == [0.9]
    with pytest.raises(tbmodels.InputError, match=r"first.*vaccination"):
        study.intervention("a+other")


TABLE = "[{ year = 2024, coverage = 0.9 }]"


@pytest.mark.parametrize(
    ("second", "code", "value"),
    [
        (
            "programmes.q = { kind = 'vaccination', coverage = 0.3, min_age = 18 }",
            "overlap",
            "programmes.q",
        ),
        (
            "programmes.p = { kind = 'vaccination', coverage = 0.3, min_age = 18 }",
            "merged-programmes",
            "programmes.p",
        ),
        (
            "policy.preventive_therapy = { coverage = 1, duration_years = 0.2 }",
            "rounded-length",
            "0.167",
        ),
        (
            "programmes.q = { kind = 'art_interruption', coverage = 1, for_years = 0.02 }",
            "rounded-length",
            "0.0833",
        ),
        ("programmes.q = { kind = 'vaccination', min_age = 40 }", "cannot-act", "programmes.q"),
        (
            f"programmes.q = {{ kind = 'art_scale_up', coverage = {TABLE} }}",
            "after-table-ends",
            "0.9",
        ),
        ("programmes.q = { kind = 'vaccination', coverage = 0.3, min_age = 20 }", "", ""),
    ],
)
def test_what_could_be_misread_is_told(here, second, code, value):
    first = "programmes.p = { kind = 'vaccination', coverage = 0.5, max_age = 20 }"
    text = f"[scenarios.a]\n{first}\n[scenarios.b]\n{second}\n[scenarios.c]\nincludes = ['a', 'b']"
    (here / "mine.toml").write_text(f"extends = 'clinic'\n{text}")
    result = invoke("validate", "mine.toml", "--verbose")
    assert result.exit_code == 0
    assert set(printed_codes(result)) == ({code} if code else set()), result.stderr
    assert value in result.stderr


@pytest.mark.parametrize("model", ALL_MODELS)
def test_the_examples_have_sources_and_only_those_that_a_model_can_run_are_listed(model):
    study = tbmodels.load(model)
    examples = tomllib.loads(invoke("init", "--programmes").stdout)["scenarios"]
    refused = {"thibela": {"adolescent-vaccine"}, "vaccine": set()}.get(
        model, {"workforce-vaccine", "miners-vaccine"}
    )
    assert examples.keys() - set(study.scenario_names) == refused
    assert not examples.keys() & {*study.default_scenarios, *study.portable_scenarios}
    assert all(own.status for key, own in sources_of(study).items() if ".programmes." in key)


@pytest.mark.parametrize("option", ["params", "policy"])
def test_a_users_scenario_does_not_merge_with_an_example_of_its_name(here, option):
    own = "[scenarios.Disruption]\npolicy.faster_diagnosis.delay_factor = 2"
    (here / "mine.toml").write_text(f"extends = 'clinic'\n{own}" if option == "params" else own)
    files = {"params": None, "policy": None, option: "mine.toml"}
    study = load_with_ensemble("clinic", files["params"], None, None, None, policy=files["policy"])[
        0
    ]
    assert not study.scenario("disruption").intervention.programmes


def test_set_adjusts_an_example_through_its_programmes_and_otherwise_makes_a_new_scenario():
    own = tbmodels.load("clinic", set={"scenarios.disruption.policy.vaccination.coverage": 0.5})
    assert not own.intervention("disruption").programmes
    worse = tbmodels.load("clinic", set={"scenarios.disruption.programmes.art-stops.coverage": 0.5})
    again = tbmodels.load(worse, set={"scenarios.disruption.versus": "masks"})
    assert [own.coverage for own in again.intervention("disruption").programmes.values()] == [
        0.5,
        1,
    ]


def test_every_key_is_listed_and_is_in_the_manual():
    page = (ROOT / "docs/programmes.md").read_text(encoding="utf-8")
    listing = invoke("list", "interventions", "--model", "clinic").stdout
    for kind, schema in KINDS.items():
        assert f"`{kind}`" in page
        for key in schema.model_fields:
            assert re.search(rf"`{key}\b", page), key
            assert f"programmes.NAME.{key}," in listing
