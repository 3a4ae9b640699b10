import errno
import hashlib
import json
import os
import shlex
from pathlib import Path

import pytest
from helpers import contents, invoke, rows_of

import tbmodels
from tbmodels.analysis.ensembles import read_ensemble


def test_a_result_folder_says_how_to_make_it_again(here):
    table = tbmodels.simulate("noisy", set={"incidence": 50}, runs=3, seed=7, out="first")
    manifest = json.loads((here / "first/manifest.json").read_text())
    assert (manifest["format"], manifest["seed"]) == (1, 7)
    assert {"tbmodels", "numpy", "numba"} <= set(manifest["versions"])
    assert list(manifest["inputs"]) == ["shipped:noisy.toml"]
    assert invoke(*shlex.split(manifest["command"])[1:], "--out", "second").exit_code == 0
    assert contents("first") == contents("second")
    again = tbmodels.simulate("first/parameters.toml", runs=3, seed=7)
    assert again.to_csv() == table.to_csv() == (here / "first/results.csv").read_text()


def test_other_results_are_replaced_only_when_asked(here):
    tbmodels.simulate("toy", out="results")
    tbmodels.simulate("toy", out="results")
    before = contents("results")
    with pytest.raises(tbmodels.InputError, match="--overwrite"):
        tbmodels.simulate("toy", set={"incidence": 1}, out="results")
    assert contents("results") == before
    tbmodels.simulate("toy", set={"incidence": 1}, out="results", overwrite=True)
    assert contents("results") != before


def test_results_never_replace_the_ensemble_that_they_come_from(here):
    tbmodels.calibrate("toy", method="weights", samples=50, out="fit")
    before = contents("fit")
    for out in ("fit", "fit/ensemble.csv"):
        with pytest.raises(tbmodels.InputError, match="reads"):
            tbmodels.intervene(ensemble="fit", out=out, overwrite=True)
    assert contents("fit") == before


def test_a_full_disk_leaves_the_old_results_whole(here, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    tbmodels.simulate("toy", out="results")
    before = contents("results")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(tbmodels.RunError, match="No space left"):
        tbmodels.simulate("toy", seed=1, out="results", overwrite=True)
    assert contents("results") == before


def test_a_name_does_not_become_a_spreadsheet_formula():
    table = tbmodels.intervene(
        "toy", set={"scenarios": {"=1*2": {"efficacy": 0.1}}}, scenario="=1*2"
    )
    assert {row["scenario"] for row in rows_of(table.to_csv())} == {"'=1*2"}


def test_a_table_converts_to_pandas():
    frame = tbmodels.simulate("toy", outcome="signal").to_pandas()
    assert frame.loc[frame.year == 2004, "value"].item() == 3.0


def test_a_result_folder_keeps_the_caveats_of_its_inputs(here):
    options = {"set": {"engine": "twin"}, "outcome": "population", "group": "all"}
    tbmodels.simulate("vaccine", out="results", **options)
    assert (
        tbmodels.load("results/parameters.toml").caveats()
        == tbmodels.load("vaccine").caveats()
        != []
    )


def test_a_piped_ensemble_is_recorded_by_the_hash_of_what_was_read():
    table, (reading, writing) = b"line.slope\n0.5\n0.25\n", os.pipe()
    os.write(writing, table)
    os.close(writing)
    study = tbmodels.load("toy")
    inputs = read_ensemble(study, Path(f"/dev/fd/{reading}")).inputs
    os.close(reading)
    assert list(inputs.values()) == [hashlib.sha256(table).hexdigest()]
