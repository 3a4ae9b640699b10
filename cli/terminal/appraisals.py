"""The result of `economics` at a terminal: the choice, and one table of the options."""

from collections.abc import Iterator
from itertools import groupby

from tbmodels.advice import listed
from tbmodels.messages.formatting import digits_known, rounded
from tbmodels.messages.intervals import NONE, PARAMETERS
from tbmodels.presentation import appraisals as views
from tbmodels.presentation.appraisals import Row, as_percent, rows_of, with_range
from tbmodels.results import appraisals as names
from tbmodels.results.appraisals import EconomicsTable, option_in_words

from .drawing import draw, fits

MOST_ROWS, MOST_BUDGETS = 8, 2
# A choice that holds in a smaller share of the draws is close.
SURE = 0.8
# What joins a range to its number in each column, from the best layout on. "" leaves it out.
BESIDE, UNDER, OF_EFFECT, NO_RANGES = [" "] * 3, ["\n"] * 3, [" ", "", ""], [""] * 3
MOST_ROWS_OF_TWO_LINES = 5
NO_RATIO = {
    names.FRONTIER: "the cheapest",
    names.DOMINATED: "dominated by another",
    names.EXTENDEDLY_DOMINATED: "dominated by a mix",
}


def show_appraisal(table: EconomicsTable, verbose: bool) -> None:
    """With `verbose`, every table of the result takes the place of the one."""
    choice = "\n".join([*_at_thresholds(table), *_within_budgets(table)])
    first, *others = views.summaries(table) if verbose else [_options(table)]
    draw(f"{choice}\n\n{first.title}", *first[1:])
    for title, header, rows, caption in others:
        draw(f"\n{title}", header, rows, caption)


def _at_thresholds(table: EconomicsTable) -> Iterator[str]:
    choices, unit = table.where(measure=names.EVPI), table.where(measure=names.ICER)["unit"][0]
    if len(choices) > views.MOST_THRESHOLDS:
        cheapest, *dearer = table.where(measure=names.ICER, status=names.FRONTIER)
        steps = [f"{_named(table, row)} above {rounded(row['estimate'])}" for row in dearer]
        then = f", then {listed(steps)} {unit}" if steps else " at any threshold"
        yield f"The best choice is {_named(table, cheapest)}{then}."
        return
    for row in choices:
        amount = row["threshold"]
        told = f"At {amount:,.15g} {unit}, the best choice is {_named(table, row)}."
        chance = rows_of(table, names.PROBABILITY, threshold=amount)[row["scenario"]]
        if chance["estimate"] < SURE:
            told += f" That is close: it is best in only {as_percent(chance)} of draws."
        yield told + _by_chance(table, "threshold", amount)


def _within_budgets(table: EconomicsTable) -> Iterator[str]:
    budgets = list(table.where(measure=names.STAYS_WITHIN))
    # Of many, those that matter buy another option than the one before.
    firsts = [next(rows) for _, rows in groupby(budgets, lambda row: row["scenario"])]
    shown = budgets if len(budgets) <= MOST_BUDGETS else firsts[:MOST_BUDGETS]
    for row in shown:
        told = names.within_budget(table, row)
        if row["estimate"] < SURE:
            told += f" That is close: it is affordable in only {as_percent(row)} of draws."
        yield told + _by_chance(table, "budget", row["budget"])
    if len(shown) < len(budgets):
        yield f"--verbose gives all {len(budgets)} budgets."


def _named(table: EconomicsTable, row: Row) -> str:
    """An option can come out best by saving money alone."""
    name = option_in_words(row["scenario"])
    is_harmful = rows_of(table, names.EFFECT)[row["scenario"]]["estimate"] < 0
    return f"{name} (which loses health)" if is_harmful else name


def _by_chance(table: EconomicsTable, limit: str, amount: float) -> str:
    if close := table.close_choices.get((limit, amount)):
        return f" Chance could explain its lead over {option_in_words(close[1])}."
    return ""


def _options(table: EconomicsTable) -> views.Summary:
    effects, costs, ratios = (rows_of(table, m) for m in (names.EFFECT, names.COST, names.ICER))
    chosen = [*rows_of(table, names.AFFORDABLE), *rows_of(table, names.EVPI)]
    frontier = rows_of(table, names.ICER, status=names.FRONTIER)
    kept = list(dict.fromkeys([*chosen, *frontier, *rows_of(table, names.BEST_FROM), *costs]))
    shown = [name for name in costs if name in kept[:MOST_ROWS]]
    per = "DALY" if effects[shown[0]]["unit"] == names.DALYS else "unit"
    header = ["Option", views.effect_label(table), "Extra cost", f"Cost per {per} (ICER)"]
    numbers = {name: (effects[name], costs[name], ratios[name]) for name in shown}
    tall = [UNDER] if len(shown) <= MOST_ROWS_OF_TWO_LINES else []
    for joints in (BESIDE, *tall, OF_EFFECT, NO_RANGES):
        plus = " +\n" if joints == UNDER else " + "
        rows = [[name.replace("+", plus), *map(_cell, numbers[name], joints)] for name in shown]
        if fits(header, rows):
            break
    title = f"{views.against(table)}, in {views.money(table)}"
    if len(shown) < len(costs):
        title += f": {len(shown)} of the {len(costs):,} options"
    is_varied = table.where(measure=names.EFFECT, interval=PARAMETERS)
    if any("(" in cell for row in rows for cell in row[1:]):
        told = f"95% ranges show the uncertainty of {'the inputs' if is_varied else 'costs alone'}"
    else:
        told = (
            "The ranges do not fit"
            if is_varied
            else "The effects are uncertain, but have no range here"
        )
    return views.Summary(title, header, rows, f"{told}. For more: --verbose.")


def _cell(row: Row, joint: str) -> str:
    if row["interval"] != NONE:
        row = dict(row) | {
            name: float(f"{row[name]:.{digits_known(row)}g}") for name in names.NUMBERS
        }
    if text := with_range(row):
        return text.replace(" (", f"{joint}(") if joint else rounded(row["estimate"])
    return NO_RATIO[row["status"]]
