"""No command loses a file of the user's, or another command's result."""

import errno
import fcntl
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, codes, contents, invoke, less_warnings, logged

import tbmodels
from tbmodels.files.locks import LOCK, file_locked, folder_locked

RATIO = "{outcome='tb_cases',year=2005,ratio=0.6,log_variance=0.04}"
TRIAL = f"observed_trial={{communities=4,ratios.x={RATIO}}}"
WRITERS = [
    "simulate --model toy",
    "intervene --model toy",
    "calibrate --model toy --samples 50",
    "sensitivity --model toy",
    "compare --model thibela --scenario vaccination --years 1",
    f"trial --ensemble {ROOT / 'tests/fixtures/format-1/fit'} --samples 100 --set {TRIAL}",
]
THEIRS = {
    "report.html": b"<title>tbmodels: my thesis</title>",
    "notes.txt": b"notes",
    ".download.partial": b"half a film",
    ".other.csv.123.partial": b"another command's",
}

pytestmark = pytest.mark.usefixtures("reports_without_figures")


def write(folder, files):
    Path(folder).mkdir(exist_ok=True)
    for name, content in files.items():
        Path(folder, name).write_bytes(content)


@pytest.mark.thorough
@pytest.mark.parametrize("words", WRITERS, ids=lambda words: words.split()[0])
def test_other_files_in_the_folder_are_kept(here, words):
    write("out", THEIRS)
    for more in ([], ["--seed", 1, "--overwrite"]):
        assert invoke(*words.split(), "--out", "out", *more).exit_code == 0
        assert THEIRS.items() <= contents("out").items()


@pytest.mark.parametrize("name", ["manifest.json", "parameters.toml", "results.csv"])
@pytest.mark.parametrize("overwrite", [False, True])
def test_a_users_file_with_one_of_our_names_is_never_replaced(here, name, overwrite):
    files = {
        name: b'{"command": "tbmodels list", "format": 1, "files": ["notes.txt"]}',
        "notes.txt": b"notes",
    }
    write("out", files)
    with pytest.raises(tbmodels.InputError, match=name):
        tbmodels.simulate("toy", out="out", overwrite=overwrite)
    assert contents("out") == files


def test_a_manifest_vouches_only_for_the_files_that_it_lists(here):
    tbmodels.simulate("toy", out="out")
    write("out", {"ensemble.csv": b"mine"})
    with pytest.raises(tbmodels.InputError, match=r"ensemble\.csv"):
        tbmodels.calibrate("toy", out="out", overwrite=True)


@pytest.mark.parametrize(
    "manifest", [None, b"", b"\0" * 99, b'{"format": 1, "command": "tbmodels ']
)
def test_results_that_have_lost_their_manifest_can_be_overwritten(here, manifest):
    tbmodels.simulate("toy", out="out")
    whole = contents("out")
    (here / "out/manifest.json").unlink()
    write("out", {".results.csv.99.partial": b"left by a kill"})
    write("out", {} if manifest is None else {"manifest.json": manifest})
    with pytest.raises(tbmodels.InputError, match="--overwrite"):
        tbmodels.simulate("toy", out="out")
    tbmodels.simulate("toy", out="out", overwrite=True)
    files = contents("out")
    assert files.pop("manifest.kept-1.json", manifest) == manifest
    assert less_warnings(files) == less_warnings(whole)


def test_a_copy_of_our_parameters_does_not_make_the_files_beside_it_ours(here):
    tbmodels.simulate("toy", out="first")
    write("out", {"parameters.toml": contents("first")["parameters.toml"], "results.csv": b"mine"})
    tbmodels.simulate("toy", out="out", overwrite=True)
    expected = contents("first") | {"results.kept-1.csv": b"mine"}
    assert less_warnings(contents("out")) == less_warnings(expected)


def test_an_input_is_not_removed_with_the_results_that_it_belongs_to(here):
    tbmodels.calibrate("toy", samples=50, out="fit")
    before = contents("fit")
    with pytest.raises(tbmodels.InputError, match=r"fit/best\.toml"):
        tbmodels.simulate("fit/best.toml", out="fit", overwrite=True)
    assert contents("fit") == before


