"""Counts and numbers needed in `intervene`, runs to 2050, `--population` and `--sweep`."""

import json
import shlex

import numpy as np
import pytest
from helpers import ALL_MODELS, ROOT, codes, invoke, logged, only, rows_of
from manual import commands_in, save_files

import tbmodels
from tbmodels.analysis.effects.contrasts import plan_comparison

SMALL = {
    "clinic": {"population.initial_size": 2000},
    "zamstar": {"population.initial_size": 4000},
    "vaccine": {"population.size": 5000},
}
OWN = {
    "country": ("yearly-screening+hiv-therapy", ["people_screened", "therapy_courses"]),
    "thibela": ("trial", ["people_screened", "therapy_courses"]),
    "zamstar": ("household-f", ["people_screened", "therapy_courses", "household_visits"]),
    "vaccine": ("mine-targeted", ["vaccine_doses"]),
    "clinic": ("yearly-screening", ["people_screened", "false_positive_treatments"]),
}
NEEDED = {"people_screened": "screen", "therapy_courses": "treat", "vaccine_doses": "vaccinate"}
COVERAGE = "programmes.screening.coverage"


def small(model, **more):
    options = {"set": SMALL.get(model, {}) | more.pop("set", {}), "ensemble": "none"}
    return options | {"runs": 3 if model in SMALL else 1} | more


THOROUGH = [pytest.param(own, marks=pytest.mark.thorough) for own in ALL_MODELS[1:]]


@pytest.mark.parametrize("model", ["thibela", *THOROUGH])
def test_scaled_counts_and_numbers_needed_are_sums_of_simulate(model):
    (scenario, services), options = OWN[model], small(model, window=(2006, 2030), population=50_000)
    effects = tbmodels.intervene(model, scenario=scenario, group="all", **options)
    series = tbmodels.simulate(model, scenario=["baseline", scenario], group="all", **options)
    assert series.where(outcome="population", scenario="baseline", year=2006)[
        "value"
    ] == pytest.approx(50_000)

    def extra(outcome):
        usual, changed = series.where(outcome=outcome)["value"].reshape(2, options["runs"], -1)
        return (changed - usual).sum(axis=1).mean()

    for name in (*services, "treatment_starts", "art_person_years"):
        assert only(effects, measure=name) == pytest.approx(extra(name), abs=1e-6)
    assert all(extra(name) > 0 for name in services)
    for name in NEEDED.keys() & services:
        needed = only(effects, measure=f"number_needed_to_{NEEDED[name]}")
        assert needed == pytest.approx(extra(name) / -extra("tb_cases"))


def test_thibelas_own_round_counts_its_coverage_of_those_without_tb(thibela):
    ipt = {
        "coverage": 0.4,
        "enrolment_weeks": 1,
        "start_year": 2008.5,
        "screening_sensitivity": 0.5,
    }
    series = tbmodels.simulate(
        thibela, set={"scenarios.own.mass_ipt": ipt}, scenario="own", group="all", window=2008
    )
    value = {row["outcome"]: row["value"] for row in series}
    well = value["population"] * (1 - (value["tb_prevalence"] + value["on_treatment"]) / 1e5)
    assert value["therapy_courses"] == pytest.approx(0.4 * well)
    assert value["people_screened"] == pytest.approx(
        0.4 * well / thibela.parameters.trial.eligible_share
    )


def test_scaling_leaves_rates_alone_and_needs_neither_the_baseline_nor_its_year_in_the_output():
    options = small("clinic", scenario="masks", population_year=2005, population=1e5)
    options["outcome"] = outcomes = (
        "population,tb_incidence,treatment_starts,art_person_years,infections"
    )
    whole = tbmodels.simulate("clinic", **options | {"scenario": "baseline,masks"}).where(
        scenario="masks", year=2030
    )
    np.testing.assert_array_equal(
        tbmodels.simulate("clinic", window=2030, **options)["value"], whole["value"]
    )
    plain = tbmodels.simulate(
        "clinic", **small("clinic", scenario="masks", window=2030, outcome=outcomes)
    )
    is_count = np.isin(plain["unit"], ["people", "treatments", "person-years"]) & (
        plain["value"] > 0
    )
    np.testing.assert_array_equal(plain["value"][~is_count], whole["value"][~is_count])
    assert np.all(whole["value"][is_count] > 10 * plain["value"][is_count])


