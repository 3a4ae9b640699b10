"""The result of `economics` as a few small tables in words, for a terminal and for a report."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tbmodels.messages.formatting import number, period_of, rounded
from tbmodels.results import appraisals as names
from tbmodels.tables.output import Table

# With more, the options that are dominated are left to the CSV.
MOST_OPTIONS = 16
OPTIONS_ACROSS = 5
# With more thresholds, only the best option at each is shown.
MOST_THRESHOLDS = 3

Row = Mapping[str, Any]


class Summary(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Any]]
    caption: str = ""


def rows_of(table: Table, measure: str, **values: Any) -> dict[str, Row]:
    """By scenario."""
    return {row["scenario"]: row for row in table.where(measure=measure, **values)}


def effect_label(table: Table) -> str:
    """A heading for the effect, which in another program's draws need not be DALYs."""
    is_dalys = table.where(measure=names.EFFECT)["unit"][0] == names.DALYS
    return "DALYs averted" if is_dalys else "Extra effect"


def money(table: Table) -> str:
    """The unit of the costs, such as `USD (2020)`."""
    return str(table.where(measure=names.COST)["unit"][0])


def against(table: Table) -> str:
    """A title that names the comparator and any years."""
    first = next(iter(table.where(measure=names.COST)))
    return ", ".join(filter(None, (f"Against {first['versus']}", period_of(first))))


def leading_options(table: Table, most: int) -> list[str]:
    """From the cheapest. If there are too many, the dominated go, and then all off the frontier."""
    rows = rows_of(table, names.COST)
    for dropped in ((), (names.DOMINATED,), (names.DOMINATED, names.EXTENDEDLY_DOMINATED)):
        kept = [
            name
            for name, row in rows.items()
            if row["status"] not in dropped or row["verdict"] == names.COMPARATOR
        ]
        if len(kept) <= most:
            break
    return kept


def summaries(table: Table) -> Iterator[Summary]:
    """The outcomes, the frontier, the choice at each threshold and budget, and yearly spending."""
    shown = leading_options(table, MOST_OPTIONS)
    yield _outcomes(table, shown)
    yield _frontier(table, shown)
    yield from _thresholds(table, shown)
    yield from _budgets(table)
    yield from _yearly(table)


def with_range(row: Row) -> str:
    """Its estimate, and any range in brackets. Only a ratio's range can lack an end."""
    values = (float(row[name]) for name in names.NUMBERS[:3])
    estimate, lower, upper = ("" if math.isnan(value) else rounded(value) for value in values)
    if row["interval"] == "none" or not (lower or upper):
        return estimate
    # As in `22.5 million (17 to 28.2)`, since all three would not fit a terminal.
    if len({text.partition(" ")[2] for text in (estimate, lower, upper)}) == 1:
        lower, upper = lower.partition(" ")[0], upper.partition(" ")[0]
    return f"{estimate} ({lower or 'cost-saving'} to {upper or 'no gain'})"


def _words(label: str) -> str:
    return label if label == "cost-saving" else label.replace("-", " ")


def _outcomes(table: Table, shown: list[str]) -> Summary:
    costs, effects = rows_of(table, names.COST), rows_of(table, names.EFFECT)
    others = [name for name in shown if costs[name]["verdict"] != names.COMPARATOR]
    columns: dict[str, list[Any]] = {
        "Option": others,
        "Extra cost": [with_range(costs[name]) for name in others],
        effect_label(table): [with_range(effects[name]) for name in others],
    }
    caption = f"Means, with costs in {money(table)}."
    if any(own[name]["interval"] != "none" for own in (costs, effects) for name in others):
        caption += " Brackets hold 95% ranges."
    if any(effects[name]["mc_error"] > 0 for name in others):
        columns["Error"] = [float(effects[name]["mc_error"]) for name in others]
        caption += " Error is the Monte Carlo error of the effect."
    columns["Verdict"] = [_words(costs[name]["verdict"]) for name in others]
    if len(shown) < len(costs):
        caption += f" The CSV also has {len(costs) - len(shown)} options that are off the frontier."
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Summary(against(table), list(columns), rows, caption)


def _frontier(table: Table, shown: list[str]) -> Summary:
    ratios, averages = rows_of(table, names.ICER), rows_of(table, names.AVERAGE_RATIO)
    rows = []
    for name in shown:
        row, average = ratios[name], averages[name]
        if row["status"] != names.FRONTIER:
            ratio = _words(row["status"])
        else:
            ratio = "the cheapest" if math.isnan(row["estimate"]) else with_range(row)
        alone = number(float(average["estimate"])) or _words(row["verdict"])
        rows.append([name, ratio, row["versus"], alone])
    comparator = averages[shown[0]]["versus"]
    caption = (
        f"Ratios are in {ratios[shown[0]]['unit']}. Another option beats a dominated one on both "
        "cost and effect, and a mix of two beats one that is extendedly dominated."
    )
    header = ["Option", "ICER", "Against", f"Ratio against {comparator}"]
    return Summary("The frontier", header, rows, caption)


