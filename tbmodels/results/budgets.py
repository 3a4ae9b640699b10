"""What a budget buys, in the words that the terminal, the notes and the report share."""

import math
from collections.abc import Mapping
from typing import Any

from tbmodels.messages.formatting import rounded
from tbmodels.results import appraisals as names
from tbmodels.study.scenarios import BASELINE
from tbmodels.tables.output import Table

MOST_BUDGETS_TOLD = 4


def option_in_words(name: str) -> str:
    """For a sentence, in which a long package must be able to wrap."""
    return "the baseline" if name == BASELINE else name.replace("+", " + ")


def cash_total(findings: Table, option: str) -> float:
    """Its extra spending over all the years, not discounted. NaN for another program's draws."""
    yearly = findings.where(measure=names.BUDGET_IMPACT, scenario=option)["estimate"]
    return math.fsum(yearly) if len(yearly) else math.nan


def within_budget(findings: Table, best: Mapping[str, Any]) -> str:
    """One sentence on a row of `best_affordable`, which says whether its cost is discounted."""
    option = str(best["scenario"])
    (row,) = findings.where(measure=names.COST, scenario=option)
    cost, cash, budget = row["estimate"], cash_total(findings, option), best["budget"]
    told = (
        f"With a budget of {budget:,.15g} {row['unit']} for all the years, the most health comes "
        f"from {option_in_words(option)}"
    )
    if best["verdict"] == names.COMPARATOR:
        return f"{told}."
    if math.isnan(cash):
        return f"{told}, whose extra cost is {rounded(cost)}, discounted only if the table's is."
    if math.isclose(cost, cash):
        return f"{told}, whose extra cost is {rounded(cash)} in cash."
    but = "but is over it in cash, at" if cash > budget else "and in cash is"
    return (
        f"{told}, whose extra cost is within the budget when discounted, at {rounded(cost)}, {but} "
        f"{rounded(cash)}."
    )
