"""Tables at a terminal of 80 columns."""

import os
import re

import pytest
from helpers import invoke, only, rows_of, spawn

import tbmodels
from tbmodels import Table
from tbmodels.cli.terminal.drawing import draw
from tbmodels.cli.terminal.effects import show_effects
from tbmodels.messages.formatting import estimate_and_range
from tbmodels.messages.words import label_of_name

HEADLINES = ["cases_averted", "cases_averted_percent", "deaths_averted", "deaths_averted_percent"]


@pytest.fixture(autouse=True)
def narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def shown(words):
    text = invoke(*words.split(), "--format", "table").stdout
    assert max(map(len, text.splitlines())) <= 80
    return text


def numbers_in(line):
    return [float(own.replace(",", "")) for own in re.findall(r"(?<!\S)-?\d[\d,.]*(?!\S)", line)]


def test_long_headers_wrap_and_push_out_no_column():
    outcomes = "tb_incidence,tb_notifications,tb_mortality,annual_risk_of_infection"
    text = shown(f"simulate --model toy --outcome {outcomes}")
    assert text.count("person-years") == 3
    assert text.splitlines()[-2].split() == ["2009", "200", "0", "0", "0"]


def test_a_long_key_breaks_between_its_words(capsys):
    key = "detection.by_company.companies.B.passive_smear_negative_factor.hiv_positive"
    draw("", ("input", "change", "bottom decile", "top decile"), [(key, -0.331, 14.3, 13.9)])
    first, second = (line.split() for line in capsys.readouterr().out.strip().splitlines()[-2:])
    assert first[1:] == ["-0.331", "14.3", "13.9"]
    assert first[0].endswith((".", "_"))
    assert first[0] + second[0] == key


def test_a_word_is_never_broken_even_if_the_table_is_then_too_wide(capsys):
    word = "x" * 90
    draw("", ("Scenario", "Estimate"), [(f"a {word}", "1,200 to 3,400")])
    text = capsys.readouterr().out
    assert word in text
    assert "1,200 to 3,400" in text


def test_a_summary_of_a_chosen_outcome_shows_its_range():
    words = "simulate --model noisy --runs 20 --summary --outcome tb_incidence"
    first = rows_of(invoke(*words.split()).stdout)[0]
    expected = [float(first[name]) for name in ("year", "mean", "median", "lower", "upper")]
    assert numbers_in(shown(words).splitlines()[3]) == pytest.approx(expected, rel=0.005)


def test_outcomes_fit_a_screen_until_verbose_gives_every_year():
    words = "simulate --model thibela --scenario baseline,trial"
    assert len(shown(words).splitlines()) <= 24
    years = re.findall(r"^20\d\d", shown(f"{words} --verbose"), re.MULTILINE)
    assert years == [str(year) for year in range(2003, 2018)] * 2


def test_thibelas_scenarios_are_one_table_with_the_best_first():
    result = invoke("intervene", "--model", "thibela", "--format", "table")
    lines = result.stdout.splitlines()
    table = tbmodels.intervene("thibela", group="all")
    cases = sorted(table.where(measure="cases_averted"), key=lambda row: -row["estimate"])
    assert len(lines) <= 36
    assert len(result.stderr.splitlines()) <= 2
    assert [line.split()[0] for line in lines[4:-1]] == [row["scenario"] for row in cases]
    for line, row in zip(lines[4:-1], cases, strict=True):
        expected = [only(table, scenario=row["scenario"], measure=name) for name in HEADLINES]
        assert line.split()[1:3] == [row["versus"], str(row["first_year"])]
        assert numbers_in(line)[-4:] == pytest.approx(expected, rel=0.005)


def effects(*cases):
    """Each case has a model, a scenario, an estimate and its Monte Carlo error."""
    names = ["model", "scenario", "measure", "estimate", "lower", "upper", "mc_error"]
    rest = {"versus": "baseline", "group": "all", "unit": "people", "interval": "chance"}
    rest |= {"first_year": 2027, "last_year": 2035}
    rows = [
        (model, scenario, measure, value, value / 2, value * 2, error, *rest.values())
        for model, scenario, value, error in cases
        for measure in HEADLINES
    ]
    return Table.from_rows((*names, *rest), rows)


def test_an_undefined_effect_comes_last_and_harm_before_it(capsys):
    nan = float("nan")
    show_effects(effects(("m", "a", nan, nan), ("m", "b", -5.0, 0.0), ("m", "c", 9.0, 0.0)), False)
    assert re.findall(r"^[abc]\b", capsys.readouterr().out, re.MULTILINE) == ["c", "b", "a"]


@pytest.mark.parametrize(("error", "is_doubtful"), [(0.1, False), (2.0, True)])
def test_an_order_that_chance_may_have_set_is_pointed_out(capsys, error, is_doubtful):
    show_effects(effects(("m", "a", 10.0, error), ("m", "b", 12.0, error)), False)
    assert ("--runs" in capsys.readouterr().out) == is_doubtful


def test_thirty_models_have_one_line_each(capsys):
    show_effects(effects(*((f"fits/{n}", "plan", n + 1.0, 0.0) for n in range(30))), False)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 36
    assert [line.split()[1] for line in lines[4:34]] == [f"fits/{n}" for n in reversed(range(30))]


@pytest.mark.parametrize(
    ("estimate", "error", "text"),
    [(1234567.0, 0.0, "1,230,000"), (1234.0, 50.0, "1,200"), (99.96, 0.0, "100"), (-0.0, 0.0, "0")],
)
def test_no_more_digits_are_shown_than_are_known(estimate, error, text):
    row = {
        "estimate": estimate,
        "mc_error": error,
        "lower": estimate,
        "upper": estimate,
        "interval": "none",
    }
    assert estimate_and_range(row) == (text, "")


@pytest.mark.parametrize("more", ["--verbose", "--measure cases_averted,deaths_averted_percent"])
def test_the_detail_has_each_measure_in_words(more):
    words = f"intervene --model noisy --runs 5 {more}"
    text = shown(words)
    assert "_" not in text
    assert all(
        label_of_name(row["measure"]) in text for row in rows_of(invoke(*words.split()).stdout)
    )


def test_a_parameter_is_listed_with_its_unit_and_source():
    words = " ".join(shown("list parameters --model thibela").split())
    assert "value: 0.3 (proportion); published: Table 1" in words


@pytest.mark.thorough
def test_a_letter_that_the_terminal_lacks_does_not_stop_the_table(here):
    (here / "a.toml").write_text('extends = "toy"\nscenarios.halve.description = "Côte"', "utf-8")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = spawn("list", "--params", "a.toml", "--format", "table", env=ascii_only)
    assert (result.returncode, "C?te" in result.stdout) == (0, True)
