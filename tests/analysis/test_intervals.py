"""Each range says what it is, and replicates average chance out of an ensemble's."""

import re

import numpy as np
import pytest
from helpers import invoke, printed_codes, rows_of

import tbmodels
from tbmodels.messages.intervals import CHANCE, UNRECORDED, WORDINGS

INCIDENCES = np.linspace(150, 250, 200)


@pytest.fixture
def sets(here):
    (here / "sets.csv").write_text("incidence\n" + "\n".join(map(str, INCIDENCES)))


@pytest.mark.parametrize("command", ["intervene", "simulate --summary --outcome tb_cases"])
@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ("--model toy", "none"),
        ("--model noisy --runs 1", "none"),
        ("--model noisy --runs 5", "chance"),
        ("--model noisy --runs 5 --ensemble sets.csv --set incidence=100", "chance"),
        ("--model toy --ensemble sets.csv", "parameters"),
        ("--model noisy --ensemble sets.csv --runs 5", "parameters+chance"),
        ("--model noisy --ensemble sets.csv --runs 5 --replicates 3", "parameters"),
        ("--model noisy --ensemble sets.csv --runs 1 --replicates 3", "none"),
    ],
)
def test_the_interval_column_says_what_differs_between_runs(sets, command, options, kind):
    result = invoke(*command.split(), *options.split())
    assert {row["interval"] for row in rows_of(result.stdout)} == {kind}


@pytest.mark.thorough
@pytest.mark.parametrize("replicates", [2, 16])
def test_the_share_of_chance_is_that_of_poisson_counts(sets, replicates):
    words = f"intervene --model noisy --ensemble sets.csv --replicates {replicates}"
    result = invoke(*words.split(), "--measure", "cases_averted", "--verbose")
    # Over ten years, arms of mean 10 i and 5 i differ by 5 i, with a variance of 15 i.
    by_chance, by_parameters = 15 * INCIDENCES.mean() / replicates, 25 * INCIDENCES.var()
    told = float(re.search(r"(\d+)% .*\[chance-in-range\]", result.stderr)[1])
    assert told == pytest.approx(100 * by_chance / (by_chance + by_parameters), abs=1.5)
    (row,) = rows_of(result.stdout)
    ends = [float(row["lower"]), float(row["upper"])]
    assert ends == pytest.approx(5 * np.quantile(INCIDENCES, [0.025, 0.975]), rel=0.06)


def test_a_range_that_is_mostly_chance_is_warned_of(sets):
    words = "intervene --model noisy --ensemble sets.csv --replicates 2 --runs 40 --quiet"
    # The share averted does not depend on incidence, so all its spread is chance.
    result = invoke(*words.split(), "--measure", "cases_averted_percent")
    assert printed_codes(result) == ["much-chance-in-range"]
    assert invoke(*words.split(), "--measure", "cases_averted").stderr == ""


@pytest.mark.thorough
def test_replicates_are_the_means_of_runs_in_a_row(sets):
    options = {"ensemble": "sets.csv", "runs": 7, "replicates": 3}
    series = tbmodels.simulate("noisy", scenario="baseline,halve", outcome="tb_cases", **options)
    usual, halved = series["value"].reshape(2, 7, 3, 10).mean(axis=2)
    (row,) = table = tbmodels.intervene("noisy", measure="cases_averted", out="result", **options)
    expected = np.quantile((usual - halved).sum(axis=1), [0.5, 0.025, 0.975])
    assert [row["estimate"], row["lower"], row["upper"]] == pytest.approx(expected)
    summary = tbmodels.simulate(
        "noisy", scenario="baseline,halve", outcome="tb_cases", summary=True, **options
    )
    assert summary.where(scenario="halve")["upper"] == pytest.approx(np.quantile(halved, 0.975, 0))
    report = tbmodels.report("result").read_text()
    assert "<span>--runs</span> <span>7</span>" in report
    (told,) = (own for own in table.context.every if own.code.endswith("chance-in-range"))
    assert told in report


def test_the_note_counts_the_shipped_sets_that_ran():
    words = "intervene --model vaccine --set engine=twin --runs 3 --scenario mine-targeted"
    assert re.search(
        r"\b3\b.*\b236\b.*\[shipped-sets\]", invoke(*words.split(), "--verbose").stderr
    )


@pytest.mark.thorough
def test_a_report_of_single_runs_says_what_its_bands_are(here):
    table = tbmodels.simulate("noisy", outcome="tb_cases", runs=4, out="result", plot="a.svg")
    table.to_csv("runs.csv")
    assert "chance alone" in (here / "a.svg").read_text()
    assert WORDINGS[CHANCE].full in tbmodels.report("result").read_text()
    assert UNRECORDED.full in tbmodels.report("runs.csv").read_text()
