"""What users' files and scripts rely on. Additions pass; a removal or a new name does not.

The files under fixtures/format-1 stand for those that users have kept: never write them again.
"""

import dataclasses
import importlib
import inspect
import json
import shutil
import tomllib

import pytest
from helpers import ROOT, SHIPPED_MODELS, contents, invoke, printed_codes, rows_of
from typer.main import get_command

import tbmodels
from tbmodels.analysis import reproduction
from tbmodels.cli.main import app
from tbmodels.study.documents import digest, flattened

STUDY = "model params set variant"
RUN = "seed jobs scheduler out overwrite"
SHARED = f"{RUN} runs plot"
SCOPE = "window replicates"
# Each is a flag of the command and a keyword of the function.
OPTIONS = {
    "simulate": f"{STUDY} {SHARED} ensemble policy scenario outcome group summary replicates",
    "intervene": f"{STUDY} {SHARED} ensemble policy scenario versus measure group {SCOPE}",
    "economics": f"{STUDY} {SHARED} ensemble policy scenario versus {SCOPE} population costs draws "
    "threshold budget",
    "calibrate": f"{STUDY} {SHARED} method targets samples bootstrap profile",
    "sensitivity": f"{STUDY} {SHARED} ensemble method refit scenario versus measure group {SCOPE}",
    "trial": f"{SHARED} ensemble set variant scenario deciles samples",
    "compare": f"{SHARED} model params ensemble policy set scenario years {SCOPE}",
    "reproduce": f"{RUN} model set full",
}
FLAGS = {name: f"{options} format quiet" for name, options in OPTIONS.items()} | {
    "report": "out quiet",
    "init": "model table policy costs out overwrite",
    "validate": f"{STUDY} format quiet",
    "list": f"{STUDY} format quiet",
}
KEYWORDS = {name: f"{options} progress" for name, options in OPTIONS.items()} | {
    "load": STUDY,
    "report": "results out",
}
YEARS = "first_year last_year interval"
EFFECTS = f"model scenario versus measure group estimate lower upper mc_error unit {YEARS}"
COLUMNS = {
    "simulate --model toy": "model scenario run year outcome group value unit",
    "simulate --model toy --summary": "model scenario year outcome group mean median lower upper "
    "unit interval missing_runs",
    "intervene --model toy": EFFECTS,
    "calibrate --model toy": "model outcome group year target lower upper fitted within",
    "sensitivity --model toy": "model method scenario versus measure group input estimate low "
    f"high reference input_low input_high mc_error unit {YEARS}",
    "trial --ensemble fit --samples 100 --set observed_trial.communities=4 --set "
    "observed_trial.ratios.cases={outcome='tb_cases',year=2005,ratio=0.6,log_variance=0.04}": (
        "model scenario measure input estimate lower upper mc_error"
    ),
    "compare --params mine.toml --scenario prompt-care --years 1": EFFECTS,
    "validate mine.toml": "model input status",
    "list parameters --model toy": "model parameter value unit status source description",
}
OUTCOMES = (
    "population tb_cases tb_deaths tb_incidence tb_notifications tb_mortality tb_prevalence "
    "annual_risk_of_infection hiv_prevalence art_coverage force_of_infection"
)


def missing(promised, present):
    return set(promised.split()) - set(present)


@pytest.fixture
def kept(here):
    """A working folder with a copy of the format-1 files."""
    shutil.copytree(ROOT / "tests/fixtures/format-1", here, dirs_exist_ok=True)
    return here


def test_a_format_1_parameter_file_opens_whole(kept):
    study = tbmodels.load("mine.toml", variant="high-risk")
    assert study.parameters.hiv.prevalence == 0.25
    assert study.parameters.transmission.annual_risk_of_infection == 0.25
    assert [(site.name, site.size) for site in study.parameters.clusters] == [
        ("north", 9000),
        ("south", 7500),
    ]
    assert study.scenario("wide-ipt").versus == "trial"
    assert study.intervention("wide-ipt").mass_ipt.coverage == 0.9
    assert study.intervention("prompt-care").policy.faster_diagnosis.delay_factor == 0.5
    assert "combined-ipt" not in study.scenario_names
    assert [target.value for target in study.analyses.targets] == [4000, "2.3%"]
    assert study.analyses.priors["hiv.prevalence"].upper == 0.4


