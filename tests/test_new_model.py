"""The package on the page about adding a model installs, and works with no change to tbmodels."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, invoke, only, rows_of
from manual import commands_in, save_files

import tbmodels
from tbmodels import backends

PAGE = (ROOT / "docs" / "new-model.md").read_text(encoding="utf-8")
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check"]
POLICIES = ["preventive-therapy", "art-scale-up", "faster-diagnosis", "vaccination"]


@pytest.fixture(scope="module", autouse=True)
def _installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    save_files(PAGE, folder)
    pip = [sys.executable, "-m", "pip", "install", *OFFLINE, "--target", "site", "./village"]
    result = subprocess.run(pip, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder / "site")
        # Entry points are read once in a process.
        backends._registered.cache_clear()
        yield
    backends._registered.cache_clear()


def test_the_commands_of_the_page_run(here):
    printed = {}
    for words in commands_in(PAGE):
        result = invoke(*words)
        assert result.exit_code == 0, (words, result.stderr)
        printed[words[0]] = rows_of(result.stdout)
    assert list(printed) == ["simulate", "calibrate", "intervene", "compare"]
    assert [row["within"] for row in printed["calibrate"]] == ["true", "true"]
    assert all(float(row["estimate"]) > 0 for row in printed["intervene"] + printed["compare"])
    assert {row["model"] for row in printed["compare"]} == {"village", "thibela"}


def test_the_baseline_stays_in_its_steady_state():
    risks = tbmodels.simulate("village", outcome="annual_risk_of_infection")["value"]
    np.testing.assert_allclose(risks, tbmodels.load("village").parameters.risk_of_infection)


@pytest.mark.parametrize("name", POLICIES)
def test_no_coverage_averts_nothing_and_more_averts_more(name):
    def averted(coverage):
        key = f"scenarios.{name}.policy.{name.replace('-', '_')}"
        changes = {f"{key}.coverage": coverage, f"{key}.min_age": 0}
        effects = tbmodels.compare("village", scenario=name, set=changes)
        return only(effects, measure="cases_averted")

    assert 0 == averted(0.0) < averted(0.4) < averted(0.8)


def test_what_it_cannot_represent_is_refused_with_the_reason():
    result = invoke("compare", "--model", "village", "--scenario", "vaccination")
    assert result.exit_code == 2
    assert "policy.vaccination.min_age cannot be set in village: it has no ages" in result.stderr
