"""Costs are counts times prices, and fixed costs are paid when their work is done."""

import math
import re
from functools import cache

import numpy as np
import pytest
from costs import PRICES, SMALL, UNDISCOUNTED, costs
from helpers import ALL_MODELS, codes, invoke, only, thorough_but

import tbmodels
from tbmodels.backends import SHIPPED_COSTS
from tbmodels.study.costs import shipped_costs
from tbmodels.study.documents import flattened
from tbmodels.study.provenance import nearest_source, shipped_sources

SCREEN = {"kind": "screening", "coverage": 0.3, "sensitivity": 0.8, "specificity": 0.99}
DOSE = {"kind": "vaccination", "coverage": 0.5}
EVERYTHING = {
    "screen": SCREEN | {"therapy": {"coverage": 0.5}},
    "dose": DOSE,
    "art": {"kind": "art_scale_up", "coverage": 0.9},
}
ONLY_2010 = [{"year": year, "coverage": 0.5 * (year == 2010)} for year in (2009, 2010, 2011)]
SCENARIOS = {
    "vans": {
        "programmes": {"vans": SCREEN | {"start_year": 2009.5, "every_years": 1, "for_years": 2}}
    },
    "jab": {"programmes": {"jab": DOSE | {"start_year": 2009}}},
    "jab2": {"programmes": {"jab2": DOSE | {"start_year": 2011}}},
    "later": {"includes": ["jab"], "programmes": {"jab": {"start_year": 2011}}},
    "both": {"includes": ["jab", "jab2"]},
    "table": {"programmes": {"own": DOSE | {"coverage": ONLY_2010}}},
    "idle": {"description": "Does nothing"},
    "dropped": {"includes": ["jab", "vans"], "programmes": {"jab": False}},
}


@cache
def thibela():
    return tbmodels.load("thibela", set={"scenarios": SCENARIOS})


def life(*rows):
    return [{"age": age, "life_expectancy": years} for age, years in rows]


def mine(scenario, *changes, **options):
    options = {"window": (2009, 2013)} | options
    return tbmodels.economics(thibela(), costs=costs(*changes), scenario=scenario, **options)


@pytest.mark.parametrize("model", thorough_but(ALL_MODELS, "thibela", "country"))
def test_undiscounted_costs_are_the_counts_of_simulate_times_the_prices(model):
    study = tbmodels.load(model, set=SMALL[model] | {"scenarios.all.programmes": EVERYTHING})
    first, name = (
        study.parameters.years.reference,
        "all+household-f" if model == "zamstar" else "all",
    )
    options = {"window": (first, first + 2), "population": 70_000, "ensemble": "none"}
    options |= {"runs": 1 if model == "thibela" else 3}
    services = [service for service in PRICES if service in study.outcomes]
    outcomes = [*services, "tb_deaths"]
    series = tbmodels.simulate(study, scenario=["baseline", name], outcome=outcomes, **options)

    def extra(outcome):
        arms = (series.where(scenario=s, outcome=outcome, group="all") for s in (name, "baseline"))
        return np.subtract(*(arm["value"].reshape(-1, 3).mean(axis=0) for arm in arms))

    table = tbmodels.economics(study, costs=costs(UNDISCOUNTED), scenario=name, **options)
    own, yearly = table.where(scenario=name), sum(PRICES[s] * extra(s) for s in services)
    assert own.where(measure="budget_impact")["estimate"] == pytest.approx(yearly)
    assert only(own, measure="incremental_cost") == pytest.approx(yearly.sum())
    for service in (own for own in services if series.where(outcome=own)["value"].any()):
        cost = PRICES[service] * extra(service).sum()
        assert only(own, measure=f"cost_of_{service}") == pytest.approx(cost)
    assert only(own, measure="tb_deaths_averted") == pytest.approx(-extra("tb_deaths").sum())
    parts = [row["estimate"] for row in own if row["measure"].startswith(("yll_", "yld_"))]
    assert only(own, measure="dalys_averted") == pytest.approx(sum(parts))


