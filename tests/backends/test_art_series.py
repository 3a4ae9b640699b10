"""Every engine follows the user's ART coverage, upward and downward."""

import re

import numpy as np
import pytest
from helpers import codes, invoke, printed_codes, rows_of, thorough_but

import tbmodels

ENGINES = {
    "thibela": ("thibela", {}),
    "clinic": ("clinic", {"population": {"start_year": 1990, "growth_year": 1990}}),
    "zamstar": ("zamstar", {"population.initial_size": 20_000}),
    "vaccine": ("vaccine", {"population.size": 40_000}),
    "twin": ("vaccine", {"engine": "twin"}),
}
WITH_POLICIES = ["thibela", "clinic", "zamstar", "vaccine"]
ROWS = {2006: 0.1, 2009: 0.7, 2011: 0.3, 2012: 0.0, 2013: 1.0, 2014: 0.4}
# From 2006 to 2016.
COVERAGE = np.array([0.1, 0.3, 0.5, 0.7, 0.5, 0.3, 0.0, 1.0, 0.4, 0.4, 0.4])
YEARS = {"years.first": 2003, "years.last": 2016}


def study_of(engine, rows=ROWS, **changes):
    model, small = ENGINES[engine]
    series = [{"year": year, "coverage": coverage} for year, coverage in rows.items()]
    return tbmodels.load(model, set=small | YEARS | {"art_series": series} | changes)


def yearly(study, outcome="art_coverage", scenario="baseline", group="all", runs=2):
    table = tbmodels.simulate(study, scenario=scenario, outcome=outcome, group=group, runs=runs)
    return table["value"].reshape(runs, -1).mean(axis=0)


def tolerance(engine):
    """With 2,000 or more people with HIV, the chance in one step's starts is well within this."""
    return 1e-9 if engine in ("thibela", "twin") else 0.012


def scale_up(**keys):
    return {
        "scenarios.up.policy.art_scale_up": {"start_year": 2007.0, "years_to_reach": 0.0} | keys
    }


@pytest.mark.thorough
@pytest.mark.parametrize("engine", ENGINES)
def test_coverage_is_the_models_own_and_then_the_tables(engine):
    coverage = yearly(study_of(engine))
    # The vaccine model's size is set in 2012, so a series changes how many it starts with.
    noise = 0.02 if engine == "vaccine" else 1e-12
    assert coverage[:3] == pytest.approx(yearly(study_of(engine, {}))[:3], abs=noise)
    assert coverage[3:] == pytest.approx(COVERAGE, abs=tolerance(engine))


@pytest.mark.parametrize("engine", thorough_but(ENGINES, "twin"))
def test_tb_with_hiv_falls_with_art_and_returns_without_it(engine):
    def cases(rows):
        study = tbmodels.load(study_of(engine, rows), variant="cd4-risk-vaccine")
        return yearly(study, "tb_incidence", group="hiv_positive", runs=4)[-4:].sum()

    none, kept, ended = ({2005: 0.0}, {2005: 0.9}, {2005: 0.9, 2008: 0.9, 2009: 0.0})
    assert cases(kept) < 0.7 * min(cases(none), cases(ended))


@pytest.mark.parametrize("engine", thorough_but(WITH_POLICIES, "thibela"))
def test_the_higher_of_the_series_and_a_scale_up_holds(engine):
    coverage = yearly(study_of(engine, **scale_up(coverage=0.6)), scenario="up")[4:]
    assert coverage == pytest.approx(np.maximum(COVERAGE[1:], 0.6), abs=2 * tolerance(engine))


@pytest.mark.parametrize("engine", thorough_but(WITH_POLICIES, "thibela"))
def test_a_scale_up_that_stays_below_the_series_is_exactly_the_baseline(engine):
    study = study_of(engine, {2005: 0.8, 2012: 0.4}, **scale_up(coverage=0.2))
    assert yearly(study, "tb_cases", "up") == pytest.approx(yearly(study, "tb_cases"), 1e-12)


@pytest.mark.thorough
def test_a_scale_up_for_some_ages_takes_art_from_nobody_else():
    study = study_of("clinic", {2005: 0.3}, **scale_up(coverage=0.9, min_age=30))
    young, older = (
        yearly(study, scenario="up", group=group, runs=4)[4:]
        for group in ("age_15_29", "age_30_49")
    )
    assert np.all(young > yearly(study, group="age_15_29", runs=4)[4:] - 0.01)
    assert older.min() > 0.87


@pytest.mark.thorough
def test_art_that_household_visits_start_is_on_top_of_the_series():
    study = study_of("zamstar", {2000: 0.02})
    assert yearly(study, scenario="household-a")[6] > yearly(study)[6] + 0.02