def _thresholds(table: Table, shown: list[str]) -> Iterator[Summary]:
    choices = list(table.where(measure=names.EVPI))
    caption = "The EVPI is the most that it is worth paying to remove the uncertainty."
    if len(choices) > MOST_THRESHOLDS:
        rows = []
        for row in choices:
            own = table.where(threshold=row["threshold"], scenario=row["scenario"])
            (benefit,) = own.where(measure=names.BENEFIT)
            (chance,) = own.where(measure=names.PROBABILITY)
            numbers = [with_range(benefit), as_percent(chance), float(row["estimate"])]
            rows.append([float(row["threshold"]), row["scenario"], *numbers])
        header = ["Threshold", "Best on average", "Net benefit", "Chance of being best", "EVPI"]
        yield Summary("The choice at each threshold", header, rows, caption)
        return
    for row in choices:
        benefits, chances = (
            rows_of(table, measure, threshold=row["threshold"])
            for measure in (names.BENEFIT, names.PROBABILITY)
        )
        ranked = sorted(benefits, key=lambda name: -benefits[name]["estimate"])
        rows = [[name, with_range(benefits[name]), as_percent(chances[name])] for name in ranked]
        evpi = number(float(row["estimate"]))
        yield Summary(
            f"At a threshold of {number(float(row['threshold']))}, {row['scenario']} is best",
            ["Option", "Net benefit", "Chance of being best"],
            rows[: len(rows) if len(rows) <= MOST_OPTIONS else OPTIONS_ACROSS],
            f"{caption} Here it is {evpi}." if evpi else "",
        )


def as_percent(row: Row) -> str:
    """A probability, which is 0% or 100% only if it is so exactly."""
    share = float(row["estimate"])
    if math.isnan(share):
        return ""
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 < share < 1 else f"{share:.0%}"


def _budgets(table: Table) -> Iterator[Summary]:
    effects, costs = rows_of(table, names.EFFECT), rows_of(table, names.COST)
    caption = "Spending is the mean extra cost over all the years, after any discounting."
    if steps := rows_of(table, names.BEST_FROM):
        rows = [[float(steps[name]["estimate"]), name, with_range(effects[name])] for name in steps]
        header = ["From", "Package", effect_label(table)]
        yield Summary("The best package at each level of spending", header, rows, caption)
    rows = []
    for row in table.where(measure=names.STAYS_WITHIN):
        name, gain = row["scenario"], with_range(effects[row["scenario"]])
        spent = float(costs[name]["estimate"]), names.cash_total(table, name)
        rows.append([float(row["budget"]), name, *spent, gain, as_percent(row)])
    if rows:
        header = ["Budget", "Package", "Extra cost", "In cash", effect_label(table)]
        header.append("Chance of staying within")
        yield Summary("The best package within the budget", header, rows)


def chosen_options(table: Table) -> list[str]:
    """Those whose yearly spending is shown: all if they are few, and else the likeliest choices."""
    costs = rows_of(table, names.COST)
    measures = (names.AFFORDABLE, names.EVPI)
    best = [name for measure in measures for name in rows_of(table, measure)]
    ranked = dict.fromkeys([*best, *leading_options(table, OPTIONS_ACROSS + 1)])
    kept = [name for name in ranked if costs[name]["verdict"] != names.COMPARATOR][:OPTIONS_ACROSS]
    return [name for name in costs if name in kept]


def _yearly(table: Table) -> Iterator[Summary]:
    yearly, shown = table.where(measure=names.BUDGET_IMPACT), chosen_options(table)
    if len(yearly) and shown:
        rows = []
        for year in yearly.distinct("first_year"):
            own = rows_of(yearly, names.BUDGET_IMPACT, first_year=year)
            rows.append([int(year), *(float(own[name]["estimate"]) for name in shown)])
        caption = f"Mean extra spending in {money(table)}, not discounted. Below 0 is a saving."
        if len(shown) + 1 < len(yearly.distinct("scenario")):
            caption += " The CSV has the other options."
        header = ["Year", *(name.replace("+", " + ") for name in shown)]  # so that it can wrap
        yield Summary("Budget impact", header, rows, caption)