def test_discounting_weighs_each_years_spending_and_has_its_own_rate_for_health():
    table, other = mine("vans", {"discount.costs": "5%"}), mine("vans", {"discount.costs": 0})
    yearly = table.where(scenario="vans", measure="budget_impact")["estimate"]
    cost = only(table, scenario="vans", measure="incremental_cost")
    assert cost == pytest.approx(yearly @ np.exp(-0.05 * np.arange(5)))
    assert (
        table.where(measure="dalys_averted").to_csv()
        == other.where(measure="dalys_averted").to_csv()
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("scenario", "key", "more", "expected"),
    [
        ("vans", "programmes.vans", {}, [1005, 10, 5, 0, 0]),
        ("vans", "scenarios.VANS", {"for_years": 3.5}, [1005, 10, 10, 10, 0]),
        ("jab", "scenarios.jab", {}, [1010, 0, 0, 0, 0]),
        ("jab+vans", "scenarios.jab", {}, [1010, 0, 0, 0, 0]),
        ("later", "scenarios.jab", {}, [0, 0, 1010, 0, 0]),
        ("jab+later", "scenarios.jab", {}, [0, 0, 1010, 0, 0]),
        ("both", "scenarios.both", {}, [1010, 0, 10, 0, 0]),
        ("table", "scenarios.table", {}, [0, 1010, 0, 0, 0]),
        ("idle", "scenarios.idle", {}, [1010, 10, 10, 10, 10]),
        ("dropped", "scenarios.jab", {}, [0, 0, 0, 0, 0]),
    ],
)
def test_when_fixed_costs_are_paid(scenario, key, more, expected):
    entry = {"start_up": 1000, "per_year": 10} | more
    table = mine(scenario, {"unit_costs": dict.fromkeys(PRICES, 0), key: entry})
    assert table.where(scenario=scenario, measure="budget_impact")["estimate"].tolist() == expected


def test_the_comparators_own_costs_are_taken_off():
    fixed = {"scenarios.less-delay.per_year": 100, "scenarios.xpert-diagnosis.start_up": 7}
    table = mine("xpert-diagnosis", UNDISCOUNTED, fixed, window=None)
    assert only(table, "versus", scenario="xpert-diagnosis", measure="fixed_cost") == "less-delay"
    assert only(table, scenario="xpert-diagnosis", measure="fixed_cost") == 7


def test_a_scenario_can_have_its_own_price_but_not_two_for_one_service():
    own = {"scenarios.jab.unit_costs.vaccine_doses": 3 * PRICES["vaccine_doses"]}
    usual, dear = (
        only(mine("jab+vans", change), scenario="jab+vans", measure="cost_of_vaccine_doses")
        for change in ({}, own)
    )
    assert dear == pytest.approx(3 * usual)
    with pytest.raises(tbmodels.InputError, match=r"jab\.unit_costs\.vaccine_doses"):
        mine("jab+jab2", own)
    table = mine("jab,jab2", own, budget=True)
    (warning,) = (each for each in table.warnings if each.code == "packages-left-out")
    assert "jab+jab2" in warning


def test_a_scenarios_own_price_for_usual_care_holds_only_while_it_acts():
    dearer = {"scenarios.jab2.unit_costs.treatment_starts": PRICES["treatment_starts"] + 10}
    usual, dear = (
        mine("jab2", change).where(scenario="jab2", measure="budget_impact")["estimate"]
        for change in ({}, dearer)
    )
    series = tbmodels.simulate(thibela(), scenario="jab2")
    treated = only(series, "value", outcome="treatment_starts", group="all", year=2011)
    assert dear - usual == pytest.approx([0, 0, 10 * treated, 0, 0], abs=1e-6)