def test_a_tables_rows_keep_the_order_of_its_columns_which_a_fingerprint_depends_on(here):
    (here / "targets.csv").write_text("value,year,outcome\n3,2003,signal")
    (row,) = tbmodels.load("toy", set={"targets": "targets.csv"}).document["targets"]
    assert list(row) == ["value", "year", "outcome"]


def test_shared_variants_keep_the_order_of_a_files_keys_which_a_fingerprint_depends_on(here):
    prior = "[priors]\n'hiv.prevalence' = { lower = 0.2, upper = 0.4 }"
    variant = "[variants.low]\nhiv.prevalence = 0.2"
    (here / "own.toml").write_text(f"model = 'thibela'\n{prior}\n{variant}")
    keys = list(tbmodels.load("own.toml").document)
    assert keys.index("priors") < keys.index("variants")


def test_a_format_1_result_folder_opens_whole(kept):
    saved = tomllib.loads((kept / "effects/parameters.toml").read_text(encoding="utf-8"))
    del saved["format"], saved["model"]
    study = tbmodels.load("effects/parameters.toml")
    loaded = dict(flattened(study.document))
    assert {key: loaded.get(key) for key, _ in flattened(saved)} == dict(flattened(saved))
    assert invoke("validate", "effects/parameters.toml").exit_code == 0
    page = tbmodels.report("effects").read_text(encoding="utf-8")
    assert "wide-ipt" in page
    assert "hiv.prevalence" in page
    assert "does not record the years of its effects" in page


@pytest.mark.thorough
def test_a_format_1_fit_supplies_its_ensemble_and_a_report(kept):
    members = rows_of((kept / "fit/ensemble.csv").read_text())
    series = tbmodels.simulate(ensemble="fit", outcome="signal").where(year=2000)
    assert series["value"] == pytest.approx([float(row["line.intercept"]) for row in members])
    assert "line.slope" in tbmodels.report("fit").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_a_format_1_fit_is_shown_again_with_a_warning(kept):
    words = [
        "calibrate",
        "--model",
        "toy",
        "--method",
        "rejection",
        "--samples",
        "200",
        "--format",
        "table",
    ]
    assert "outdated-fit" not in printed_codes(invoke(*words, "--out", "new-fit"))
    # A fingerprint includes the versions of packages, which are not those of the kept fit.
    old, new = (json.loads(contents(folder)["manifest.json"]) for folder in ("fit", "new-fit"))
    (kept / "fit/manifest.json").write_text(json.dumps(old | {"fingerprint": new["fingerprint"]}))
    result = invoke(*words, "--out", "fit", "--plot", "fit.png")
    assert "4 of 4 targets" in result.stdout
    assert "outdated-fit" in printed_codes(result)


def test_new_result_folders_have_the_files_columns_and_keys_of_format_1(kept):
    tbmodels.calibrate("toy", method="rejection", samples=200, out="new-fit")
    tbmodels.intervene("toy", out="new-effects")
    for folder in ("fit", "effects"):
        old, new = contents(folder), contents(f"new-{folder}")
        assert set(old) <= set(new)
        assert set(json.loads(old["manifest.json"])) <= set(json.loads(new["manifest.json"]))
        for name in (name for name in old if name.endswith(".csv")):
            before, now = (set(files[name].split()[0].split(b",")) for files in (old, new))
            assert before <= now, name


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command):
    options = get_command(app).commands[command].params
    flags = [flag[2:] for option in options for flag in option.opts if flag.startswith("--")]
    assert missing(FLAGS[command], flags) == set()


@pytest.mark.parametrize("words", COLUMNS, ids=lambda words: words.split()[0])
def test_commands_keep_their_columns(kept, words):
    result = invoke(*words.split())
    assert result.exit_code == 0, result.stderr
    promised = COLUMNS[words].split()
    assert list(rows_of(result.stdout)[0])[: len(promised)] == promised


def test_reproduce_keeps_its_columns():
    promised = "model quantity published reproduced mc_error tolerance status source"
    assert missing(promised, reproduction.COLUMNS) == set()


@pytest.mark.parametrize("model", SHIPPED_MODELS)
def test_models_keep_their_standard_outcomes(model):
    assert missing(OUTCOMES, tbmodels.load(model).outcomes) == set()


