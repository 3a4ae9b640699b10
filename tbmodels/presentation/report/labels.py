"""A table's headings and cells in words. Users' own names stay as they were typed."""

from collections.abc import Callable, Mapping
from typing import Any

from tbmodels.messages.formatting import number
from tbmodels.messages.intervals import wording_of
from tbmodels.messages.words import group_words, key_words, label_of_name
from tbmodels.tables.output import Table

HEADINGS = {
    "versus": "Comparator",
    "lower": "Range, from",
    "upper": "Range, to",
    "interval": "Range shows",
    "input_value": "Value",
    "input_low": "Low value of input",
    "input_high": "High value of input",
    "within": "Within range",
    "predicted_lower": "Model's range, from",
    "predicted_upper": "Model's range, to",
    "missing_runs": "Runs without a value",
}
WORDS: dict[str, Callable[[str], str]] = {
    "outcome": label_of_name,
    "measure": label_of_name,
    "diagnostic": label_of_name,
    "group": group_words,
    "parameter": key_words,
    "interval": lambda kind: wording_of(kind).brief,
}


def heading_of(column: str, table: Table) -> str:
    """The summaries of `economics` are in words already, and some are headed by users' names."""
    is_in_words = not table.columns[0].islower()
    return column if is_in_words else HEADINGS.get(column) or label_of_name(column)


def cell_words(column: str, row: Mapping[str, Any]) -> str:
    cell = row[column]
    return (
        WORDS[column](cell) if column in WORDS and cell and isinstance(cell, str) else number(cell)
    )


def filled_columns(table: Table) -> list[str]:
    """Those worth their width: not an empty one, nor the model if there is only one."""
    return [
        name
        for name in table.columns
        if any(map(number, table[name].tolist()))
        and (name != "model" or len(table.distinct(name)) > 1)
        and (name != "missing_runs" or table[name].any())
    ]
