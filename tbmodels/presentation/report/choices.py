"""What is worth paying for, in sentences."""

import math
from collections.abc import Sequence

from tbmodels.messages.formatting import rounded
from tbmodels.messages.intervals import NONE
from tbmodels.presentation.appraisals import Row, as_percent, money, rows_of
from tbmodels.results import appraisals as names
from tbmodels.results.appraisals import option_in_words, within_budget
from tbmodels.tables.output import Table

MOST_AMOUNTS = 4


def choices_in(findings: Table) -> list[str]:
    """The best option at each threshold, or else along the frontier, and within each budget."""
    is_dalys = findings.where(measure=names.EFFECT)["unit"][0] == names.DALYS
    gain = "a DALY averted" if is_dalys else "a unit of effect"
    thresholds = list(findings.where(measure=names.EVPI))
    steps = list(findings.where(measure=names.ICER, status=names.FRONTIER))
    if len(thresholds) <= MOST_AMOUNTS:
        chosen, sentences = thresholds, [_at_threshold(findings, row, gain) for row in thresholds]
    else:
        chosen, sentences = steps, _along_the_frontier(findings, steps, gain)
    best, chances = (findings.where(measure=m) for m in (names.AFFORDABLE, names.STAYS_WITHIN))
    budgets = [_within_budget(findings, *rows) for rows in zip(best, chances, strict=True)]
    if len(budgets) > MOST_AMOUNTS:
        budgets[MOST_AMOUNTS:] = ["The appendix has the larger budgets."]
    return [*_harms(findings, [row["scenario"] for row in (*chosen, *best)]), *sentences, *budgets]


def _harms(findings: Table, chosen: Sequence[str]) -> list[str]:
    """An option can come out best by saving money alone."""
    effects = rows_of(findings, names.EFFECT)
    return [
        f"Choosing {_option(row)} does harm: it loses {rounded(-row['estimate'])} "
        f"{row['unit'].replace(names.DALYS, 'years of healthy life (DALYs)')}. Where it is called "
        "best below, that is only for the money that it saves."
        for row in (effects[name] for name in dict.fromkeys(chosen))
        if row["estimate"] < 0
    ]


def _option(row: Row) -> str:
    return option_in_words(str(row["scenario"]))


def _is_varied(findings: Table, measure: str) -> bool:
    return any(kind != NONE for kind in findings.where(measure=measure)["interval"])


def _at_threshold(findings: Table, row: Row, gain: str) -> str:
    chance = rows_of(findings, names.PROBABILITY, threshold=row["threshold"])[row["scenario"]]
    worth = f"{row['threshold']:,.15g} {money(findings)}"
    told = f"If {gain} is worth {worth}, the best choice is {_option(row)}."
    sure = f" Its chance of being the best of these options is {as_percent(chance)}."
    return told + sure if _is_varied(findings, names.BENEFIT) else told


def _along_the_frontier(findings: Table, steps: Sequence[Row], gain: str) -> list[str]:
    if len(steps) == 1:
        return [f"Whatever {gain} is worth, the best choice is {_option(steps[0])}."]
    return [
        f"If {gain} is worth nothing, the best choice is the cheapest, {_option(row)}."
        if math.isnan(row["estimate"])
        else f"From a worth of {rounded(row['estimate'])} {money(findings)}, it is {_option(row)}."
        for row in steps
    ]


def _within_budget(findings: Table, best: Row, chance: Row) -> str:
    told = within_budget(findings, best)
    if best["verdict"] == names.COMPARATOR or not _is_varied(findings, names.COST):
        return told
    return (
        f"{told} The chance that its cost, after any discounting, stays within that budget is "
        f"{as_percent(chance)}."
    )
