"""The catalogue of advice, and the calls that use it."""

import ast
import json
import pickle
import re
from itertools import product
from string import Formatter

import pytest
from helpers import ROOT, codes, invoke, logged, printed_codes

import tbmodels
from tbmodels.advice import NOTE, STATUS, WARNING, about, collecting, give, give_by_subject, worded
from tbmodels.advice.catalogue import catalogue
from tbmodels.cli.terminal.advice import closing_lines
from tbmodels.files.manifests import recorded_advice

SOURCE = [*(ROOT / "tbmodels").rglob("*.py"), *(ROOT / "cli").rglob("*.py")]


def calls():
    """The codes that each call of `advise` or `worded` can give, and its keywords."""
    for file in SOURCE:
        text = file.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(text if re.search(r"\b(advise|worded)\(", text) else "")):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("advise", "worded"):
                code = node.args[0]
                options = [code.body, code.orelse] if isinstance(code, ast.IfExp) else [code]
                if file.parent.name != "advice":
                    assert all(isinstance(own, ast.Constant) for own in options), (
                        file,
                        node.lineno,
                    )
                named = [own.value for own in options if isinstance(own, ast.Constant)]
                yield named, {keyword.arg for keyword in node.keywords}


def test_every_call_gives_the_values_that_its_sentence_needs():
    for named, given in calls():
        texts = (catalogue()[code].text for code in named)
        names = {name for text in texts for _, name, _, _ in Formatter().parse(text) if name}
        assert not named or names == given, named


def test_every_code_is_used_and_explained():
    source = "".join(file.read_text(encoding="utf-8") for file in SOURCE)
    for code, entry in catalogue().items():
        assert f'"{code}"' in source, code
        assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)
        assert entry.level in (WARNING, NOTE, STATUS), code
        assert entry.why, code


def test_no_code_is_in_two_files():
    texts = (file.read_text(encoding="utf-8") for file in (ROOT / "tbmodels/advice").glob("*.toml"))
    assert len(re.findall(r"^[\w-]+\.text = ", "".join(texts), re.MULTILINE)) == len(catalogue())


def failed(count):
    return worded("failed-runs", count=count, total=9)


def test_the_same_advice_for_several_subjects_is_given_once(caplog):
    with collecting() as collection:
        for name in ("KEN", "UGA"):
            with about(name):
                give(failed(1))
    (advice,) = collection.advice
    assert (advice.code, advice.subjects) == ("failed-runs", ["KEN", "UGA"])
    assert logged(caplog) == [advice]


def test_advice_that_every_subject_shares_names_none():
    with collecting() as collection:
        give_by_subject({"KEN": [failed(1), failed(2)], "UGA": [failed(1)]})
    assert [(own.sentence, own.subjects) for own in collection.advice] == [
        (failed(1), []),
        (failed(2), ["KEN"]),
    ]


def test_a_private_block_keeps_its_advice_to_itself(caplog):
    with collecting() as outer, collecting(is_private=True) as inner:
        give(failed(1))
    assert (inner.advice, outer.advice, logged(caplog)) == ([failed(1)], [], [])


def test_advice_keeps_its_code_through_a_pickle():
    assert pickle.loads(pickle.dumps(failed(1))).code == "failed-runs"


def test_many_warnings_of_a_kind_take_two_lines_until_verbose():
    with collecting() as collection:
        give_by_subject({f"country-{count}": [failed(count)] for count in range(30)})
        give(worded("no-upper-end", rows="a"))
    lengths = [len(closing_lines(collection.advice, *flags)) for flags in product((0, 1), repeat=2)]
    assert lengths == [3, 31, 2, 30]


def test_a_command_gives_its_answer_then_its_warnings_and_counts_its_notes(here):
    (here / "sets.csv").write_text("incidence,remark\n100,low")
    words = ["intervene", "--model", "toy", "--seed", 1, "--ensemble", "sets.csv", "--out", "out"]
    result = invoke(*words, "--format", "table")
    assert result.output == result.stdout + result.stderr
    assert printed_codes(result) == ["ignored-option"]
    assert re.findall(r"\d+", result.stderr.splitlines()[-1]) == ["1"]
    assert printed_codes(invoke(*words, "--verbose")) == [
        "unused-ensemble-column",
        "ignored-option",
    ]
    assert len(invoke(*words, "--quiet").stderr.splitlines()) == 1
    manifest = json.loads((here / "out/manifest.json").read_text())
    assert manifest["advice"] == [
        {"code": "unused-ensemble-column", "level": "note", "text": manifest["notes"][0]},
        {"code": "ignored-option", "level": "warning", "text": manifest["warnings"][0]},
    ]


def test_a_poor_fit_is_warned_of_in_every_result_from_it(here, reports_without_figures):
    target = {"outcome": "tb_incidence", "year": 2005, "value": 9000, "lower": 8990, "upper": 9010}
    fit = tbmodels.calibrate("toy", set={"targets": [target]}, method="likelihood", out="fit")
    for ensemble in (fit, "fit"):
        assert "poor-fit" in codes(tbmodels.intervene(ensemble=ensemble).context.warnings)
    tbmodels.intervene(ensemble="fit", out="effects")
    (poor,) = (own for own in fit.warnings if own.code == "poor-fit")
    page = tbmodels.report(["fit", "effects"]).read_text(encoding="utf-8")
    assert page.partition("Appendix 1")[0].count(poor) == 1


def test_explain_gives_the_story_of_a_code_and_lists_them_all():
    assert invoke("explain").stdout.split()[1::2] == sorted(catalogue())
    told = " ".join(invoke("explain", "[Overlap]").stdout.split())
    assert catalogue()["overlap"].why in told
    result = invoke("explain", "overlapp")
    assert (result.exit_code, "'overlap'" in result.stderr) == (2, True)


def test_a_comparison_says_whose_caveat_it_is_and_keeps_its_released_lists(here):
    table = tbmodels.compare("thibela,country", scenario="vaccination", years=2, out="out")
    manifest = json.loads((here / "out/manifest.json").read_text())
    (text,) = (own["text"] for own in manifest["advice"] if own["code"] == "synthetic-country")
    assert text.startswith("country: ")
    assert text.removeprefix("country: ") in manifest["caveats"]
    assert text not in manifest["warnings"]
    assert text in table.context.caveats
    assert "synthetic-country" in codes(recorded_advice(manifest, "caveats"))


@pytest.mark.parametrize(("runs", "expected"), [(1, ["one-run"]), (2, [])])
def test_an_effect_from_one_stochastic_run_is_warned_of(runs, expected):
    assert codes(tbmodels.intervene("noisy", runs=runs).context.warnings) == expected
