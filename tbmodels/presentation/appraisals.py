"""The result of `economics` as a few small tables in words, for a terminal and for a report."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tbmodels.messages.formatting import number, period_of
from tbmodels.results import appraisals as names
from tbmodels.results.appraisals import MOST_BUDGETS_TOLD, cash_total, within_budget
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
    is_dalys = table.where(measure=names.EFFECT)["unit"][0] == names.DALYS
    return "DALYs averted" if is_dalys else "Extra effect"


def money(table: Table) -> str:
    return str(table.where(measure=names.COST)["unit"][0])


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
    shown = leading_options(table, MOST_OPTIONS)
    yield _outcomes(table, shown)
    yield _frontier(table, shown)
    yield from _thresholds(table, shown)
    yield from _budgets(table)
    yield from _yearly(table)


def _with_range(row: Row) -> str:
    estimate, lower, upper = (number(float(row[name])) for name in names.NUMBERS[:3])
    if row["interval"] == "none" or not (lower or upper):
        return estimate
    return f"{estimate} ({lower or 'cost-saving'} to {upper or 'no gain'})"


def _words(label: str) -> str:
    return label if label == "cost-saving" else label.replace("-", " ")


def _outcomes(table: Table, shown: list[str]) -> Summary:
    costs, effects = rows_of(table, names.COST), rows_of(table, names.EFFECT)
    first = costs[shown[0]]
    others = [name for name in shown if costs[name]["verdict"] != names.COMPARATOR]
    has_error = any(effects[name]["mc_error"] > 0 for name in others)
    rows = [
        [name, _with_range(costs[name]), _with_range(effects[name])]
        + [float(effects[name]["mc_error"])] * has_error
        + [_words(costs[name]["verdict"])]
        for name in others
    ]
    header = ["Option", "Extra cost", effect_label(table), *["Error"] * has_error, "Verdict"]
    has_range = any(own[name]["interval"] != "none" for own in (costs, effects) for name in others)
    caption = f"Means, with costs in {money(table)}." + " Brackets hold 95% ranges." * has_range
    caption += " Error is the Monte Carlo error of the effect." * has_error
    if len(shown) < len(costs):
        caption += f" The CSV also has {len(costs) - len(shown)} options that are off the frontier."
    title = ", ".join(filter(None, (f"Against {first['versus']}", period_of(first))))
    return Summary(title, header, rows, caption)


def _frontier(table: Table, shown: list[str]) -> Summary:
    ratios, averages = rows_of(table, names.ICER), rows_of(table, names.AVERAGE_RATIO)
    rows = []
    for name in shown:
        row, average = ratios[name], averages[name]
        if row["status"] != names.FRONTIER:
            ratio = _words(row["status"])
        else:
            ratio = "the cheapest" if math.isnan(row["estimate"]) else _with_range(row)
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
            at = {"threshold": row["threshold"]}
            benefit, chance = (
                rows_of(table, measure, **at)[row["scenario"]]
                for measure in (names.BENEFIT, names.PROBABILITY)
            )
            numbers = [_with_range(benefit), as_percent(chance), float(row["estimate"])]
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
        rows = [[name, _with_range(benefits[name]), as_percent(chances[name])] for name in ranked]
        evpi = number(float(row["estimate"]))
        yield Summary(
            f"At a threshold of {number(float(row['threshold']))}, {row['scenario']} is best",
            ["Option", "Net benefit", "Chance of being best"],
            rows[: len(rows) if len(rows) <= MOST_OPTIONS else OPTIONS_ACROSS],
            f"{caption} Here it is {evpi}." * bool(evpi),
        )


def as_percent(row: Row) -> str:
    share = float(row["estimate"])
    if math.isnan(share):
        return ""
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 < share < 1 else f"{share:.0%}"


def _budgets(table: Table) -> Iterator[Summary]:
    effects, costs = rows_of(table, names.EFFECT), rows_of(table, names.COST)
    if steps := list(table.where(measure=names.BEST_FROM)):
        yield Summary(
            "The best package at each level of spending",
            ["From", "Package", effect_label(table)],
            [
                [float(row["estimate"]), row["scenario"], _with_range(effects[row["scenario"]])]
                for row in steps
            ],
            "Spending is the mean extra cost over all the years, after any discounting.",
        )
    chances = table.where(measure=names.STAYS_WITHIN)
    if chosen := list(zip(table.where(measure=names.AFFORDABLE), chances, strict=True)):
        yield Summary(
            "The best package within the budget",
            [
                *("Budget", "Package", "Extra cost", "In cash"),
                *(effect_label(table), "Chance of staying within"),
            ],
            [
                [
                    *(float(row["budget"]), row["scenario"]),
                    *(
                        float(costs[row["scenario"]]["estimate"]),
                        cash_total(table, row["scenario"]),
                        _with_range(row),
                        as_percent(chance),
                    ),
                ]
                for row, chance in chosen
            ],
            " ".join(within_budget(table, row) for row, _ in chosen[:MOST_BUDGETS_TOLD]),
        )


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
        is_partial = len(shown) + 1 < len(yearly.distinct("scenario"))
        caption += " The CSV has the other options." * is_partial
        header = ["Year", *(name.replace("+", " + ") for name in shown)]  # so that it can wrap
        yield Summary("Budget impact", header, rows, caption)
