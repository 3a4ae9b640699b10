"""What Tab offers, asked for as the shell's script asks."""

import os
import subprocess
import sys
from typing import get_args

import pytest
from helpers import COMMAND, invoke, rows_of
from typer.testing import CliRunner

from tbmodels.analysis.sensitivity.methods import METHODS
from tbmodels.backends import model_names, shipped_files
from tbmodels.cli.completion_names import FILE_NAME
from tbmodels.cli.listing import Kind
from tbmodels.cli.main import app
from tbmodels.study.calibration_schema import Method

MINE = 'extends = "toy"\nscenarios.wide.efficacy = 0.9\nvariants.steep.line.slope = 2\n'


@pytest.fixture(autouse=True)
def cache(here, monkeypatch):
    """Not by TBMODELS_CACHE_DIR, which would move this process's kernels too."""
    path = here / "cache" / FILE_NAME
    monkeypatch.setattr("tbmodels.cli.completion_names._path", lambda: path)
    (here / "mine.toml").write_text(MINE)
    return path


def request_of(line):
    words = ["tbmodels", *line.split(" ")]
    position = {"COMP_WORDS": "\n".join(words), "COMP_CWORD": str(len(words) - 1)}
    return position | {"_TBMODELS_COMPLETE": "complete_bash"}


def tab(line):
    result = CliRunner().invoke(app, env=request_of(line), prog_name="tbmodels")
    assert (result.exit_code, result.stderr) == (0, "")
    return result.stdout.split()


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("s", ["simulate", "sensitivity"]),
        ("--version sim", ["simulate"]),
        ("simulate --su", ["--summary"]),
        ("list ", list(Kind)),
        ("list --format t", ["tsv", "table"]),
        ("calibrate --method ", get_args(Method)),
        ("sensitivity --method ", METHODS),
        ("compare --model clinic,th", ["clinic,thibela"]),
        ("reproduce --model z", ["zamstar"]),
        ("init --model thibela --table ", ["clusters", "targets"]),
        ("simulate --ensemble sh", ["shipped"]),
        ("simulate --params mine.toml --scenario w", ["wide"]),
        ("simulate --params mine.toml --scenario halve,w", ["halve,wide"]),
        ("intervene --params mine.toml --versus halve+w", ["halve+wide"]),
        ("validate mine.toml --variant ste", ["steep"]),
        ("simulate --model noisy --model toy --ensemble none --outcome sig", ["signal"]),
        ("compare --model thibela --model clinic --scenario tri", []),
        ("compare --scenario vacc", ["vaccination"]),
    ],
)
def test_what_is_offered(line, offered):
    assert sorted(tab(line)) == sorted(offered)


def test_the_models_are_those_that_load():
    names = {name for model in model_names() for name in shipped_files(model)}
    assert {*model_names(), "zamstar-zambia"} <= set(tab("simulate --model ")) <= names


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("command", "kind"),
    [
        ("simulate", "scenario"),
        ("simulate", "variant"),
        ("simulate", "outcome"),
        ("intervene", "measure"),
    ],
)
def test_the_names_are_those_that_list_gives(command, kind):
    rows = rows_of(invoke("list", f"{kind}s", "--model", "thibela").stdout)
    assert tab(f"{command} --model thibela --{kind} ") == [row[kind] for row in rows]
    if "groups" in rows[0]:
        groups = {group for row in rows for group in row["groups"].split()}
        assert set(tab(f"{command} --model thibela --group ")) == groups


def test_a_policy_file_and_a_fit_bring_their_scenarios(here):
    (here / "p.toml").write_text("scenarios.zzz.policy.vaccination.coverage = 0.5")
    assert tab("simulate --model thibela --policy p.toml --scenario z") == ["zzz"]
    invoke(
        "calibrate", "--params", "mine.toml", "--method", "weights", "--samples", 9, "--out", "fit"
    )
    assert tab("intervene --ensemble fit --scenario w") == ["wide"]


@pytest.mark.thorough
@pytest.mark.parametrize("line", ["--params ", "--out m", "--ensemble ", "--ensemble n"])
def test_paths_are_left_to_the_shell(here, line):
    (here / "national-fit").mkdir()
    assert tab(f"simulate {line}") == []


@pytest.mark.parametrize(
    "given",
    ["--runs x", "--model nope", "--params absent", "--params bad", "--params -", "--params pipe"],
)
def test_bad_input_gives_nothing_and_says_nothing(here, given):
    (here / "bad").write_text("x = [")
    os.mkfifo(here / "pipe")
    assert tab(f"simulate {given} --scenario ") == []


def test_warnings_and_names_that_a_shell_would_interpret_are_left_out(here):
    (here / "mine.toml").write_text(MINE + 'scenarios.Halve = {}\nscenarios."w $(x)" = {}')
    assert tab("simulate --params mine.toml --scenario w") == ["wide"]


def test_a_change_to_a_file_that_is_extended_is_seen(here):
    (here / "child.toml").write_text('extends = "mine.toml"')
    assert tab("simulate --params child.toml --scenario w") == ["wide"]
    (here / "mine.toml").write_text(MINE.replace("wide", "wider"))
    assert tab("simulate --params child.toml --scenario w") == ["wider"]


@pytest.mark.parametrize("damage", ["{", "[1]", "null"])
def test_a_damaged_cache_is_made_again(cache, damage):
    cache.parent.mkdir(exist_ok=True)
    cache.write_text(damage)
    assert tab("simulate --params mine.toml --scenario w") == ["wide"]
    assert "wide" in cache.read_text()


def test_a_cache_that_cannot_be_written_does_no_harm(cache):
    cache.parent.write_text("a file, not a folder")
    assert tab("simulate --params mine.toml --scenario w") == ["wide"]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("line", "offered"),
    [("simulate --params = mine.toml --scenario = w", "wide"), ("list --model th", "thibela")],
)
def test_models_and_known_names_need_no_heavy_import(cache, line, offered):
    """The first line is how bash splits --params=mine.toml."""
    tab("simulate --params mine.toml --scenario w")
    words = [sys.executable, "-X", "importtime", *COMMAND[1:]]
    environment = os.environ | request_of(line) | {"TBMODELS_CACHE_DIR": str(cache.parent)}
    result = subprocess.run(words, env=environment, capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert result.stdout.split() == [offered]
    assert not imported & {"numba", "numpy", "matplotlib"}
