"""One sheet of a workbook of either kind, as text that means what its cells show."""

import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from openpyxl.utils import get_column_letter

from tbmodels.advice import advise, listed
from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.tables import cells
from tbmodels.tables.cells import HEADER_SEARCH_ROWS, Line, Scaled, Unusable, column_name
from tbmodels.tables.number_formats import look_of, shows_only_year


@dataclass
class Worksheet:
    title: str
    is_hidden: bool
    rows: dict[int, dict[int, str]] = field(default_factory=dict)
    """Only cells that hold something, since formatting can reach to the sheet's last cell."""
    merged: list[Any] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)

    def add(self, row: int, column: int, text: str) -> None:
        if text:
            self.rows.setdefault(row, {})[column] = text

    def top(self) -> list[Line]:
        """The rows in which a header may be."""
        numbers = sorted(self.rows)[:HEADER_SEARCH_ROWS]
        return self._lines(numbers, sorted({1}.union(*(self.rows[own] for own in numbers))))

    def lines(self, label: str, expected: Container[str]) -> list[Line]:
        columns = sorted({1}.union(*self.rows.values()))
        cells.check_room(len(self.rows) * len(columns), label)
        _fill_merged(self, columns, label, expected)
        _warn_of_hidden(self, label, expected)
        return self._lines(sorted(self.rows), columns)

    def _lines(self, numbers: list[int], columns: list[int]) -> list[Line]:
        return [(row, [self.rows[row].get(column, "") for column in columns]) for row in numbers]


def text_of(value: Any, number_format: str) -> str:
    """A number keeps all its digits, and has a % sign if its format shows one."""
    if isinstance(value, date) and shows_only_year(number_format):
        return str(value.year)
    if type(value) not in (int, float):
        return unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()
    look = look_of(value, number_format)
    if look.is_unclear:
        doubt = f"the number format {shown(number_format)} shows another number than the cell holds"
        return Unusable.of(str(value), f"{doubt}. Use a plain or a percentage format")
    if look.unexplained_thousands:
        return Scaled(value)
    if look.hundreds:
        return f"{100 * value:.15g}%"
    return f"{value}%" if look.has_percent_text else str(value)


def _fill_merged(
    sheet: Worksheet, columns: list[int], label: str, expected: Container[str]
) -> None:
    """Give a merged cell's value to each row and column that it spans."""
    spans = list(_spans(sheet, columns, label))
    values = [sheet.rows.get(area.min_row, {}).get(area.min_col, "") for area, _ in spans]
    # A spreadsheet can keep old values under a merged cell, where nobody sees them.
    for area, places in spans:
        for number, column in places:
            if (number, column) != (area.min_row, area.min_col):
                sheet.rows[number].pop(column, None)
    for (area, places), value in zip(spans, values, strict=True):
        is_heading = column_name(value) in expected or value.startswith("#")
        # A row with nothing of its own only makes the one above it taller.
        filled = [
            (number, column)
            for number, column in places
            if value and sheet.rows[number] and (column == area.min_col or not is_heading)
        ]
        for number, column in filled:
            sheet.rows[number][column] = value


def _spans(
    sheet: Worksheet, columns: list[int], label: str
) -> Iterator[tuple[Any, list[tuple[int, int]]]]:
    """Each merged area, with its places in the rows and columns that are in use."""
    numbers, room = sorted(sheet.rows), len(sheet.rows) * len(columns)
    for area in (own for own in sheet.merged if own.size != {"columns": 1, "rows": 1}):
        down = numbers[bisect_left(numbers, area.min_row) : bisect_right(numbers, area.max_row)]
        across = columns[bisect_left(columns, area.min_col) : bisect_right(columns, area.max_col)]
        if (room := room - len(down) * len(across)) < 0:
            raise InputError(f"{label}: merged cells overlap at {area.coord}. Unmerge them.")
        yield area, [(number, column) for number in down for column in across]


def _warn_of_hidden(sheet: Worksheet, label: str, expected: Container[str]) -> None:
    """A filter hides rows without removing them, and a user may mean either."""
    hidden = [f"the sheet {shown(sheet.title)}"] if sheet.is_hidden else []
    hidden += [f"row {number}" for number in sorted(sheet.hidden_rows & sheet.rows.keys())]
    hidden += [
        f"column {get_column_letter(column)}"
        for number in sorted(sheet.rows)[:HEADER_SEARCH_ROWS]
        for column, text in sheet.rows[number].items()
        if column_name(text) in expected and any(column in own for own in sheet.hidden_columns)
    ]
    if hidden:
        advise("hidden-cells", file=label, hidden=listed(hidden))
