"""At a terminal, `economics` gives the choice and then one table, on one screen."""

import re

import numpy as np
import pytest
from costs import costs
from helpers import codes, invoke
from reports import AMOUNT, Page, amount

import tbmodels
from tbmodels.cli.terminal.appraisals import show_appraisal
from tbmodels.results.appraisals import within_budget

PLAN = {"ppm": {"kind": "faster_diagnosis", "start_year": 2027, "delay_factor": 0.6}}
FREE = {"unit_costs": {"treatment_starts": 0, "art_person_years": 0}}
# Each has a cost and an effect in two runs.
OPTIONS = {
    "baseline": [(0, 0), (0, 0)],
    "vans": [(1_134_567, 1000), (1_334_567, 3000)],
    "pills": [(1_000_000, 100), (1_000_000, 100)],
    "posters": [(2_000_000, 50), (2_000_000, 50)],
}


@pytest.fixture(autouse=True)
def _eighty_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def shown(options, *words):
    """The choice, as one line, and the lines after it."""
    rows = (f"{n},{run},{c},{e}" for n, own in options.items() for run, (c, e) in enumerate(own))
    text = "\n".join(["scenario,run,cost,effect", *rows])
    result = invoke("economics", "--draws", "-", "--format", "table", *words, stdin=text)
    assert result.exit_code == 0, result.stderr
    choice, _, rest = result.stdout.partition("\n\n")
    return " ".join(choice.split()), rest.splitlines()


def test_each_threshold_and_budget_has_its_choice_and_each_option_one_row():
    choice, lines = shown(OPTIONS, "--threshold", 5000, "--budget", 1_100_000)
    assert re.findall(r"5,000|1,100,000|vans|pills|posters", choice) == [
        *("5,000", "vans", "1,100,000", "pills")
    ]
    assert "%" not in choice
    rows = {line.split()[0]: line for line in lines if line.split()[0] in OPTIONS}
    assert list(rows) == ["baseline", "pills", "vans", "posters"]
    assert re.findall(r"2,000|1\.2 million|620", rows["vans"]) == ["2,000", "1.2 million", "620"]
    assert "(1,000 to 3,000)" in "".join(lines)
    assert ["mix" in rows[name] for name in ("pills", "posters")] == [True, False]
    assert "dominated" in rows["posters"]


@pytest.mark.parametrize("words", [("--threshold", 700), ("--budget", 1_300_000)])
def test_a_close_choice_has_the_share_of_draws_in_which_it_holds(words):
    assert "50%" in shown(OPTIONS, *words)[0]


def test_without_a_threshold_the_choice_changes_at_each_ratio_and_a_harm_is_named():
    choice, _ = shown(OPTIONS | {"cut": [(-500, -10), (-500, -10)]})
    assert re.findall(r"cut|loses|baseline|vans|\d+", choice) == [
        *("cut", "loses", "baseline", "50", "vans", "617")
    ]


def test_of_many_options_and_budgets_those_that_are_chosen_are_shown_and_the_rest_counted():
    options = {f"s{n}": [(n * n, n), (n * n, n + 1)] for n in range(30)}
    choice, lines = shown(options, "--threshold", 50.5, "--budget", "400,410,420,800,1000")
    assert re.findall(r"s\d+| 5 ", choice) == ["s25", "s20", "s28", " 5 "]
    assert {"s25", "s20", "s28", "s29"} <= {line.split()[0] for line in lines}
    assert ("30" in lines[0], len(lines) <= 12) == (True, True)


def test_verbose_adds_the_net_benefit_and_the_verdicts():
    usual, verbose = (
        "".join(shown(OPTIONS, "--threshold", 5000, *more)[1]) for more in ([], ["--verbose"])
    )
    for text in ("8.77 million", "gains at a cost"):
        assert (text in usual, text in verbose) == (False, True)


def test_a_lead_that_is_within_chance_is_named_in_the_choice(capsys):
    effects = {"baseline": [0, 0], "vans": [5, 7], "pills": [6, 5]}
    columns = {"scenario": np.repeat(list(effects), 2), "run": [1, 2] * 3, "cost": [0] * 6}
    draws = tbmodels.Table(columns | {"effect": np.ravel(list(effects.values()))})
    table = tbmodels.economics(draws=draws, threshold=1)
    assert table.close_choices == {}  # the spread of another program's runs is not chance
    table.close_choices = {("threshold", 1): ["vans", "pills"]}
    show_appraisal(table, verbose=False)
    assert "pills" in capsys.readouterr().out.partition("\n\n")[0]


@pytest.mark.usefixtures("reports_without_figures")
@pytest.mark.parametrize(
    ("rate", "amounts"), [(0.03, {8.01e6, 9e6}), pytest.param(0, {9e6}, marks=pytest.mark.thorough)]
)
def test_the_terminal_and_the_report_each_give_the_cash_total_once(here, capsys, rate, amounts):
    prices = costs(FREE, {"programmes.ppm.per_year": 1e6, "discount.costs": rate})
    budget = 8.5e6 if rate else 9e6
    table = tbmodels.economics(
        "thibela", scenario=PLAN, costs=prices, window="2027-2035", budget=budget, out="out"
    )
    sentence = within_budget(table, *table.where(measure="best_affordable"))
    assert amounts <= {amount(text) for text in re.findall(rf" {AMOUNT}", sentence)}
    assert ("over-budget-in-cash" in codes(table.notes)) == bool(rate)
    assert sentence not in table.notes
    for verbose in (False, True):
        show_appraisal(table, verbose)
        assert " ".join(capsys.readouterr().out.split()).count(sentence) == 1
    if rate:
        report = tbmodels.report("out")
        assert sentence in Page(report).brief.partition("Caveats")[0]
        assert report.read_text(encoding="utf-8").count(sentence) == 1
