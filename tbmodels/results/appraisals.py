"""The result of `economics`, in memory and in its folder."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

from tbmodels.files.writing import Content
from tbmodels.messages.formatting import rounded
from tbmodels.study.scenarios import BASELINE
from tbmodels.tables.output import Table
from tbmodels.tables.reader import read_table

CURVES, DRAWS, COSTS_USED = "curves.csv", "draws.csv", "costs-used.toml"
NUMBERS = ("estimate", "lower", "upper", "mc_error")
COLUMNS = (
    *("model", "scenario", "versus", "measure", *NUMBERS, "unit", "status"),
    *("verdict", "threshold", "budget", "first_year", "last_year", "interval"),
)
CURVE_COLUMNS = ("threshold", "scenario", "net_benefit", "probability_best", "is_chosen", "evpi")

COST, EFFECT = "incremental_cost", "dalys_averted"
ICER, AVERAGE_RATIO = "icer", "cost_per_daly_averted"
BENEFIT, PROBABILITY, EVPI = "net_benefit", "probability_best", "evpi"
TOTAL_COST, TOTAL_DALYS, BUDGET_IMPACT = "total_cost", "total_dalys", "budget_impact"
BEST_FROM, AFFORDABLE = "best_from_budget", "best_affordable"
STAYS_WITHIN = "probability_affordable"
FRONTIER, DOMINATED, EXTENDEDLY_DOMINATED = "frontier", "dominated", "extendedly-dominated"
# The `model` of a result from `--draws`.
OTHER_PROGRAM = "draws"
COMPARATOR, DALYS = "comparator", "DALYs"

# By "threshold" or "budget" and its amount: the best option, and then those within chance of it.
CloseChoices: TypeAlias = Mapping[tuple[str, float], Sequence[str]]
Later: TypeAlias = Callable[[], Table]


class EconomicsTable(Table):
    """The findings, with the curves over thresholds and the draws as attributes."""

    def __init__(
        self,
        findings: Table,
        curves: Later,
        draws: Later,
        warnings: Sequence[str] = (),
        notes: Sequence[str] = (),
        close: CloseChoices | None = None,
    ) -> None:
        super().__init__({name: findings[name] for name in findings.columns})
        self._curves, self._draws, self.close_choices = curves, draws, close or {}
        self.warnings, self.notes = warnings, notes

    @cached_property
    def curves(self) -> Table:
        """Net benefit, acceptability and the EVPI, at each of many thresholds."""
        return self._curves()

    @cached_property
    def draws(self) -> Table:
        """Each draw's extra cost and effect, in the layout that `--draws` reads."""
        return self._draws()

    @property
    def other_files(self) -> dict[str, Content]:
        """Made only when they are written."""
        return {
            CURVES: lambda stream: self.curves.write_csv(stream),
            DRAWS: lambda stream: self.draws.write_csv(stream),
        }


def with_curves_and_draws(findings: Table, folder: Path) -> EconomicsTable:
    """The findings of a result folder, with its two other tables."""
    curves = read_table(folder / CURVES, required=CURVE_COLUMNS)
    draws = read_table(folder / DRAWS, required=("scenario", "cost", "effect", "weight"))
    return EconomicsTable(findings, lambda: curves, lambda: draws)


def option_in_words(name: str) -> str:
    """For a sentence, in which a long package must be able to wrap."""
    return "the baseline" if name == BASELINE else name.replace("+", " + ")


def cash_total(findings: Table, option: str) -> float:
    """Its extra spending over all the years, not discounted. NaN for another program's draws."""
    yearly = findings.where(measure=BUDGET_IMPACT, scenario=option)["estimate"]
    return math.fsum(yearly) if len(yearly) else math.nan


def within_budget(findings: Table, best: Mapping[str, Any]) -> str:
    """One sentence on a row about a budget, which says whether its cost is discounted."""
    option = str(best["scenario"])
    (row,) = findings.where(measure=COST, scenario=option)
    cost, cash, budget = row["estimate"], cash_total(findings, option), best["budget"]
    told = f"With a budget of {budget:,.15g} {row['unit']} for all the years, "
    told += f"the most health comes from {option_in_words(option)}"
    if best["verdict"] == COMPARATOR:
        return f"{told}."
    if math.isnan(cash):
        return f"{told}, whose extra cost is {rounded(cost)}, discounted only if the table's is."
    if math.isclose(cost, cash):
        return f"{told}, whose extra cost is {rounded(cash)} in cash."
    but = "but is over the budget in cash, at" if cash > budget else "and in cash is"
    return f"{told}, whose extra cost is {rounded(cost)} when discounted, {but} {rounded(cash)}."
