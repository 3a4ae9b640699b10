"""Today's levels, risk groups and the shipped plans, in the shipped country."""

from functools import cache

import numpy as np
import pytest
from helpers import FIRST_COUNTRY, codes, invoke, logged, only, rows_of, thorough_but

import tbmodels
from tbmodels.backends import SHIPPED_COSTS, SHIPPED_PLAN
from tbmodels.core import health
from tbmodels.core.compartments import steps
from tbmodels.core.compartments.care.today import todays_levels
from tbmodels.core.compartments.ledger import ledger_of
from tbmodels.core.compartments.programmes import scenario
from tbmodels.core.errors import InputError
from tbmodels.modelling import Batch, WithProgrammes
from tbmodels.study.loading import with_policy

PRISONS = {"share": 0.003, "incidence_ratio": 10.0, "years": 2.0}
TOTALS = ["tb_cases", "tb_deaths", "tb_prevalence", "notified_cases", "population"]


def run(study, *plans, wanted=None, last_year=2032):
    """Each outcome by arm, group and year. The baseline is first."""
    arms = tuple(
        WithProgrammes(programmes={f"p{at}": own for at, own in enumerate(plan)})
        for plan in ([], *plans)
    )
    for arm in arms:
        study.backend.check(study.parameters, arm)
    wanted = frozenset(wanted or study.outcomes)
    found = study.backend.run(Batch(study.parameters, arms, {}, np.arange(1), 0, wanted, last_year))
    return {name: own[0, ..., : study.years.index(last_year) + 1] for name, own in found.items()}


def with_groups(variant=None, **groups):
    return tbmodels.load("country", set={"risk_groups": groups}, variant=variant)


@pytest.mark.parametrize("variant", thorough_but([None, "spectrum"], None))
def test_programmes_at_the_levels_that_are_listed_as_todays_are_the_baseline(variant):
    study = with_groups(variant, prisons=PRISONS)
    programmes = {}
    for level, value in todays_levels(study.backend.declare(study.parameters), 2027).items():
        kind, _, strain = level.kind.partition(", ")
        keys = {"kind": kind, "years_to_reach": 2.5} | ({"strain": strain} if strain else {})
        if level.key not in ("visits_per_year", "therapy.coverage"):
            programmes.setdefault(level.kind, keys)[level.key] = value
    plan = [*programmes.values(), {"kind": "risk_reduction", "coverage": 0.4, "factor": 1.0}]
    assert len(plan) == 5
    for name, (usual, own) in run(study, plan).items():
        np.testing.assert_allclose(own, usual, rtol=1e-12, err_msg=name)


def test_the_files_own_levels_avert_exactly_nothing():
    programmes = {
        "a": {"kind": "diagnostics", "molecular_share": 0.5, "resistance_tested": 0.75},
        "b": {"kind": "treatment", "success": 0.87, "coverage": 0.3},
        "c": {"kind": "treatment", "success": 0.68, "duration_years": 1, "strain": "resistant"},
        "d": {"kind": "contact_investigation", "coverage": 0.3, "sensitivity": 0.5},
    }
    study = tbmodels.load("country", set={"scenarios.same.programmes": programmes})
    table = tbmodels.intervene(study, scenario="same", measure="cases_averted,deaths_averted")
    assert not table["estimate"].any()


def test_a_group_with_a_ratio_of_1_changes_nothing():
    screen = {"kind": "screening", "coverage": 0.5, "sensitivity": 0.8, "min_age": 15}
    plain = run(tbmodels.load("country"), [screen], [screen | {"coverage": 0.1}], wanted=TOTALS)
    study = with_groups(slums={"share": 0.2, "incidence_ratio": 1.0, "years": 5.0})
    grouped = run(study, [screen], [screen | {"group": "slums"}], wanted=TOTALS)
    for name, own in plain.items():
        np.testing.assert_allclose(grouped[name][:2, : own.shape[1]], own[:2], rtol=1e-10)
        np.testing.assert_allclose(grouped[name][2, 0], own[2, 0], rtol=1e-4)