@pytest.mark.thorough
def test_a_number_needed_has_no_upper_end_if_some_runs_avert_nothing():
    weak = {"scenarios.own.policy.vaccination": {"coverage": 0.9, "efficacy": 0.02}}
    options = small("clinic", set=weak, runs=16, measure="number_needed_to_vaccinate")
    (row,) = tbmodels.intervene("clinic", scenario="own", **options)
    assert 0 < row["lower"] < row["estimate"]
    assert np.isnan(row["upper"])
    (row,) = table = tbmodels.intervene("clinic", scenario="own+disruption", **options)
    assert np.isnan(row["estimate"])
    assert "no-cases-averted" in codes(table.context.notes)


def test_there_is_no_number_needed_when_a_service_differs_only_as_a_side_effect(thibela):
    rotating = {"includes": ["yearly-screening"], "programmes.screening.later_rounds": "new"}
    table = tbmodels.intervene(
        thibela,
        set={"scenarios.own": rotating},
        scenario="own",
        versus="yearly-screening",
        group="all",
    )
    assert min(only(table, measure=name) for name in ("cases_averted", "people_screened")) > 0
    assert np.isnan(only(table, measure="number_needed_to_screen"))
    assert "no-extra-service" in codes(table.context.notes)


def test_only_services_that_the_comparator_lacks_are_warned_of_as_given_earlier(thibela, caplog):
    options = {
        "scenario": "trial+yearly-screening",
        "window": "2027-2030",
        "measure": "number_needed_to_screen",
    }
    tbmodels.intervene(thibela, versus="trial", **options)
    assert "services-before-window" not in codes(logged(caplog))
    tbmodels.intervene(thibela, **options)
    assert "services-before-window" in codes(logged(caplog))


def test_the_ratio_of_the_vaccine_models_campaigns_warns_when_it_is_of_packages():
    study, package = tbmodels.load("vaccine"), "mine-targeted+faster-diagnosis"
    for versus, is_warned in (("baseline", True), ("faster-diagnosis", False)):
        plan = plan_comparison(study, [package], versus, ["mine_to_community_ratio"])
        assert (getattr(plan.cells[0].measure.warning, "code", "") == "ratio-diluted") == is_warned


def test_a_sweep_of_an_inherited_programme_leaves_the_included_comparator_alone(thibela):
    own = {"scenarios.own": {"includes": ["yearly-screening"], "versus": "yearly-screening"}}
    options = {"measure": "cases_averted,number_needed_to_screen", "group": "all"}
    table = tbmodels.intervene(
        thibela, set=own, scenario="own", sweep=f"{COVERAGE}=0.2,0.4", **options
    )
    assert (table["estimate"] > 0).tolist() == [False, False, True, True]


def test_a_service_that_both_arms_give_alike_has_no_number_needed(thibela):
    plan = plan_comparison(thibela, ["yearly-screening+workforce-vaccine"], "yearly-screening")
    needed = {cell.measure.name for cell in plan.cells if cell.measure.number_needed_of}
    assert needed == {"number_needed_to_vaccinate"}


@pytest.mark.parametrize(
    ("keys", "changes", "last"),
    [
        ({"start_year": 2025, "every_years": 1}, {}, 2030),
        ({"start_year": 2025, "end_year": 2031}, {}, 2030),
        ({"start_year": 2025, "years_to_reach": 8}, {}, 2050),
        ({"start_year": 2025, "end_year": 2100}, {}, 2050),
        ({"start_year": 2025, "years_to_reach": 8}, {"years.last": 2030}, 2030),
        ({"start_year": 2031}, {"years.last": 2030}, 2050),
    ],
)
def test_a_programme_that_does_not_fit_takes_only_its_own_rows_on_to_2050(keys, changes, last):
    own = {"scenarios.own.programmes.p": {"kind": "vaccination", "coverage": 0.5} | keys}
    plan = plan_comparison(tbmodels.load("clinic", set=own | changes), ["own", "masks"], None)
    assert [contrast.window[-1] for contrast in plan.contrasts] == [last, 2030]


def test_zamstar_grows_on_past_its_curve_and_says_what_it_holds_constant(caplog):
    caplog.set_level("INFO")
    options = small("zamstar", runs=1, outcome="population", group="all")
    people = tbmodels.simulate("zamstar", scenario="disruption", **options)["value"]
    assert people[-1] == pytest.approx(4000 * (1.882 + 20.5 * (1.882 - 1.812) / 10), rel=0.005)
    (note,) = (own for own in logged(caplog) if own.code == "past-the-data")
    assert "2050" in note


