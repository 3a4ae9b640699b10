"""Every warning that a command prints is in its folder and its report."""

import json
import logging
import re
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, suppress
from html import unescape
from pathlib import Path
from threading import Barrier

import pytest
import tomli_w
from costs import SMALL, costs
from helpers import ALL_MODELS, invoke, stop_after
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_backend import Toy

import tbmodels
from tbmodels.study.documents import nested

COMMANDS = {
    "simulate": "--params mine.toml --scenario care --outcome tb_cases --runs 2",
    "intervene": "--params mine.toml --scenario care --ensemble sets.csv --runs 2",
    "economics": "--params mine.toml --scenario care --ensemble sets.csv --runs 2 --replicates 2 "
    "--costs costs.toml --threshold 100",
    "compare": "--params mine.toml --scenario care --ensemble none --years 2 --runs 2",
    "sensitivity": "--params mine.toml --scenario care --ensemble sets.csv --method one-way "
    "--measure cases_averted --runs 2",
    "calibrate": "--params mine.toml --method weights --samples 4 --set calibration.predictions=0",
}
# Each is warned of by other code, before a command runs anything or after it writes.
SLIPS = ("name", "twin", "encoding", "column", "row", "repeat", "edit", "plot")

pytestmark = pytest.mark.usefixtures("reports_without_figures")


def kept(folder="out"):
    return json.loads(Path(folder, "manifest.json").read_text(encoding="utf-8"))["warnings"]


def printed(result):
    assert result.exit_code == 0, result.stderr
    return re.findall(r"^Warning: (.*) \[[a-z0-9-]+\]$", result.stderr, re.MULTILINE)


def assert_kept_and_reported(texts, folder="out"):
    manifest = json.loads(Path(folder, "manifest.json").read_text(encoding="utf-8"))
    assert set(texts) <= {*manifest["warnings"], *manifest["caveats"]}
    assert set(texts) <= {own["text"] for own in manifest["advice"] if own["level"] == "warning"}
    of_report = printed(invoke("report", folder))
    page = unescape(Path(folder, "report.html").read_text(encoding="utf-8"))
    assert [text for text in [*texts, *of_report] if text not in page] == []


def write_inputs(model, slips):
    study = tbmodels.load(model)
    care = {"policy": {"faster_diagnosis": {"delay_factor": 0.5}}}
    scenarios = {"care": care}
    if "name" in slips:
        scenarios["tab\there"] = care
    if "twin" in slips:
        scenarios["Vaccination"] = care
    if "plot" in slips:
        scenarios["結核"] = care
    text = tomli_w.dumps({"extends": model, **nested(SMALL[model]), "scenarios": scenarios})
    Path("mine.toml").write_text(text, encoding="utf-8")
    text = "# Café\n" + tomli_w.dumps(costs({"scenarios.care.per_year": 100}))
    Path("costs.toml").write_text(text, encoding="cp1252" if "encoding" in slips else "utf-8")
    key = next(key for key in study.analyses.priors if key in study.numbers)
    rows = [f"{key},{'weights' if 'column' in slips else 'weight'}"]
    rows += [f"{study.numbers[key] * factor},1" for factor in (1, 0.99)]
    if "row" in slips:
        rows.append(f"# {rows[-1]}")
    Path("sets.csv").write_text("\n".join(rows))


def check_command(model, command, slips):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_inputs(model, slips)
        words = [command, *COMMANDS[command].split(), "--out", "out", "--verbose"]
        if "repeat" in slips and command != "compare":
            words += ["--params", "mine.toml"]
        if "plot" in slips and command in ("simulate", "intervene"):
            words += ["--scenario", "結核", "--plot", "plot.png"]
        if "edit" in slips:
            Path("out").mkdir()
            Path("out/manifest.json").write_text('{"format": 1, "command": "tbmodels ')
            Path("out/parameters.toml").write_text("# My own")
            words.append("--overwrite")
        texts = printed(invoke(*words))
        assert len(texts) >= len(slips & {"name", "twin", "edit"})
        assert_kept_and_reported(texts)


@pytest.mark.thorough
@pytest.mark.parametrize(("model", "command"), list(zip(ALL_MODELS, COMMANDS, strict=False)))
@settings(max_examples=1)
@given(left_out=st.sets(st.sampled_from(SLIPS)))
def test_each_model_with_one_command(model, command, left_out):
    slips = set(SLIPS) - left_out
    check_command(model, command, slips if command == "simulate" else slips - {"plot"})


@pytest.mark.slow
@pytest.mark.parametrize("model", ALL_MODELS)
@pytest.mark.parametrize("command", COMMANDS)
@settings(max_examples=3)
@given(left_out=st.sets(st.sampled_from(SLIPS)))
def test_each_model_with_every_command(model, command, left_out):
    check_command(model, command, set(SLIPS) - left_out)


def test_a_column_of_draws_that_is_not_used(here):
    Path("draws.csv").write_text("scenario,cost,effect,weights\nbaseline,0,0,1\nx,100,4,1")
    (text,) = printed(invoke("economics", "--draws", "draws.csv", "--out", "out"))
    assert_kept_and_reported([text])


@pytest.mark.thorough
def test_a_fit_that_is_resumed_and_then_reused(here):
    options = {"method": "rejection", "samples": 2000, "set": {"scenarios.a\tb.efficacy": 0.1}}
    with suppress(KeyboardInterrupt):
        tbmodels.calibrate("toy", out="out", progress=stop_after(3), **options)
    words = ["calibrate", "--model", "toy", "--method", "rejection", "--samples", 2000]
    words += ["--set", "scenarios.a\tb.efficacy=0.1", "--out", "out"]
    resumed = printed(invoke(*words))
    assert set(resumed) == set(kept()) != set()
    reused = printed(invoke(*words, "--model", "toy"))
    assert len(reused) == len(resumed) + 1
    assert_kept_and_reported(reused)


def test_a_warning_from_any_logger_or_from_python_in_a_worker(here, monkeypatch):
    def cases(self, batch, expected):
        logging.getLogger("another.library").warning("%d is odd", 3)
        logging.getLogger("distributed.client").warning("A worker was lost")
        warnings.warn("so is 5", stacklevel=1)
        return expected

    monkeypatch.setattr(Toy, "cases", cases)
    with pytest.warns(UserWarning, match="so is 5"):
        table = tbmodels.simulate("toy", out="out")
    assert kept() == table.context.warnings == ["3 is odd", "UserWarning: so is 5"]


def test_each_call_keeps_its_own_in_turn_or_in_threads(here):
    together = Barrier(3)

    def run(name, progress=lambda *_: together.wait(30)):
        changes = {f"scenarios.{name}.efficacy": 0.1}
        out = name.replace("\t", "")
        tbmodels.simulate("toy", set=changes, scenario=name, out=out, progress=progress)

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(run, ["a\t1", "b\t2", "c3"]))
    run("d\t4", None)
    run("e5", None)
    assert [len(kept(folder)) for folder in ("a1", "b2", "c3", "d4", "e5")] == [1, 1, 0, 1, 0]
    assert len({kept(folder)[0] for folder in ("a1", "b2", "d4")}) == 3


def test_a_study_brings_the_warnings_of_its_loading(here):
    study = tbmodels.load("toy", set={"scenarios.a\tb.efficacy": 0.1})
    tbmodels.intervene(study, set={"incidence": 100.0}, out="out")
    assert len(kept()) == 1
