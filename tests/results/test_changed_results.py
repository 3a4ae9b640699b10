"""A result's file that has changed is still read, and never without a warning."""

import hashlib
import json
import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from helpers import ROOT, contents, invoke, printed_codes

import tbmodels

FIT = "calibrate --model toy --method weights --samples 400 --out fit"
CHANGED = "changed-result"

pytestmark = pytest.mark.usefixtures("reports_without_figures")


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("results")):
        for words in (FIT, "intervene --model toy --out effects"):
            assert invoke(*words.split()).exit_code == 0
    return folder


@pytest.fixture
def made(here, originals):
    shutil.copytree(originals, here, dirs_exist_ok=True)
    Path("mine.toml").write_text('extends = "fit/best.toml"')
    return here


def manifest_of(folder):
    return json.loads(Path(folder, "manifest.json").read_text())


def drop_last_line(name):
    Path(name).write_text("".join(Path(name).read_text().splitlines(keepends=True)[:-1]))


def test_the_manifest_has_the_hash_of_every_other_file(made):
    for folder in ("fit", "effects"):
        files = contents(folder)
        del files["manifest.json"]
        hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        assert manifest_of(folder)["outputs"] == hashes


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("fit/best.toml", "intervene --ensemble fit"),
        ("fit/best.toml", "simulate --params fit/best.toml"),
        ("fit/best.toml", "validate mine.toml"),
        ("fit/ensemble.csv", "simulate --ensemble fit --runs 2"),
        ("fit/ensemble.csv", "intervene --model toy --ensemble fit/ensemble.csv"),
        ("fit/fit.csv", FIT),
        ("fit/estimates.csv", "report fit"),
        ("effects/results.csv", "report effects"),
        ("effects/results.csv", "report effects/results.csv"),
        ("effects/parameters.toml", "list scenarios --params effects/parameters.toml"),
    ],
)
def test_every_reader_names_the_file_once_and_goes_on(made, file, words):
    assert CHANGED not in invoke(*words.split()).stderr
    drop_last_line(file)
    result = invoke(*words.split(), "--quiet")
    assert result.exit_code == 0, result.stderr
    assert result.stderr.count(f"Warning: {file} ") == printed_codes(result).count(CHANGED) == 1


def test_an_edit_takes_effect_and_its_warning_stays_with_the_result(made):
    best = made / "fit/best.toml"
    best.write_text(best.read_text().replace("incidence = 200.0", "incidence = 400.0"))
    table = tbmodels.intervene(ensemble="fit", measure="cases_averted", out="edited")
    assert table["estimate"].tolist() == [400 * 0.5 * 10]
    (text,) = (own["text"] for own in manifest_of("edited")["advice"] if own["code"] == CHANGED)
    assert text.startswith("fit/best.toml ")
    assert text in manifest_of("edited")["warnings"]
    for folder in ("edited", "fit"):
        assert tbmodels.report(folder).read_text(encoding="utf-8").count(text)


def test_a_file_too_damaged_to_read_is_named_as_changed_before_the_error(made):
    (made / "fit/best.toml").write_text('model = "to')
    result = invoke("intervene", "--ensemble", "fit")
    assert (result.exit_code, CHANGED in result.stderr) == (2, True)


def test_other_line_ends_and_a_move_are_no_change(made):
    for file in (made / "fit").iterdir():
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    (made / "fit").rename("moved")
    assert "Warning" not in invoke("report", "moved").stderr


def test_a_damaged_manifest_is_not_taken_for_a_clean_bill(made):
    drop_last_line("fit/manifest.json")
    assert "damaged-manifest" in printed_codes(invoke("validate", "mine.toml"))


def test_a_folder_without_hashes_opens_with_no_warning(here):
    shutil.copytree(ROOT / "tests/fixtures/format-1/fit", "fit")
    drop_last_line("fit/ensemble.csv")
    result = invoke("intervene", "--ensemble", "fit")
    assert (result.exit_code, CHANGED in result.stderr) == (0, False)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("files", 3),
        ("files", ["../elsewhere.toml"]),
        ("inputs", []),
        ("warnings", "text"),
        ("command", "tbmodels 'unclosed"),
        ("diagnostics", {"method": []}),
        ("outputs", {"best.toml": 1}),
        ("format", 0),
    ],
)
def test_a_manifest_with_a_wrong_type_is_refused_with_its_key(made, key, value):
    (made / "fit/manifest.json").write_text(json.dumps(manifest_of("fit") | {key: value}))
    for words in ("report fit", "intervene --ensemble fit"):
        result = invoke(*words.split())
        assert (result.exit_code, f"manifest.json: {key}:" in result.stderr) == (2, True)