def test_the_same_job_keeps_an_edited_file_unless_told_to_overwrite(here):
    tbmodels.simulate("toy", out="out")
    whole = contents("out")
    for edit in (b"first", b"second"):
        write("out", {"results.csv": edit})
        tbmodels.simulate("toy", out="out")
    write("out", {"results.csv": b"third"})
    tbmodels.simulate("toy", out="out", overwrite=True)
    assert contents("out") == whole | {
        "results.kept-1.csv": b"first",
        "results.kept-2.csv": b"second",
    }


@pytest.mark.thorough
def test_an_edited_input_and_an_edited_report_are_kept_even_with_overwrite(here):
    tbmodels.simulate("toy", out="out")
    for name in ("out/parameters.toml", tbmodels.report("out")):
        Path(name).write_bytes(Path(name).read_bytes() + b"# my notes")
    before = contents("out")
    tbmodels.simulate("out/parameters.toml", out="out", overwrite=True)
    after = contents("out")
    assert after["parameters.kept-1.toml"] == before["parameters.toml"]
    assert after["report.kept-1.html"] == before["report.html"]


@pytest.mark.parametrize("name", ["manifest.json", "estimates.csv"])
def test_a_file_given_to_out_cannot_break_the_fit_that_is_read(here, name):
    tbmodels.calibrate("toy", samples=50, out="fit")
    with pytest.raises(tbmodels.InputError, match="part of the results in its folder"):
        tbmodels.simulate(ensemble="fit", out=f"fit/{name}")


def test_a_file_that_appears_while_the_job_runs_is_kept(here):
    tbmodels.simulate("toy", out="out", progress=lambda *_: write("out", {"results.csv": b"mine"}))
    assert contents("out")["results.kept-1.csv"] == b"mine"


@pytest.mark.thorough
@pytest.mark.parametrize(("source", "page"), [("out", "out/report.html"), ("a.csv", "a.html")])
def test_a_report_replaces_only_our_own_unless_its_name_is_given(here, source, page):
    tbmodels.intervene("toy", out=source)
    assert tbmodels.report(source) == tbmodels.report(source) == Path(page)
    assert not list(here.rglob("*.kept-*"))
    Path(page).write_text("my thesis")
    with pytest.raises(tbmodels.InputError, match="is not a report of tbmodels"):
        tbmodels.report(source)
    assert Path(page).read_text() == "my thesis"
    assert "tbmodels" in tbmodels.report(source, out=page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "words",
    [
        *(f"{words} --out out" for words in WRITERS),
        "reproduce --model thibela --out out",
        "report out",
    ],
    ids=lambda words: words.split()[0],
)
def test_every_command_stays_out_of_a_folder_that_is_in_use(here, words):
    shutil.copytree(ROOT / "tests/fixtures/format-1/effects", "out")
    before = contents("out")
    with folder_locked(Path("out")):
        result = invoke(*words.split(), *(["--overwrite"] if "--out" in words else []))
    assert (result.exit_code, "another command is using it" in result.stderr) == (1, True)
    assert contents("out") == before


@pytest.mark.parametrize("out", ["out", "out.csv"])
def test_the_lock_is_held_while_the_job_runs_and_leaves_nothing_behind(here, out):
    with pytest.raises(tbmodels.RunError, match="another command is using it"):
        tbmodels.simulate(
            "toy", out=f"a/{out}", progress=lambda *_: tbmodels.intervene("toy", out=f"a/{out}")
        )
    assert not list(here.iterdir())


def test_files_in_one_folder_have_a_lock_each(here):
    with file_locked(Path("first.csv")):
        tbmodels.simulate("toy", out="second.csv")
    assert list(contents(here)) == ["second.csv"]


@pytest.mark.thorough
def test_a_killed_job_leaves_no_lock_that_holds(here):
    words = ["simulate", "--model", "toy", "--out", "out"]
    code = "import tbmodels; tbmodels.simulate('toy', out='out', set={'pause_seconds': 60}, seed=1)"
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as process:
        assert b"--seed" in process.stderr.readline()  # Python logs it at once, under the lock
        second = invoke(*words)
        process.kill()
    assert second.exit_code == 1
    assert list(contents("out")) == [LOCK]
    assert invoke(*words).exit_code == 0
    assert LOCK not in contents("out")


def test_a_file_system_without_locks_gives_a_warning_and_the_result(here, monkeypatch, caplog):
    def unsupported(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    tbmodels.simulate("toy", out="out")
    assert codes(logged(caplog)) == ["no-locks"]
    assert set(contents("out")) == {"manifest.json", "parameters.toml", "results.csv"}