GROUPS = [
    {"prisons": PRISONS},
    {"prisons": PRISONS | {"incidence_ratio": 25.0, "years": 0.5}},
    {"slums": {"share": 0.3, "incidence_ratio": 3.0}, "prisons": PRISONS},
    {"rich": {"share": 0.2, "incidence_ratio": 0.3, "years": 20.0}},
]


@pytest.mark.parametrize("groups", thorough_but(GROUPS, GROUPS[2]))
def test_groups_have_their_size_and_incidence_and_leave_the_totals_alone(groups):
    study, wanted = with_groups(**groups), [*TOTALS, "tb_incidence"]
    plain, found = (run(own, wanted=wanted) for own in (tbmodels.load("country"), study))
    for name in TOTALS:
        np.testing.assert_allclose(found[name][0, 0], plain[name][0, 0], rtol=0.005)
    people, incidence = (
        dict(zip(study.outcomes[name].groups, found[name][0], strict=True))
        for name in ("population", "tb_incidence")
    )
    for name, own in groups.items():
        assert people[name] / people["age_15_plus"] == pytest.approx(own["share"], rel=0.005)
        ratios = incidence[name] / incidence["other_adults"] / own["incidence_ratio"]
        assert ratios[-6:] == pytest.approx(1, abs=0.025)
        assert ratios == pytest.approx(1, abs=0.07)
    assert sum(people[own] for own in (*groups, "other_adults")) == pytest.approx(
        people["age_15_plus"]
    )


def test_a_group_is_the_same_whichever_years_are_reported():
    slums = {"risk_groups.slums": {"share": 0.02, "incidence_ratio": 20.0}}
    cases = [
        tbmodels.simulate("country", set=slums, outcome="tb_cases", group="slums", window=window)
        for window in ("2000-2028", "2027-2028")
    ]
    assert cases[0]["value"][-2:].tolist() == cases[1]["value"].tolist()
    with pytest.raises(InputError, match="risk_groups"):
        tbmodels.simulate("country", set=slums | {"years.first": 1980})


def test_success_for_people_with_hiv_is_their_own():
    plan = [{"kind": "treatment", "hiv": "positive", "success": 0.85}]
    study = tbmodels.load("country", set={"resistance.acquired": 0.0})
    groups = study.outcomes["treatment_success"].groups
    usual, own = run(study, plan, wanted=["treatment_success"])["treatment_success"][..., -1]
    with_hiv, without = groups.index("hiv_positive"), groups.index("hiv_negative")
    assert usual[with_hiv] < own[with_hiv] == pytest.approx(0.85)
    assert own[without] == pytest.approx(usual[without])


def test_finding_resistance_saves_lives_even_where_many_die_on_the_second_line():
    changes = {"second_line_fatality": 0.3, "first_line_failure": 0.3}
    study = tbmodels.load("country", set={"resistance": changes})
    plan = [{"kind": "diagnostics", "resistance_tested": 1.0}]
    usual, own = run(study, plan, wanted=["tb_deaths"], last_year=2040)["tb_deaths"][:, 0].sum(-1)
    assert own < usual


def test_a_programme_for_contacts_leaves_the_test_and_therapy_of_those_beneath_it():
    plan = HOMES | {"sensitivity": 0.9, "therapy": {"regimen": "3HP"}}
    cut = HOMES | {"coverage": 0.5, "start_year": 2029, "end_year": 2031}
    young, old = (HOMES | {"therapy": {"regimen": "3HP", own: 5}} for own in ("max_age", "min_age"))
    plans = [plan, cut], [plan, plan | cut], [young, old], [HOMES | {"therapy": plan["therapy"]}]
    wanted = ["tb_cases", "therapy_courses", "found_by_screening"]
    for values in run(tbmodels.load("country"), *plans, wanted=wanted).values():
        # The ends of two programmes' courses are timed apart, which is not quite the same.
        np.testing.assert_allclose(values[[1, 3]], values[[2, 4]], rtol=1e-5)