def test_a_cost_is_drawn_once_for_all_options_and_keeps_its_mean():
    varied = {"unit_costs.vaccine_doses": {"lower": 0, "upper": 2 * PRICES["vaccine_doses"]}}
    table, fixed = mine("jab,jab2", varied), mine("jab,jab2")
    row = next(iter(table.where(scenario="jab", measure="cost_of_vaccine_doses")))
    assert row["estimate"] == pytest.approx(only(fixed, scenario="jab", measure=row["measure"]))
    ends = row["lower"] / row["estimate"], row["upper"] / row["estimate"]
    assert ends == pytest.approx((0.05, 1.95), abs=0.002)
    draws = [table.draws.where(scenario=name)["cost"] for name in ("jab", "jab2")]
    assert np.corrcoef(draws)[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("service", ["treatment_starts", "false_positive_treatments"])
def test_a_service_without_a_price_is_an_error_only_if_it_is_used(service):
    prices = {name: own for name, own in PRICES.items() if name not in (service, "vaccine_doses")}
    with pytest.raises(tbmodels.InputError, match=rf": {service} \(in [a-z-]+\)\."):
        tbmodels.economics(
            thibela(), costs=costs() | {"unit_costs": prices}, scenario="yearly-screening"
        )


@pytest.mark.parametrize(
    ("model", "scenario", "lacking"),
    [
        ("clinic", "uvgi+maximum", "uvgi"),
        ("thibela", "vaccination+faster-diagnosis", "faster-diagnosis"),
        ("thibela", "mass-ipt", "less-delay"),
    ],
)
def test_work_that_nothing_counts_is_never_free(model, scenario, lacking):
    with pytest.raises(tbmodels.InputError, match=rf"\[scenarios.{lacking}\]"):
        tbmodels.economics(model, costs=costs(), scenario=scenario)


@pytest.mark.parametrize(
    ("changes", "options", "code", "named"),
    [
        ({"programmes.van.start_up": 5}, {}, "unpaid-costs", "'vans'"),
        ({"scenarios.baseline.start_up": 5}, {}, "unpaid-costs", "scenarios.baseline"),
        ({"programmes.vans.start_up": 5}, {}, "simulated-population", "miners"),
        (
            {"programmes.vans.start_up": 5, "population": 10},
            {"population": 20},
            "costs-for-other-population",
            "10 people",
        ),
        ({}, {"window": (2011, 2013)}, "start-before-window", "2011"),
        ({"health.weights.after_tb": 0.1}, {}, "unused-health-key", "weights.after_tb"),
        ({"health.treatment_years": 0.75}, {}, "unused-health-key", "treatment_years"),
        ({"health.life_table": life((0, 0.03), (90, 0.01))}, {}, "doubtful-life-table", "0.03"),
        ({"health.life_table": life((0, 20), (90, 70))}, {}, "doubtful-life-table", "70"),
        ({"health.life_table": life((20, 40))}, {}, "doubtful-life-table", "20"),
    ],
)
def test_warnings(changes, options, code, named):
    warnings = mine("vans", changes, **options).warnings
    assert [named in own for own in warnings if own.code == code] == [True]


@pytest.mark.parametrize(
    ("is_example", "code"), [(True, "example-prices"), (False, "certain-dalys")]
)
def test_sound_costs_without_an_ensemble_have_one_warning(is_example, code):
    assert codes(mine("vans", {"illustration": is_example}).warnings) == [code]


def test_a_price_that_also_applies_to_the_comparators_work_is_warned_of():
    table = mine("jab2", {"scenarios.jab2.unit_costs.vaccine_doses": 5}, versus="jab")
    assert "shared-price" in codes(table.warnings)


@pytest.mark.parametrize(("code", "is_warned"), [("", True), ("KEN", False)])
def test_a_real_countrys_own_population_is_not_warned_of(code, is_warned):
    options = {"scenario": "vaccination", "window": (2027, 2028), "ensemble": "none"}
    table = tbmodels.economics(
        "country", set={"place.code": code}, costs=costs(), budget=5, **options
    )
    assert ("simulated-population" in codes(table.warnings)) == is_warned


def test_the_length_of_treatment_is_used_where_the_model_has_none():
    tables = [
        tbmodels.economics(
            "vaccine",
            set={"engine": "twin"},
            scenario="mine-targeted",
            ensemble="none",
            costs=costs({"health.treatment_years": years}),
        )
        for years in (0.5, 0.75)
    ]
    usual, longer = (own.where(measure="yld_treatment_averted")["estimate"].max() for own in tables)
    assert usual > 0
    assert longer == pytest.approx(1.5 * usual)
    assert "unused-health-key" not in codes(tables[1].warnings)


def test_art_is_warned_of_in_a_model_without_deaths_from_hiv():
    table = mine("disruption", {"scenarios.disruption.per_year": 0}, window=None)
    assert "art-without-hiv-deaths" in codes(table.warnings)


def test_a_scenario_that_changes_inherited_work_needs_its_own_costs_and_is_told_of_both():
    given = {"scenarios.less-delay.per_year": 0, "scenarios.xpert-diagnosis.start_up": 1}
    with pytest.raises(tbmodels.InputError, match=r"\[scenarios.xpert-screening\]"):
        mine("xpert-screening", given)
    table = mine("xpert-screening", given, {"scenarios.xpert-screening.start_up": 2})
    notes = (own for own in table.notes if own.code == "fixed-costs-paid")
    (told,) = (own for own in notes if "xpert-screening" in own.subjects)
    assert re.findall(r"scenarios\.(\S+)\.start_up", told) == ["xpert-diagnosis", "xpert-screening"]
    assert told.count("2008") == 2


@pytest.mark.parametrize("named", ["jab", "vans,jab"])
def test_a_budget_can_add_to_the_comparator(named):
    assert set(mine(named, versus="vans", budget=True)["scenario"]) == {"vans", "jab", "vans+jab"}


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("unit_costs.treatment_start = 5", "'treatment_start'"),
        ("unit_costs.treatment_starts = '1,200'", "unit_costs.treatment_starts:"),
        ("unit_costs.treatment_starts = -1", "unit_costs.treatment_starts:"),
        ("unit_costs.treatment_starts = { mean = 5 }", "{ mean, sd }"),
        ("unit_costs.treatment_starts = { lower = 5, upper = 1 }", "lower <= upper"),
        ("scenarios.trial.startup = 5", "'start_up'"),
        ("scenarios.trial = {}", "scenarios.trial:"),
        ("discount.costs = 3", "0.03"),
        ("health.weights.tb = 33", "health.weights.tb:"),
        ("health.life_table = 'absent.csv'", "absent.csv"),
        ("model = 'clinic'", "model:"),
    ],
)
def test_a_bad_file_of_costs_is_refused(here, line, named):
    (here / "mine.toml").write_text(f"currency = 'USD'\nprice_year = 2020\n{line}")
    with pytest.raises(tbmodels.InputError, match=re.escape(named)):
        tbmodels.economics("thibela", costs="mine.toml", out="out")
    assert not (here / "out").exists()


