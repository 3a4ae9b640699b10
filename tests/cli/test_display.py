"""Tables at a terminal of 80 columns."""

import os

import pytest
from helpers import invoke, rows_of, spawn

from tbmodels import Table
from tbmodels.cli.terminal.display import show_effects
from tbmodels.cli.terminal.drawing import draw


@pytest.fixture(autouse=True)
def narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def shown(words):
    text = invoke(*words.split(), "--format", "table").stdout
    assert max(map(len, text.splitlines())) <= 80
    return text


def test_long_headers_wrap_and_push_out_no_column():
    outcomes = "tb_incidence,tb_notifications,tb_mortality,annual_risk_of_infection"
    text = shown(f"simulate --model toy --outcome {outcomes}")
    assert text.count("person-years") == 3
    assert text.splitlines()[-2].split() == ["2009", "200", "0", "0", "0"]


def test_a_long_key_breaks_between_its_words(capsys):
    key = "companies.B.passive_smear_negative_factor.hiv_positive"
    draw("", ("input", "change", "bottom decile", "top decile"), [(key, -0.331, 14.3, 13.9)])
    first, second = (line.split() for line in capsys.readouterr().out.strip().splitlines()[-2:])
    assert first[1:] == ["-0.331", "14.3", "13.9"]
    assert first[0].endswith((".", "_"))
    assert first[0] + second[0] == key


def test_a_summary_of_a_chosen_outcome_shows_its_range():
    text = shown("simulate --model noisy --runs 20 --summary --outcome tb_incidence")
    assert text.splitlines()[1].split() == ["year", "mean", "median", "lower", "upper"]


def test_a_fit_ends_by_pointing_to_its_warnings(here):
    text = shown("calibrate --model toy --method melding --samples 20")
    assert "of 4 targets are within their range. Read the warnings" in text.splitlines()[-1]


def test_a_parameter_is_listed_with_its_unit_and_source():
    words = " ".join(shown("list parameters --model thibela").split())
    assert "value: 0.3 (proportion); published: Table 1" in words


def test_a_measure_that_is_the_same_for_every_scenario_is_shown_once(capsys):
    names = ("scenario", "measure", "estimate", "lower", "upper", "mc_error")
    rest = {"model": "m", "versus": "baseline", "group": "all", "unit": "percent"}
    rows = [
        (scenario, measure, value, 0.0, 9.0, float("nan"), *rest.values())
        for scenario, own in (("a", 1.0), ("b", 2.0))
        for measure, value in (("cases_averted", 0.0), ("reach", own), ("clinic_share", 7.0))
    ]
    show_effects(Table.from_rows((*names, *rest), rows), chosen_groups=False)
    own, shared = capsys.readouterr().out.split("the same for every scenario")
    assert [own.count(name) for name in ("cases_averted", "reach", "clinic_share")] == [2, 2, 0]
    assert shared.count("clinic_share") == 1


@pytest.mark.parametrize(("gap", "is_chance"), [(0.5, True), (30, False)])
def test_a_miss_within_monte_carlo_error_is_still_a_miss_but_is_pointed_out(here, gap, is_chance):
    def words(lower):
        row = f"tb_incidence,2005,{lower + 1},{lower},{lower + 2}"
        (here / "t.csv").write_text(f"outcome,year,value,lower,upper\n{row}")
        prior = "priors.incidence={lower=200.0,upper=200.000001}"
        return f"calibrate --model noisy --method weights --samples 9 --targets t.csv --set {prior}"

    fitted = float(rows_of(invoke(*words(200).split()).stdout)[0]["fitted"])
    text = " ".join(shown(words(fitted + gap)).split())
    assert "0 of 1 targets are within their range." in text
    assert ("1 miss is within Monte Carlo error." in text) == is_chance


def test_a_letter_that_the_terminal_lacks_does_not_stop_the_table(here):
    (here / "a.toml").write_text('extends = "toy"\nscenarios.halve.description = "Côte"', "utf-8")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = spawn("list", "--params", "a.toml", "--format", "table", env=ascii_only)
    assert (result.returncode, "C?te" in result.stdout) == (0, True)