def test_new_coverage_keeps_the_mix_of_a_plan_that_is_still_rising():
    plan = HOMES | {"sensitivity": 0.9, "therapy": {"regimen": "3HP"}, "years_to_reach": 5}
    one_year = HOMES | {"coverage": 0.55, "start_year": 2029, "end_year": 2030}
    wanted = ["contact_yield", "therapy_courses", "contacts_screened"]
    found = run(tbmodels.load("country"), [plan], [plan, one_year], wanted=wanted, last_year=2029)
    yields, courses, contacts = (found[name][1:, 0, -1] for name in wanted)
    # Halfway, the plan screens 0.4 of contacts and today's services 0.15.
    assert contacts[1] == pytest.approx(contacts[0], rel=0.01)
    assert yields[1] == pytest.approx(yields[0], rel=0.01)
    assert courses[1] == pytest.approx(courses[0], rel=0.01)


def test_a_shorter_course_saves_only_its_time_on_treatment():
    four_months = {"kind": "treatment", "duration_years": 1 / 3}
    study = tbmodels.load("country")
    found = run(study, [four_months], wanted=[*TOTALS, health.ONSETS])
    for name in TOTALS:
        np.testing.assert_allclose(found[name][1], found[name][0], rtol=1e-12)
    usual, own = found[health.PERSON_YEARS][..., -1].reshape(2, 3, -1).sum(axis=-1)
    assert own.sum() == pytest.approx(usual.sum())
    assert 2 / 3 < own[2] / usual[2] < 0.7  # the few with resistant TB take as long as before


def test_people_leave_a_group_after_its_mean_stay():
    """A perfect vaccine against infection shows the share of a group who were there to get it."""
    study = with_groups(prisons={"share": 0.001, "incidence_ratio": 1.0, "years": 2.0})
    dose = {"kind": "vaccination", "coverage": 1.0, "efficacy": 1.0, "duration_years": 1000}
    dose |= {"prevents": "infection", "group": "prisons"}
    usual, own = run(study, [dose], wanted=["force_of_infection"])["force_of_infection"][:, -1, -6:]
    left = 1 - own / usual
    # They are diluted too, by those who grow up, at about 5% a year among the uninfected.
    assert np.log(left[0] / left[1]) == pytest.approx(0.5 + 0.05, abs=0.03)


AIMED = [
    {"kind": "screening", "coverage": 0.9, "sensitivity": 0.8, "every_years": 1},
    {"kind": "preventive_therapy", "coverage": 0.9, "regimen": "3HP"},
    {"kind": "vaccination", "coverage": 0.9},
    {"kind": "faster_diagnosis", "delay_factor": 0.5},
    {"kind": "art_scale_up", "coverage": 1.0},
    {"kind": "diagnostics", "molecular_share": 1.0},
    {"kind": "treatment", "success": 0.99},
    {"kind": "contact_investigation", "coverage": 1.0},
    {"kind": "risk_reduction", "coverage": 0.9, "factor": 0.5},
]


@pytest.mark.thorough
@pytest.mark.parametrize("programme", AIMED, ids=[own["kind"] for own in AIMED])
def test_any_programme_can_aim_at_a_group(programme):
    study = with_groups(prisons=PRISONS, miners={"share": 0.01, "incidence_ratio": 4.0})
    plans = [programme | {"group": "prisons"}], [programme]
    deaths = run(study, *plans, wanted=["tb_deaths"], last_year=2027)["tb_deaths"][..., -1]
    groups = study.outcomes["tb_deaths"].groups
    aimed, for_all = (dict(zip(groups, 1 - own / deaths[0], strict=True)) for own in deaths[1:])
    assert 0.5 * for_all["prisons"] < aimed["prisons"] <= 1.02 * for_all["prisons"]
    assert abs(aimed["miners"]) < 0.1 * aimed["prisons"]


def test_a_ratio_that_cannot_be_reached_is_warned_of():
    brief = PRISONS | {"incidence_ratio": 100.0, "years": 0.1}
    assert "risk-group-missed" in codes(with_groups(prisons=brief).caveats())
    assert "risk-group-missed" not in codes(with_groups(prisons=PRISONS).caveats())


