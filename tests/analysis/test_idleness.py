"""Nothing does nothing silently: scenarios that cannot act, rounds that merge, unread settings."""

import shlex
from html import unescape

import pytest
from helpers import ALL_MODELS, codes, invoke, logged, printed_codes, thorough_but

import tbmodels
from tbmodels.advice import WARNING, collecting
from tbmodels.analysis.planning.idleness import review_scenarios

SMALL = {
    "thibela": {},
    "country": {},
    "clinic": {"population": {"initial_size": 2000, "start_year": 2000, "growth_year": 2000}},
    "zamstar": {"population.initial_size": 2000},
    "vaccine": {"population": {"size": 2000, "burn_in_years": 5}},
}
IGNORED = {"ignored-key", "ignored-variant", "ignored-option", "measure-without-rows"}
ROUNDS = {
    "teens": {"policy.vaccination": {"min_age": 15, "max_age": 20, "coverage": 0.9}},
    "adults": {"policy.vaccination": {"min_age": 18, "coverage": 0.7}},
    "both": {"includes": ["teens", "adults"]},
    "again": {"includes": ["teens"], "policy.vaccination": {"start_year": 2025, "coverage": 0.5}},
    "fewer": {"includes": ["teens"], "policy.vaccination.coverage": 0.2},
    "sooner": {"includes": ["teens"], "policy.vaccination.start_year": 2015},
    "later": {"includes": ["teens"], "policy.vaccination.start_year": 2024},
    "weak": {"policy.vaccination.efficacy": 0.3},
    "lamps": {"includes": ["uvgi"], "start_year": 2025},
}


def warnings_in(caplog):
    """Less those that any quick run of a shipped model has."""
    return [
        own for own in logged(caplog, WARNING) if own.code not in ("synthetic-country", "one-run")
    ]


def reviewed(study, names):
    with collecting() as collection:
        review_scenarios(study, [*map(study.scenario, names)], study.years[-1])
    return [advice for advice in collection.advice if advice.level == WARNING]


def policy(part, **values):
    return {"policy": {part: values}}


@pytest.mark.parametrize(
    "command", thorough_but([tbmodels.simulate, tbmodels.intervene], tbmodels.intervene)
)
@pytest.mark.parametrize(
    ("model", "scenario", "changes", "cause"),
    [
        ("thibela", {"mass_ipt": {"start_year": 2027, "coverage": 0.8}}, {}, "2027"),
        ("thibela", {"mass_ipt.screening_sensitivity": 0.5}, {}, "coverage is 0"),
        ("thibela", {"faster_treatment.treated_share": 0.8}, {}, 'rule is "unchanged"'),
        ("thibela", policy("vaccination", efficacy=0.5), {}, "coverage is 0"),
        ("thibela", policy("vaccination", coverage=0), {}, "coverage is 0"),
        ("thibela", policy("faster_diagnosis", coverage=0.5), {}, "delay_factor is 1"),
        ("thibela", policy("art_scale_up", coverage=0.9), {"hiv.prevalence": 0}, "HIV"),
        ("thibela", {"description": "To do"}, {}, ""),
        ("clinic", {"includes": ["uvgi"], "start_year": 2035}, {}, "2035"),
        ("clinic", {"includes": ["vaccination"], "start_year": 2025}, {}, "start_year"),
        ("clinic", policy("art_scale_up", coverage=0.2), {}, "20%"),
        ("zamstar", {"behaviour.delay_factor": 0.5}, {}, "visits.coverage is 0"),
        ("zamstar", policy("vaccination", coverage=1, min_age=110), {}, "100"),
        ("vaccine", {"strategy": "mine"}, {"campaign.uptake": 0}, "campaign.uptake is 0"),
    ],
)
def test_a_scenario_that_cannot_act_is_warned_of_once(
    command, model, scenario, changes, cause, caplog
):
    study = tbmodels.load(model, set=SMALL[model] | changes | {"scenarios.own": scenario})
    chosen = (
        {"outcome": "tb_cases"} if command is tbmodels.simulate else {"measure": "cases_averted"}
    )
    command(study, scenario="own", ensemble="none", runs=1, **chosen)
    (warning,) = warnings_in(caplog)
    assert warning.code == ("cannot-act" if cause else "empty-scenario")
    assert cause in warning


@pytest.mark.thorough
def test_arms_that_never_differ_are_warned_of_even_if_no_key_shows_why(caplog):
    babies = policy("preventive_therapy", coverage=1, max_age=1, hiv="positive")
    study = tbmodels.load("zamstar", set=SMALL["zamstar"] | {"scenarios.own": babies})
    tbmodels.intervene(study, scenario="own", measure="cases_averted", runs=2)
    tbmodels.intervene(study, scenario="own", versus="own", measure="cases_averted", runs=1)
    first, second = warnings_in(caplog)
    assert codes([first, second]) == ["no-difference"] * 2
    assert (first.subjects, second.subjects) == (["own v baseline"], ["own v own"])
    assert first.sentence != second.sentence


@pytest.mark.thorough
@pytest.mark.parametrize("model", thorough_but(ALL_MODELS, "thibela"))
def test_no_shipped_scenario_is_warned_of(model, caplog):
    study = tbmodels.load(model)
    names = [*study.default_scenarios, *study.analyses.sensitivity.scenarios]
    assert reviewed(study, [*names, "+".join(study.portable_scenarios)]) == []
    tbmodels.simulate(model, set=SMALL[model], scenario=study.portable_scenarios, runs=1)
    assert warnings_in(caplog) == []


