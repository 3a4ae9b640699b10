"""However a checkpoint is damaged, the fit ends with an unbroken run's bytes."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from helpers import codes, contents, less_warnings, logged, stop_after
from hypothesis import given
from hypothesis import strategies as st

import tbmodels
from tbmodels.execution.task_store import SEAL_BYTES

pytestmark = pytest.mark.faults

OPTIONS = {"method": "weights", "samples": 2500, "jobs": 1, "set": {"calibration.predictions": 0}}
CHECKPOINT = "checkpoint.sqlite"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """An unbroken run's files, and the checkpoint of one that was stopped after nine tasks."""
    folder = tmp_path_factory.mktemp("saved")
    tbmodels.calibrate("toy", out=folder / "whole", **OPTIONS)
    with pytest.raises(KeyboardInterrupt):
        tbmodels.calibrate("toy", out=folder / "broken", progress=stop_after(8), **OPTIONS)
    return contents(folder / "whole"), folder / "broken" / CHECKPOINT


def tasks_to_finish(folder, **options):
    steps = []
    tbmodels.calibrate(
        "toy", out=folder, progress=lambda *s: steps.append(s[1]), **OPTIONS | options
    )
    return sum(map(bool, steps))


def changed(saved, folder, statement):
    shutil.copy(saved[1], folder)
    with closing(sqlite3.connect(folder / CHECKPOINT)) as database, database:
        database.execute(statement)
    return folder


@pytest.mark.parametrize(
    ("statement", "run_again"),
    [
        ("UPDATE done SET result = substr(result, 1, 500) WHERE task = 3", 1),
        ("UPDATE done SET result = NULL WHERE task IN (2, 5)", 2),
        ("UPDATE done SET result = (SELECT result FROM done WHERE task = 1) WHERE task = 2", 1),
        (f"UPDATE done SET result = substr(result, {SEAL_BYTES + 1})", 0),  # as format 1 saves
        (f"UPDATE done SET result = substr(result, {SEAL_BYTES + 1}, 500) WHERE task = 3", 1),
    ],
)
def test_only_the_unreadable_tasks_are_run_again(saved, tmp_path, caplog, statement, run_again):
    caplog.set_level("INFO", "tbmodels")
    assert tasks_to_finish(changed(saved, tmp_path, statement)) == 3 + run_again
    assert contents(tmp_path) == saved[0]
    assert ("damaged-checkpoint" in codes(logged(caplog))) == bool(run_again)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_file_that_was_cut_short_keeps_its_first_tasks(saved, tmp_path, overwrite):
    content = saved[1].read_bytes()
    (tmp_path / CHECKPOINT).write_bytes(content[: len(content) // 2])
    assert 3 < tasks_to_finish(tmp_path, overwrite=overwrite) < 12
    assert contents(tmp_path) == saved[0]


def test_the_tasks_in_another_jobs_damaged_file_are_not_used(saved, tmp_path):
    (tmp_path / CHECKPOINT).write_bytes(saved[1].read_bytes()[:-5000])
    assert tasks_to_finish(tmp_path, seed=1) == 12


@given(st.floats(0, 1), st.sampled_from([1, 8, 4096, 10**7]), st.sampled_from([0, 1, 255]))
def test_any_overwritten_stretch_changes_no_result(saved, place, length, byte):
    content = bytearray(saved[1].read_bytes())
    start = int(place**4 * len(content))  # mostly in the first pages, which hold the structure
    content[start : start + length] = bytes([byte]) * len(content[start : start + length])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, CHECKPOINT).write_bytes(content)
        tasks_to_finish(folder)
        files = contents(folder)
    assert files.pop("checkpoint.kept-1.sqlite", content) == content
    assert less_warnings(files) == less_warnings(saved[0])


def test_another_programs_database_is_never_removed(saved, tmp_path):
    with closing(sqlite3.connect(tmp_path / CHECKPOINT)) as database:
        database.execute("CREATE TABLE patients (name)")
    before = contents(tmp_path)
    with pytest.raises(tbmodels.InputError, match=CHECKPOINT):
        tasks_to_finish(tmp_path, overwrite=True)
    for name, content in saved[0].items():
        (tmp_path / name).write_bytes(content)
    assert tasks_to_finish(tmp_path) == 0
    assert contents(tmp_path) == before | saved[0]