@cache
def shipped():
    return with_policy(tbmodels.load("country"), SHIPPED_PLAN)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["national-plan", "funding-cut", "national-plan+funding-cut"])
def test_the_shipped_plans_lose_nobody(name):
    model = shipped().backend.declare(shipped().parameters)
    ledger = ledger_of(model, shipped().scenario(name).intervention, 2035, 2027)
    assert ledger.unaccounted_share < 1e-12
    assert ledger.fewest_people > -1e-9


@pytest.mark.parametrize("variant", thorough_but([None, "spectrum"], None))
def test_a_pruned_and_packed_tape_gives_what_the_whole_tape_gives(monkeypatch, variant):
    study = tbmodels.load(shipped(), variant=variant)
    plan = study.intervention("national-plan+funding-cut").programmes.values()
    monkeypatch.setattr(scenario, "_recorded", scenario._recorded.__wrapped__)
    monkeypatch.setattr(steps, "baseline", steps.baseline.__wrapped__)
    found = run(study, plan)
    for module in (scenario, steps):
        monkeypatch.setattr(module, "pruned", lambda recording, tables: recording)
        monkeypatch.setattr(module, "packed", lambda recording: recording)
    for name, whole in run(study, plan).items():
        np.testing.assert_array_equal(found[name], whole, err_msg=name)


def test_the_plan_helps_the_cut_harms_and_neither_touches_earlier_years(caplog):
    names = ["baseline", "national-plan", "funding-cut"]
    table = tbmodels.simulate(shipped(), scenario=names, window="2020-2032", group="all")
    values = {name: table.where(scenario=name) for name in names}
    for name in names[1:]:
        early = [
            own.rows(own["year"] < 2027)["value"] for own in (values[name], values["baseline"])
        ]
        np.testing.assert_array_equal(*early)
    usual, plan, cut = (
        only(own, "value", outcome="tb_deaths", year=2029) for own in values.values()
    )
    assert plan < 0.9 * usual < usual * 1.05 < cut
    assert len(shipped().intervention("national-plan").programmes) == 12
    assert codes(logged(caplog, "warning")) == ["synthetic-country"]


@pytest.mark.thorough
def test_the_shipped_costs_price_both_examples_and_the_cascade_has_a_plot(tmp_path):
    plan = tmp_path / "plan.toml"
    assert invoke("init", "--plan", "--out", plan).exit_code == 0
    study = "--model", "country", "--policy", plan, "--window", "2027-2030"
    result = invoke("economics", *study, "--costs", SHIPPED_COSTS, "--format", "csv")
    measures = {row["measure"] for row in rows_of(result.stdout)}
    assert {"cost_of_molecular_tests", "cost_of_second_line_years"} <= measures
    table = tbmodels.simulate("country", policy=plan, outcome="care_cascade", window="2027-2029")
    heights = [bar.get_height() for bar in table.plot().axes[0].containers[0]]
    first = table.where(scenario=table["scenario"][0], year=2029)
    assert heights == pytest.approx(100 * first["value"])


RELEASED_PRICES = {"treatment_starts": 242, "art_person_years": 473, "vaccine_doses": 8}


def test_usual_care_needs_no_price_until_a_programme_changes_it(caplog):
    costs = {"currency": "USD", "price_year": 2020, "unit_costs": RELEASED_PRICES}
    options = {"costs": costs, "window": "2028-2030"}
    table = tbmodels.economics("country", scenario="adolescent-vaccine", **options)
    priced = {
        own.removeprefix("cost_of_") for own in table["measure"] if own.startswith("cost_of_")
    }
    assert priced == RELEASED_PRICES.keys()
    assert "unpriced-care" in codes(logged(caplog, "warning"))
    xpert = {"xpert": {"kind": "diagnostics", "molecular_share": 0.9}}
    with pytest.raises(InputError, match="molecular_tests"):
        tbmodels.economics("country", scenario=xpert, **options)
    tracing = {"tracing": {"kind": "diagnostics", "initial_loss": 0.05}}
    with pytest.raises(InputError, match="start_up"):
        tbmodels.economics("country", scenario=tracing, **options)