def test_a_life_table_is_read_from_a_file_with_its_own_column_names(here):
    (here / "life.csv").write_text("x;ex\n100;30,5\n0;30,5\n")
    given = {"Health.Life_Table": {"file": "life.csv", "age": "x", "life_expectancy": "ex"}}
    own = mine("jab", UNDISCOUNTED, given).where(scenario="jab")
    deaths = only(own, measure="tb_deaths_averted")
    assert only(own, measure="yll_tb_averted") == pytest.approx(30.5 * deaths)


def test_the_example_says_where_each_value_is_from_and_prices_every_service():
    shipped = shipped_costs()
    sources = shipped_sources(shipped)
    assert [
        k for k, _ in flattened(shipped.document) if not nearest_source(k, sources).status
    ] == []
    assert shipped.document["unit_costs"].keys() == PRICES.keys()
    assert invoke("init", "--costs").stdout == SHIPPED_COSTS.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("named", "options"),
    [
        ("jab,vans,later", 6),
        pytest.param("jab,vans,later,art-scale-up", 12, marks=pytest.mark.thorough),
    ],
)
def test_a_packages_effect_is_simulated_and_alternatives_are_not_combined(named, options):
    table = mine(named, budget=[50_000, 1e12], window=(2008, 2013))
    costs_of, effects = (
        {row["scenario"]: row["estimate"] for row in table.where(measure=measure)}
        for measure in ("incremental_cost", "dalys_averted")
    )
    assert len(effects) == options
    assert not any("jab" in name and "later" in name for name in effects)
    alone = mine("jab+vans", window=(2008, 2013))
    assert effects["jab+vans"] == only(alone, scenario="jab+vans", measure="dalys_averted")
    assert not math.isclose(effects["jab+vans"], effects["jab"] + effects["vans"], rel_tol=0.01)
    for row in table.where(measure="best_affordable"):
        within = [effects[name] for name in effects if costs_of[name] <= row["budget"]]
        assert effects[row["scenario"]] == row["estimate"] == max(within)
