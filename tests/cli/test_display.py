"""Tables at a terminal of 80 columns."""

import pytest
from helpers import invoke

from tbmodels.cli.display import draw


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