XPERT, SUPPORT = (
    {"kind": "diagnostics", "molecular_share": 0.9},
    {"kind": "treatment", "success": 0.9},
)
HOMES = {"kind": "contact_investigation", "coverage": 0.8}


@pytest.mark.parametrize(
    ("programmes", "code"),
    [
        ([XPERT | {"molecular_share": 0.2}], "worse-than-today"),
        ([SUPPORT | {"duration_years": 0.75}], "worse-than-today"),
        ([HOMES | {"coverage": 0.1}], "worse-than-today"),
        ([HOMES | {"coverage": 0.0}], "worse-than-today"),
        ([HOMES | {"sensitivity": 0.3}], "worse-than-today"),
        ([HOMES | {"therapy": {"regimen": "3HP", "coverage": 0.0}}], "worse-than-today"),
        ([HOMES | {"therapy": {"regimen": own}} for own in ("3HP", "6H")], "overlapping-levels"),
        ([HOMES | {"therapy": {"regimen": "6H", own: 5}} for own in ("min_age", "max_age")], None),
        ([XPERT | {"molecular_share": 0.2, "end_year": 2030}], None),
        ([XPERT, XPERT | {"molecular_share": 1.0}], "overlapping-levels"),
        ([XPERT, XPERT | {"molecular_share": 1.0, "start_year": 2029}], None),
        ([SUPPORT, SUPPORT | {"strain": "resistant"}], None),
        ([{"kind": "risk_reduction", "coverage": 0.2, "factor": 0.5}] * 2, "overlapping-risks"),
    ],
)
def test_a_plan_that_may_not_be_meant_is_warned_of(caplog, programmes, code):
    own = {"own": {"programmes": {f"p{at}": own for at, own in enumerate(programmes)}}}
    tbmodels.simulate("country", scenario=own, outcome="tb_cases", window="2027-2030")
    assert {*codes(logged(caplog, "warning"))} - {"synthetic-country"} == {code} - {None}


@pytest.mark.parametrize(
    ("model", "programme", "key"),
    [
        ("country", XPERT | {"start_year": 2023.5}, "2024"),
        ("country", SUPPORT | {"start_year": 2015}, "2024"),
        ("country", HOMES | {"coverage": [{"year": 2020, "coverage": 0.5}]}, "2024"),
        ("country", XPERT | {"group": "prisons"}, "risk_groups"),
        ("country", {"kind": "diagnostics"}, "molecular_share"),
        ("country", HOMES | {"sensitivity": {"smear_negative": 0.5, "smear_positive": 1}}, "smear"),
        (FIRST_COUNTRY, XPERT, "faster_diagnosis"),
        (FIRST_COUNTRY, SUPPORT, "success"),
        (FIRST_COUNTRY, SUPPORT | {"strain": "resistant"}, "strain"),
        (FIRST_COUNTRY, HOMES, "contacts"),
    ],
)
def test_what_cannot_be_represented_is_refused(model, programme, key):
    with pytest.raises(InputError, match=key):
        tbmodels.simulate(model, scenario={"own": programme})


@pytest.mark.parametrize(
    "groups",
    [
        {"male": PRISONS},
        {"age_old": PRISONS},
        {"a.b": PRISONS},
        {"a": PRISONS | {"share": 0.5}, "b": PRISONS | {"share": 0.5}},
        dict.fromkeys("abcdefg", PRISONS),
    ],
)
def test_groups_that_could_not_be_told_apart_or_fitted_in_are_refused(groups):
    with pytest.raises(InputError, match="risk_groups"):
        with_groups(**groups)


def test_a_published_model_refuses_a_policy_files_risk_groups():
    with pytest.raises(InputError, match="risk_groups"):
        tbmodels.intervene("clinic", policy=SHIPPED_PLAN)