def test_thibela_treats_the_lowest_stratum_first():
    """ART for a quarter is then ART for that stratum, which its clusters' own table can say."""
    clusters = [
        row | {"art_at_enrolment": 1.0, "art_at_survey": 1.0}
        for row in tbmodels.load("thibela").document["clusters"]
    ]
    starts = {f"companies.{name}.art_start_year": 2002.99 for name in "ABC"}
    own = study_of("thibela", {}, clusters=clusters, **starts)
    assert yearly(study_of("thibela", {2003: 0.25}), "tb_cases") == pytest.approx(
        yearly(own, "tb_cases"), 1e-9
    )


def test_thibelas_results_do_not_depend_on_when_its_output_starts():
    rows = {1995: 0.5}
    late, early = (study_of("thibela", rows, **{"years.first": year}) for year in (2003, 1990))
    assert yearly(late, "tb_cases") == pytest.approx(yearly(early, "tb_cases")[13:], 1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize("variant", [None, "progression-zamstar,cd4-risk-thibela"])
def test_the_twin_agrees_with_the_individuals(variant):
    def total(engine, runs, **changes):
        study = tbmodels.load(study_of(engine, **changes), variant=variant)
        return yearly(study, "tb_incidence", runs=runs)[3:].sum()

    twin = total("twin", 1, **{"twin.history_steps_per_year": 12})
    assert total("vaccine", 8) == pytest.approx(twin, 0.06)


def test_a_file_is_read_in_any_order_and_a_result_folder_keeps_it(here):
    (here / "art.csv").write_text("Year,Coverage\n2012,60%\n2008,20%\n")
    words = ["simulate", "--outcome", "art_coverage", "--group", "all"]
    first = invoke(*words, "--model", "thibela", "--set", "art_series=art.csv", "--out", "run")
    (note,) = [
        own for own in tbmodels.load("run/parameters.toml").caveats() if own.code == "art-series"
    ]
    assert re.findall(r"\d+", note) == ["2008", "2012", "60"]
    assert float(rows_of(first.stdout)[7]["value"]) == pytest.approx(0.4)
    (here / "art.csv").unlink()
    assert invoke(*words, "--params", "run/parameters.toml").stdout == first.stdout


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2010,0.2\n2010,0.3", "year 2010"),
        ("2010,45", "art.csv, line 2, column coverage"),
        ("2010,", "art.csv, line 2, column coverage"),
        ("10,0.2", "art.csv, line 2, column year"),
    ],
)
def test_a_mistake_in_the_table_is_refused(here, rows, message):
    (here / "art.csv").write_text(f"year,coverage\n{rows}\n")
    result = invoke("validate", "--model", "clinic", "--set", "art_series=art.csv")
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize(
    ("model", "small", "key"),
    [
        pytest.param(
            "clinic",
            "population.initial_size=2000",
            "art.start_per_year.early.male",
            marks=pytest.mark.thorough,
        ),
        ("zamstar", "population.initial_size=3000", "art.start_in_care_per_year"),
        pytest.param(
            "vaccine",
            "engine=twin",
            "hiv.art_start_per_year.cd4_200_350",
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_a_rate_that_a_series_replaces_changes_nothing_and_is_warned_of(model, small, key):
    series = "art_series=[{year=1980, coverage=0.0}, {year=2010, coverage=0.5}]"
    words = ["simulate", "--model", model, "--runs", "1", "--set", small, "--set", series]
    result = invoke(*words, "--set", f"{key}=0.1")
    assert result.stdout == invoke(*words).stdout
    assert "ignored-key" in printed_codes(result)
    assert key in result.stderr


def test_false_takes_a_series_back():
    study = tbmodels.load("clinic", set={"art_series": [{"year": 2010, "coverage": 0.5}]})
    back = tbmodels.load(study, set={"art_series": False})
    assert back.parameters == tbmodels.load("clinic").parameters


@pytest.mark.parametrize(("year", "rate"), [(2005, "solve"), (2005, 10.0), (2009, "solve")])
def test_thibela_says_when_a_series_changes_the_years_before_it(year, rate):
    def study(coverage):
        series = [{"year": year, "coverage": coverage}]
        changes = {"art_series": series, "transmission.contact_rate_per_year": rate}
        return tbmodels.load("thibela", set=changes)

    low, high = (
        tbmodels.simulate(study(coverage), outcome="tb_cases").where(year=2004)["value"][0]
        for coverage in (0.1, 0.6)
    )
    assert (low != high) == ("art-series-changes-history" in codes(study(0.6).caveats()))
