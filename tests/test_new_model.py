"""The package on the page about adding a model installs, and works with no change to tbmodels."""

import re
import subprocess
import sys
import textwrap
from importlib.metadata import EntryPoint

import numpy as np
import pytest
from helpers import ROOT, invoke, only, rows_of
from manual import commands_in, save_files

import tbmodels
from tbmodels import backends, modelling

PAGE = (ROOT / "docs" / "new-model.md").read_text(encoding="utf-8")
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check"]
POLICIES = ["preventive-therapy", "art-scale-up", "vaccination"]
THOROUGH = [pytest.param(name, marks=pytest.mark.thorough) for name in POLICIES[1:]]
# Add to these, and never remove one.
PROMISED = """ALL EMPTY HEALTH KIND_CODES MONTHS_PER_YEAR ONSETS OWN_FIELDS STATE_FIELDS AnnualRisk
Backend Batch Clock Count Engine Floats Measure Number Outcome PairedYears PerYear Policy
ProgressionForms Proportion Quotient Section Switch WithNaturalHistory WithPolicy WithProgrammes
World about add_person chance_per_step coverage_on divide_or_nan exponential following_window
force_of_infection_outcome has_room health_results inner kernel offers_of programmes_of
rates_from_counts remove_person service_outcomes standard_outcomes subkey tally_for uniform Counts
Declaration DeclarationError DeclaredBackend Formula HivStage"""


@pytest.fixture
def _village(here, monkeypatch):
    save_files(PAGE, here)
    monkeypatch.syspath_prepend(here / "village")
    point = EntryPoint("village", "tbmodels_village:Village", backends.ENTRY_POINT_GROUP)
    monkeypatch.setitem(backends._registered(), "village", point)
    yield
    sys.modules.pop("tbmodels_village", None)


@pytest.fixture
def _installed(here, monkeypatch):
    save_files(PAGE, here)
    pip = [sys.executable, "-m", "pip", "install", *OFFLINE, "--target", "site", "./village"]
    result = subprocess.run(pip, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    monkeypatch.syspath_prepend(here / "site")
    # Entry points are read once in a process.
    backends._registered.cache_clear()
    yield
    backends._registered.cache_clear()
    sys.modules.pop("tbmodels_village", None)


def test_the_interface_has_the_promised_names():
    assert set(modelling.__all__) == set(PROMISED.split()) <= set(vars(modelling))


def test_the_page_and_the_toy_models_import_nothing_else():
    toys = (file.read_text(encoding="utf-8") for file in (ROOT / "tests/toy").glob("*.py"))
    for text in (PAGE, *toys):
        assert set(re.findall(r"(?:from|import) (tbmodels\.[\w.]*)", text)) == {
            "tbmodels.modelling"
        }


def test_the_interface_is_enough_for_an_individual_based_model():
    """Those who are born at the start fall ill at a constant rate, which one arm halves."""
    from cohort_model import PEOPLE, yearly_onsets

    usual, halved = yearly_onsets([0.2, 0.1], years=3)
    for onsets, hazard in ((usual, 0.2), (halved, 0.1)):
        expected = PEOPLE * -np.diff(np.exp(-hazard * np.arange(4)))
        assert np.all(np.abs(onsets - expected) < 4 * np.sqrt(expected))


@pytest.mark.thorough
@pytest.mark.usefixtures("_installed")
def test_the_package_installs_and_the_commands_of_the_page_run():
    printed = {}
    for words in commands_in(PAGE):
        result = invoke(*words)
        assert result.exit_code == 0, (words, result.stderr)
        printed[words[0]] = rows_of(result.stdout)
    assert {"simulate", "calibrate", "intervene", "economics", "compare"} <= printed.keys()
    assert [row["within"] for row in printed["calibrate"]] == ["true", "true"]
    averted = [
        row for row in printed["intervene"] + printed["compare"] if "averted" in row["measure"]
    ]
    assert all(float(row["estimate"]) > 0 for row in averted)
    assert {row["model"] for row in printed["compare"]} == {"village", "thibela"}


@pytest.mark.usefixtures("_village")
def test_without_hiv_the_baseline_stays_in_its_steady_state():
    study = tbmodels.load("village", set={"hiv_prevalence": 0.0})
    risks = tbmodels.simulate(study, outcome="annual_risk_of_infection", group="all")["value"]
    np.testing.assert_allclose(risks, study.parameters.risk_of_infection, rtol=0.01)


@pytest.mark.thorough
@pytest.mark.parametrize("name", [POLICIES[0], *THOROUGH])
@pytest.mark.usefixtures("_village")
def test_no_coverage_averts_nothing_and_more_averts_more(name):
    def averted(coverage):
        key = f"scenarios.{name}.policy.{name.replace('-', '_')}"
        changes = {f"{key}.coverage": coverage, f"{key}.min_age": 0}
        effects = tbmodels.compare("village", scenario=name, set=changes)
        return only(effects, measure="cases_averted")

    assert 0 == averted(0.0) < averted(0.4) < averted(0.8)


@pytest.mark.thorough
@pytest.mark.usefixtures("_village")
def test_the_pages_further_lines_add_a_stratum_and_an_outcome_and_run_the_twin(here):
    stratum, outcome, twin = re.findall(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[
        1:
    ]
    file, last = here / "village/tbmodels_village/__init__.py", "        return model"
    added = textwrap.indent(stratum + outcome, " " * 8)
    file.write_text(file.read_text("utf-8").replace(last, added + last), "utf-8")
    names = {}
    exec(twin, names)
    run = tbmodels.simulate("village", scenario="case-finding")
    for name in ("tb_incidence", "latent_share"):
        stepped = run.where(outcome=name, group="all")["value"]
        assert stepped == pytest.approx(names["plain"][name][0], rel=0.01)
    poor, fed = (
        only(run, "value", outcome="tb_incidence", group=group, year=2020)
        for group in ("undernourished", "nourished")
    )
    assert 2 < poor / fed < 3


@pytest.mark.usefixtures("_village")
@pytest.mark.parametrize("command", ["simulate", "list outcomes", "list diagram", "init"])
def test_a_fault_in_the_declaration_is_an_error_in_its_own_terms(here, command):
    file = here / "village/tbmodels_village/__init__.py"
    file.write_text(file.read_text("utf-8").replace('death("ill"', 'death("sick"'), "utf-8")
    result = invoke(*command.split(), "--model", "village")
    assert result.exit_code == 2
    assert "the death from sick" in result.stderr
