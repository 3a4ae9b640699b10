"""Names mean the same in any letter case."""

import tomllib

import pytest
import tomli_w
from helpers import ALL_MODELS, codes, invoke, logged

import tbmodels
from tbmodels.analysis.calibration.methods.likelihood_intervals import _matched_controls
from tbmodels.analysis.calibration.run import plan_calibration
from tbmodels.study.loading import as_toml

# Text that is the user's own, and is kept as it is.
FREE_TEXT = ("description", "source", "status", "name", "pool")


def thorough(case):
    return pytest.param(case, marks=pytest.mark.thorough)


def recased(value, change):
    if isinstance(value, dict):
        return {change(k): v if k in FREE_TEXT else recased(v, change) for k, v in value.items()}
    if isinstance(value, list):
        return [recased(entry, change) for entry in value]
    return change(value) if isinstance(value, str) else value


def loaded(here, text):
    (here / "mine.toml").write_text(text)
    return tbmodels.load("mine.toml")


def meaning(study):
    plan = plan_calibration(study, 0)
    places = [str(at).lower() for at in plan.targets.locations]
    fit = (plan.space, places, plan.targets.value.tolist(), plan.while_fitting.parameters)
    return study.parameters, fit, study.analyses.sensitivity.exclude


@pytest.mark.parametrize("model", ["toy", *map(thorough, ALL_MODELS)])
def test_a_whole_file_in_capitals_means_the_same(here, model):
    usual = tbmodels.load(model)
    document = recased(tomllib.loads(as_toml(usual, "")), str.upper)
    study = loaded(here, tomli_w.dumps(document))
    assert meaning(study) == meaning(usual)
    for name in set(usual.scenario_names) - set(usual.shared_scenarios):
        ours, theirs = study.scenario(name), usual.scenario(name)
        assert ours.name == ("baseline" if name == "baseline" else name.upper())
        assert ours.versus.lower() == theirs.versus
        assert repr(ours.intervention).lower() == repr(theirs.intervention).lower()
    for name in usual.document["variants"]:
        ours, theirs = (tbmodels.load(each, variant=name) for each in (study, usual))
        assert meaning(ours) == meaning(theirs)


@pytest.mark.parametrize(
    "words",
    [
        "simulate --model toy --scenario halve,baseline+halve --outcome signal --group all",
        thorough(
            "simulate --model toy --scenario halve,Halve --outcome signal,Signal --format json"
        ),
        "intervene --model toy --scenario baseline --versus halve --measure cases_averted",
        thorough("intervene --model toy --set scenarios.halve.efficacy=0.2 --ensemble none"),
        thorough("intervene --model toy --set scenarios.b.runs_by_default=false"),
        thorough("sensitivity --model toy --method one-way --set priors.line.slope.upper=1"),
        thorough("sensitivity --model thibela --method variants --variant hiv-20+ari-10"),
        thorough("calibrate --model toy --method weights --samples 50 --out fit --overwrite"),
        thorough("compare --model thibela --scenario vaccination --years 2 --ensemble none"),
        "list parameters --model zamstar-zambia --variant linear-cd4",
        "init --model thibela --table clusters",
    ],
)
def test_options_in_capitals_give_the_same_output(here, words):
    command, *rest = words.split()
    usual = invoke(command, *rest)
    assert usual.exit_code == 0
    capitals = [word if word.startswith("--") else word.upper() for word in rest]
    assert invoke(command, *capitals).stdout == usual.stdout


def test_a_company_is_found_in_any_case_and_a_cluster_keeps_its_name(here, thibela):
    table = invoke("init", "--model", "thibela", "--table", "clusters").stdout
    (here / "sites.csv").write_text(table.lower().replace("\n1,", "\na,"))
    study = loaded(
        here,
        'Extends = "Thibela"\nClusters = "sites.csv"\ndetection.survey_company = "a"\n'
        "companies.b.cultured_share = 0.25\n",
    )
    clusters = study.parameters.clusters
    assert [row.company for row in clusters] == [row.company for row in thibela.parameters.clusters]
    assert clusters[0].name == "a"
    assert study.parameters.companies["B"].cultured_share == 0.25


def test_a_key_that_is_set_in_two_cases_is_refused(here):
    with pytest.raises(
        tbmodels.InputError, match=r"mine\.toml: line\.slope: .*'slope' and 'Slope'"
    ):
        loaded(here, 'extends = "toy"\nline.slope = 1.0\nLINE.Slope = 2.0')
    with pytest.raises(tbmodels.InputError, match=r"--set: unused: .*'Unused'"):
        tbmodels.load("toy", set={"unused": 1.0, "Unused": 2.0})
    line = tbmodels.load("toy", set={"line.slope": 3.0, "LINE.intercept": 4.0}).parameters.line
    assert (line.slope, line.intercept) == (3, 4)


def test_a_scenario_defined_in_another_case_stays_its_own_with_a_warning(here, caplog):
    study = loaded(here, 'extends = "toy"\n[scenarios.Halve]\nefficacy = 0.1')
    assert codes(logged(caplog, "warning")) == ["kept-apart"]
    assert "scenarios: 'halve' and 'Halve'" in caplog.text
    for each in (study, loaded(here, as_toml(study, ""))):
        assert [each.scenario(n).intervention.efficacy for n in ("Halve", "halve")] == [0.1, 0.5]
    with pytest.raises(tbmodels.InputError, match="'HALVE' could be 'halve' or 'Halve'"):
        study.scenario("HALVE")


def test_the_ratios_of_a_bootstrap_find_their_targets_in_any_case(thibela):
    targets = plan_calibration(thibela, 0).targets
    design = thibela.analyses.calibration.likelihood.ratio_bootstrap
    capitals = type(design).model_validate(
        design.model_dump()
        | {"scenario": "TRIAL", "ratios": {k.upper(): v for k, v in design.ratios.items()}}
    )
    assert _matched_controls(thibela, targets, design) != []
    assert _matched_controls(thibela, targets, capitals) == _matched_controls(
        thibela, targets, design
    )


def test_a_target_is_replaced_and_chosen_in_any_case():
    row = {"outcome": "Signal", "group": "ALL", "year": 2000, "value": 9.0}
    changes = {"calibration.replace_targets": [row], "calibration.smc.outcomes": ["SIGNAL"]}
    targets = plan_calibration(tbmodels.load("toy", set=changes), 0).targets
    assert targets.value.tolist() == [9.0, 2.9, 3.8, 4.7]


def test_households_that_differ_only_in_case_are_pointed_out(here, caplog):
    (here / "people.csv").write_text("household,age\nDube,61\nDUBE,28\n")
    tbmodels.load("zamstar", set={"roster": "people.csv"})
    assert codes(logged(caplog, "warning")) == ["kept-apart"]
    assert "roster, column household: 'Dube' and 'DUBE'" in caplog.text


def test_true_in_capitals_in_a_file_is_explained(here):
    with pytest.raises(tbmodels.InputError, match=r"line 2.*true and false"):
        loaded(here, 'extends = "toy"\nscenarios.halve.runs_by_default = TRUE')