@pytest.mark.parametrize(
    ("name", "became"),
    [
        ("teens+adults", "from 2021, with min_age = 18, max_age = 20, coverage = 0.7"),
        ("both", "from 2021, with min_age = 18, max_age = 20, coverage = 0.7"),
        ("again", "from 2025, with min_age = 15, max_age = 20, coverage = 0.5"),
        ("sooner+later", "from 2024"),
        ("masks+lamps", "2025"),
        ("fewer", None),
        ("sooner", None),
        ("fewer+later", None),
        ("teens+weak", None),
        ("teens+teens", None),
        ("lamps+teens", None),
        ("uvgi+masks+minimum", None),
    ],
)
def test_two_rounds_that_merge_are_warned_of_and_a_change_to_one_is_not(name, became):
    warnings = reviewed(tbmodels.load("clinic", set={"scenarios": ROUNDS}), [name])
    assert [became in warning for warning in warnings] == ([True] if became else [])


def test_a_models_own_rounds_merge_too_and_validate_says_so(here):
    (here / "a.toml").write_text(
        'extends = "thibela"\nscenarios.two.includes = ["trial", "mass-ipt"]'
    )
    result = invoke("validate", "a.toml")
    assert (result.exit_code, printed_codes(result)) == (0, ["merged-rounds"])
    assert "mass_ipt, from 2008" in result.stderr


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("simulate --model toy --set calibration.runs=3", "calibration.runs"),
        ("simulate --model toy --set scenarios.halve.efficacy=0.1", "scenarios.halve.efficacy"),
        ("simulate --model toy --set variants.v.incidence=9", "variants.v.incidence"),
        ("simulate --model toy --seed 4", "--seed"),
        ("simulate --model thibela --variant by-incidence", "by-incidence"),
        ("simulate --model thibela --policy mine.toml --scenario trial", "--policy"),
        ("intervene --model toy --runs 3", "--runs"),
        ("intervene --model noisy --runs 3 --replicates 3", "--replicates"),
        ("intervene --model thibela --scenario trial --set years.first=2012", "years.first"),
        ("intervene --model thibela --scenario vaccination --set ipt.protection=0.9", "mass_ipt"),
        (
            "intervene --model thibela --scenario trial --measure prevalence_impact_percent "
            "--window 2010-2012",
            "--window",
        ),
        (
            "intervene --model thibela --scenario trial --group hiv_positive --measure "
            "cases_averted,prevalence_impact_percent",
            "prevalence_impact_percent",
        ),
        ("compare --model thibela --scenario vaccination --set years.last=2050", "years.last"),
        (
            "compare --model vaccine --scenario vaccination --runs 1 --set population.size=2000 "
            "--set vaccine.efficacy=0.9",
            "vaccine.efficacy",
        ),
        ("calibrate --model toy --method weights --samples 9 --set line.slope=1", "line.slope"),
        ("calibrate --model toy --method weights --samples 9 --runs 2", "calibration.runs"),
        (
            "calibrate --model toy --method weights --samples 9 --set calibration.smc.moves=5",
            "calibration.smc.moves",
        ),
        ("sensitivity --model toy --method deciles --set line.slope=1", "line.slope"),
        ("sensitivity --model noisy --runs 2 --replicates 2", "--replicates"),
        ("list models --set incidence=1", "--set"),
    ],
)
def test_a_setting_that_a_command_ignores_is_warned_of(here, words, told):
    (here / "mine.toml").write_text("scenarios.jab.policy.vaccination.coverage = 0.5")
    result = invoke(*shlex.split(words), "--quiet")
    assert (result.exit_code, told in result.stderr) == (0, True), result.stderr
    assert IGNORED & set(printed_codes(result))


@pytest.mark.thorough
@pytest.mark.parametrize(
    "words",
    [
        "intervene --model toy --set scenarios.halve.efficacy=0.1 --set incidence=100",
        "intervene --model thibela --scenario optimised-trial --variant assumption-2 --set "
        "scenarios.trial.mass_ipt.course_weeks=30 --set ipt.protection=0.5 --set years.last=2020",
        "sensitivity --model toy --set line.slope=1 --set priors.line.slope.upper=2",
    ],
)
def test_a_setting_that_is_read_is_not(words):
    result = invoke(*words.split(), "--quiet")
    assert (result.exit_code, result.stderr) == (0, "")


@pytest.mark.thorough
def test_compare_warns_of_values_that_are_unfitted_and_of_one_fatality(here):
    options = {"scenario": "vaccination", "runs": 1, "years": 2}
    zamstar, vaccine = (tbmodels.load(name, set=SMALL[name]) for name in ("zamstar", "vaccine"))
    table = tbmodels.compare([zamstar, vaccine], out="result", **options)
    report = tbmodels.report("result").read_text()
    told = {own.code: own for own in table.context.every}
    assert told["unfitted-zamstar"].subjects == ["zamstar"]
    assert told["one-case-fatality"].subjects == ["vaccine"]
    assert all(own.sentence in unescape(report) for own in table.context.warnings)
    fitted = tbmodels.compare(zamstar, set={"transmission.community_per_year": 6.5}, **options)
    assert "unfitted-zamstar" not in codes(fitted.context.every)