@pytest.mark.parametrize("function", KEYWORDS)
def test_functions_keep_their_keywords(function):
    keywords = inspect.signature(getattr(tbmodels, function)).parameters
    assert function in tbmodels.__all__
    assert missing(KEYWORDS[function], keywords) == set()


def test_classes_keep_their_names_and_attributes():
    fit = tbmodels.calibrate("toy", method="rejection", samples=200)
    assert missing("FitTable InputError RunError Study Table", tbmodels.__all__) == set()
    assert isinstance(fit, tbmodels.FitTable)
    assert isinstance(fit.best, tbmodels.Study)
    assert missing("columns where distinct to_dict to_csv to_pandas", dir(tbmodels.Table)) == set()
    assert missing("best ensemble estimates failures diagnostics warnings", dir(fit)) == set()
    assert missing("model parameters scenario_names", dir(fit.best)) == set()


def test_the_core_keeps_what_other_packages_models_are_built_from():
    """Each line has a module, a function or class, and a function's parameters."""
    for line in (ROOT / "tests/fixtures/core-names.txt").read_text().splitlines():
        module, name, *parameters = line.split()
        promised = getattr(importlib.import_module(f"tbmodels.core.{module}"), name)
        if parameters:
            now = inspect.signature(getattr(promised, "py_func", promised)).parameters
            assert list(now)[: len(parameters)] == parameters, line


def test_a_model_that_gives_its_own_effect_years_gets_the_earlier_arms_window(thibela):
    """As format 1's page on new models wrote it, with methods that no shipped model now calls."""

    class Released(type(thibela.backend)):
        def effect_years(self, parameters, intervention):
            years = parameters.years
            return years.since(intervention.policy.first_start(years.reference, has_own=False))

    vaccines = {
        f"scenarios.{name}.policy.vaccination": {"start_year": year, "coverage": 0.7}
        for name, year in (("now", 2009.5), ("later", 2015.0))
    }
    study = dataclasses.replace(tbmodels.load(thibela, set=vaccines), backend=Released())
    for versus, first_year in (("baseline", 2015), ("now", 2009)):
        table = tbmodels.intervene(study, scenario="later", versus=versus, measure="cases_averted")
        assert table.distinct("first_year") == [first_year]


# The start of the SHA-256 of each shipped file's document, as JSON, at commit 03e2bfa.
RELEASED_DOCUMENTS = {
    "thibela": "65c5ef296643",
    "clinic": "6cc0a99db323",
    "clinic-as-printed": "78b6caa946f0",
    "zamstar": "5ef3fa44e306",
    "zamstar-zambia": "99d3ba742f46",
    "zamstar-as-written": "faed6b9a70c5",
    "vaccine": "4c5ca2c42fc1",
}


@pytest.mark.parametrize("name", RELEASED_DOCUMENTS)
def test_what_a_shipped_file_has_gained_leaves_a_released_folder_the_same_job(name):
    identity = json.dumps(tbmodels.load(name).identity, default=str)
    assert digest(identity.encode()).startswith(RELEASED_DOCUMENTS[name])


@pytest.mark.parametrize(
    "change",
    [
        {"detection.smear_negative_rate": "solve"},
        {"scenarios.control-less-delay.faster_treatment.loss_to_follow_up": 0.01},
    ],
)
def test_changing_what_it_has_gained_makes_another_job(thibela, change):
    assert tbmodels.load(thibela, set=change).identity != thibela.identity


def test_a_users_variant_does_not_merge_with_a_later_shipped_one_of_its_name(here):
    (here / "own.toml").write_text("extends = 'thibela'\n[variants.Table-3]\nhiv.prevalence = 0.2")
    parameters = tbmodels.load("own.toml", variant="table-3").parameters
    assert parameters.hiv.prevalence == 0.2
    assert parameters.detection.smear_negative_rate == "equation-2.17"


def test_a_file_that_removes_every_released_scenario_still_runs_its_own(thibela, here):
    removed = "".join(f"{name} = false\n" for name in thibela.default_scenarios)
    own = "mine.mass_ipt.coverage = 0.5"
    (here / "own.toml").write_text(f"extends = 'thibela'\n[scenarios]\n{removed}{own}")
    assert tbmodels.intervene("own.toml").distinct("scenario") == ["mine"]