@pytest.mark.thorough
def test_compare_goes_on_to_2050_for_a_late_programme():
    table = tbmodels.compare("thibela,clinic", scenario="disruption", runs=2, population=1000)
    assert (table.distinct("first_year"), table.distinct("last_year")) == ([2027], [2050])


SWEEPS = [
    ("clinic", COVERAGE, [0, 0.3, 0.6]),
    ("clinic", "transmission.per_minute", [1e-5, 2e-5]),
    ("thibela", "scenarios.yearly-screening.programmes.screening.later_rounds", ["same", "new"]),
]


@pytest.mark.parametrize(
    ("model", "key", "values"),
    [
        ("country", COVERAGE, [0.3, 0.6]),
        *(pytest.param(*own, marks=pytest.mark.thorough) for own in SWEEPS),
    ],
)
def test_each_value_of_a_sweep_is_what_setting_it_gives(model, key, values):
    options = {"scenario": "yearly-screening+disruption,yearly-screening", "versus": "disruption"}
    options |= {"window": "2027-2035", "group": "all"}
    swept = tbmodels.intervene(model, sweep={key: values}, **small(model, **options))
    assert swept.columns[-2:] == ["input", "input_value"]
    for value in values:
        change = {f"scenarios.yearly-screening.{key}" if key == COVERAGE else key: value}
        alone = tbmodels.intervene(model, **small(model, set=change, **options))
        own = swept.where(input=key, input_value=value)
        assert (
            tbmodels.Table({name: own[name] for name in alone.columns}).to_csv() == alone.to_csv()
        )


def test_a_sweep_of_the_start_has_one_window_so_that_a_delay_shows_its_cost(thibela):
    sweep = "programmes.screening.start_year=2027,2030,2033"
    table = tbmodels.intervene(
        thibela, scenario="yearly-screening", sweep=sweep, measure="cases_averted", group="all"
    )
    assert table.distinct("first_year") == [2027]
    assert np.all(np.diff(table["estimate"]) < 0)


@pytest.mark.thorough
def test_a_sweeps_folder_has_a_report_and_a_command_that_gives_it_again(here):
    words = f"compare --model thibela --scenario yearly-screening --sweep {COVERAGE}=10%,0.3"
    result = invoke(*words.split(), "--population", "1000", "--out", "out", "--format", "table")
    assert (result.exit_code, "coverage" in result.stdout) == (0, True)
    command = json.loads((here / "out/manifest.json").read_text())["command"]
    assert invoke(*shlex.split(command)[1:]).stdout == (here / "out/results.csv").read_text()
    page = tbmodels.report("out").read_text(encoding="utf-8")
    assert "coverage varied" in page
    assert page.count("coverage at ") == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sweep hiv.prevalence", "KEY=a,b,c"),
        ("--sweep hiv.prevalence=0.1,0.10", "once"),
        ("--sweep hiv.prevalence=0.1,2", "--sweep: hiv.prevalence: "),
        ("--sweep programmes.vans.coverage=0.1,0.2", "programmes.screening"),
        ("--sweep ipt.cure_weeks=10,20", "mass_ipt"),
        ("--sweep scenarios.trial.mass_ipt.coverage=0.1,0.2", "scenario trial"),
        (f"--set {COVERAGE}=0.4", "scenarios.NAME.programmes"),
        ("--sweep programmes.screening.sensitivity.smear_negative=0.2,0.5", "Error: --sweep: "),
        ("--population 0", "--population: "),
        ("--population-year 2020", "--population-year"),
        ("--population 10 --population-year 1500", "thibela"),
    ],
)
def test_a_bad_sweep_or_population_is_refused(words, message):
    result = invoke(
        "intervene", "--model", "thibela", "--scenario", "yearly-screening", *words.split()
    )
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.thorough
def test_the_commands_of_the_manuals_page_run(here):
    page = (ROOT / "docs/programmes.md").read_text(encoding="utf-8")
    save_files(page, here)
    for words in commands_in(page):
        result = invoke(*words, *(["--runs", "2"] if "clinic" in words else []))
        assert result.exit_code == 0, result.stderr
        assert rows_of(result.stdout)
    assert (here / "sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.thorough
def test_the_commands_of_the_page_on_national_plans_run(here):
    for words in commands_in((ROOT / "docs/national-plans.md").read_text(encoding="utf-8")):
        result = invoke(*words)
        assert result.exit_code == 0, result.stderr
    assert (here / "cascade.png").read_bytes().startswith(b"\x89PNG")
