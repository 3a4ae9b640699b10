"""Numbers as people type them, and the kinds of file that `validate` checks."""

from pathlib import Path

import pytest
import tomli_w
from costs import costs
from helpers import codes, invoke, logged, rows_of
from typer.main import get_command

import tbmodels
from tbmodels.cli.main import app

NUMERIC = [
    (name, option.opts[0])
    for name, command in get_command(app).commands.items()
    for option in command.params
    if option.metavar in ("N", "YEAR")
]
PLAN = "[scenarios.plan.programmes]\njab = {{ kind = 'vaccination', start_year = 2027, {} }}"


@pytest.mark.parametrize("text", ["400,000", "400 000"])
def test_thousands_may_be_marked(text):
    words = "--outcome", "population", "--population", text, "--population-year", 2008
    rows = rows_of(invoke("simulate", "--model", "thibela", *words).stdout)
    sizes = {(row["year"], row["group"]): float(row["value"]) for row in rows}
    assert sizes["2008", "all"] == pytest.approx(400_000)


@pytest.mark.thorough
def test_no_numeric_option_takes_a_decimal_comma_or_a_doubtful_point():
    assert len(NUMERIC) > 30
    for option, command in dict(map(reversed, NUMERIC)).items():
        for text in ("2,5", "400.000"):
            result = invoke(command, option, text)
            assert (result.exit_code, f"'{option}'" in result.stderr) == (2, True)
            assert text in result.stderr
            assert "Input should" not in result.stderr


@pytest.mark.parametrize("amount", ["3.200", "1500,50", "1.500,5"])
def test_an_amount_that_may_be_misread_is_warned_of(caplog, amount):
    draws = tbmodels.Table({"scenario": ["a", "b"], "cost": [0, 1], "effect": [0, 1]})
    tbmodels.economics(draws=draws, threshold=amount)
    assert codes(logged(caplog, "warning")) == ["doubtful-amount"]


def test_a_sweep_does_not_split_thousands():
    with pytest.raises(tbmodels.InputError, match="--sweep"):
        tbmodels.intervene("toy", sweep="incidence=1,000")


def validated(text, *words):
    Path("file.toml").write_text(text)
    result = invoke("validate", "file.toml", *words)
    return result, [row["model"] for row in rows_of(result.stdout)]


def test_a_policy_file_is_valid_for_the_models_that_can_run_it(here):
    infants = PLAN.format("coverage = 0.5, at_age = 0")
    assert validated(infants)[1] == ["country", "vaccine", "zamstar"]
    assert validated(infants, "--model", "thibela")[0].exit_code == 2
    result, _ = validated(PLAN.format("coverage = 50"))
    assert (result.exit_code, "jab.coverage" in result.stderr) == (2, True)


def test_a_file_of_costs(here):
    assert validated(tomli_w.dumps(costs()))[1] == [""]
    result, _ = validated(tomli_w.dumps(costs({"discount.costs": -1})))
    assert (result.exit_code, "discount.costs" in result.stderr) == (2, True)
