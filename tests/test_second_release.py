"""The two promises, against the release at commit bf2d587.

That release wrote the files under fixtures/bf2d587, from synthetic data: never write them again.
"""

import inspect
import json
import pkgutil
import shlex
import shutil
import tomllib

import numpy as np
import pytest
from helpers import ROOT, contents, invoke, logged, rows_of, thorough_but
from typer.main import get_command

import tbmodels
from tbmodels.cli.main import app
from tbmodels.study.documents import flattened

FIXTURES = ROOT / "tests/fixtures/bf2d587"
FOLDERS = ["effects", "fit", "value", "drawn"]


@pytest.fixture
def kept(here):
    shutil.copytree(FIXTURES, here, dirs_exist_ok=True)
    return here


def promised(kind):
    lines = (FIXTURES / "interface.txt").read_text().splitlines()
    return {name: rest for own, name, *rest in map(str.split, lines) if own == kind}


def test_commands_keep_their_flags():
    commands = get_command(app).commands
    for name, flags in promised("command").items():
        assert set(flags) <= {flag for option in commands[name].params for flag in option.opts}


def test_functions_keep_their_parameters():
    for name, released in promised("function").items():
        function = pkgutil.resolve_name(name)
        now = inspect.signature(getattr(function, "py_func", function)).parameters
        by_position = [key for key, own in now.items() if own.kind != own.KEYWORD_ONLY]
        assert set(released) <= set(now), name
        assert by_position[: len(released)] == released[: len(by_position)], name


def test_classes_keep_their_methods():
    for name, methods in promised("class").items():
        assert set(methods) <= set(dir(pkgutil.resolve_name(name))), name


@pytest.mark.parametrize("file", ["synthetica.toml", "value/parameters.toml", "fit/best.toml"])
def test_a_parameter_file_opens_whole(kept, file):
    saved = tomllib.loads((kept / file).read_text(encoding="utf-8"))
    del saved["format"], saved["model"]
    loaded = dict(flattened(tbmodels.load(file).document))
    assert {key: loaded.get(key) for key, _ in flattened(saved)} == dict(flattened(saved))


def test_a_saved_example_is_still_ours_after_its_description_is_reworded(kept):
    assert invoke("validate", "value/parameters.toml").exit_code == 0
    assert "workforce-vaccine" not in tbmodels.load("value/parameters.toml").identity["scenarios"]


@pytest.mark.parametrize("folder", thorough_but(FOLDERS, "effects"))
def test_a_folder_gives_a_report(kept, folder, caplog):
    page = tbmodels.report(folder).read_text(encoding="utf-8")
    assert json.loads(contents(folder)["manifest.json"])["command"].split()[1] in page
    assert logged(caplog, "warning") == []


@pytest.mark.parametrize("folder", thorough_but(FOLDERS, "effects"))
def test_a_folders_command_can_write_there_again_and_keeps_its_columns(kept, monkeypatch, folder):
    before = contents(folder)
    manifest = json.loads(before["manifest.json"])
    # The libraries are as they were, and only tbmodels is new.
    versions = manifest["versions"] | {"tbmodels": tbmodels.__version__}
    monkeypatch.setattr("tbmodels.results.jobs.version", versions.get)
    words = {
        "effects": "intervene --model toy",
        "fit": "calibrate --model toy --method rejection --samples 200",
    }.get(folder, manifest["command"].removeprefix("tbmodels ").replace("--runs 1 ", ""))
    result = invoke(*shlex.split(words), "--out", folder)
    assert result.exit_code == 0, result.stderr
    after = contents(folder)
    for name in (name for name in before if name.endswith(".csv")):
        old, new = (files[name].splitlines()[0].split(b",") for files in (before, after))
        assert new[: len(old)] == old, name
    if folder != "fit":
        old, new = (headlines(files["results.csv"]) for files in (before, after))
        assert old
        # A vaccine's first lives were saved too soon, which the release itself shows: with half
        # its time step, it gave this in place of 2,430.
        old |= dict.fromkeys(old.keys() & {("jabs", "dalys_averted")}, 2283.4)
        np.testing.assert_allclose([new[key] for key in old], list(old.values()), rtol=0.01)


def headlines(content):
    return {
        (row["scenario"], row["measure"]): float(row["estimate"])
        for row in rows_of(content.decode())
        if row["measure"] in ("cases_averted", "dalys_averted", "incremental_cost")
    }
