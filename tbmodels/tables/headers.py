"""Finding a table's header, and the rows under it."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from tbmodels.advice import advise, listed
from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.tables.cells import HEADER_SEARCH_ROWS, NO_CHOICE, Choice, Line, column_name
from tbmodels.tables.numbers import readings_of
from tbmodels.tables.pages import Page, chosen_page, pages_of, widest_row

MOST_COLUMNS_LISTED = 40
# A letter, unless it is the e of a number.
NAME = re.compile(r"(?!(?<=[\d.])[eE][+-]?\d)[^\W\d_]")
ROWS_AT_A_TIME = 200


@dataclass(frozen=True)
class Grid:
    """The cells of a table as text. Each row comes with its line number."""

    written_header: list[str]
    rows: list[Line]
    usual_decimal_mark: str | None

    @cached_property
    def header(self) -> list[str]:
        return [column_name(cell) for cell in self.written_header]

    @cached_property
    def distinct(self) -> list[set[str]]:
        """Each column's cells that are not empty. A few rows at a time is much the quickest."""
        found: list[set[str]] = [set() for _ in self.header]
        for start in range(0, len(self.rows), ROWS_AT_A_TIME):
            rows = (cells for _, cells in self.rows[start : start + ROWS_AT_A_TIME])
            for cells, column in zip(found, zip_longest(*rows, fillvalue=""), strict=False):
                cells.update(column)
        for cells in found:
            cells.discard("")
        return found

    def column(self, position: int) -> list[str]:
        """Each row's cell, which is empty in a row that ends before it."""
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]


def columns_listed(names: Iterable[str]) -> str:
    """For a message."""
    return listed((f"'{shown(name)}'" for name in names if name), MOST_COLUMNS_LISTED)


def read_grid(
    content: bytes, label: str, expected: Collection[str], choice: Choice = NO_CHOICE
) -> Grid:
    """The table whose header has the most of the expected column names."""

    def scores(lines: list[Line]) -> list[int]:
        top = lines[:HEADER_SEARCH_ROWS]
        return [len({*map(column_name, cells)}.intersection(expected)) for _, cells in top]

    pages = pages_of(content, label, lambda top: max(scores(top), default=0))
    page = chosen_page(pages, label, choice)
    lines = page.lines(expected)
    if not any(known := scores(lines)):
        raise no_header(page, label, expected, choice)
    return grid_under(known.index(max(known)), lines, label, page.usual_decimal_mark)


def no_header(page: Page, label: str, expected: Collection[str], choice: Choice) -> InputError:
    """The refusal of a page with none of the expected columns, which says what it has."""
    names, found = ", ".join(list(expected)[:15]), ""
    if widest := widest_row(page):
        found = f" The table has {columns_listed(widest)}."
        if choice.key and not choice.columns:
            found += f" Rename each column, or {choice.hint(next(iter(expected)))}."
    return InputError(
        f"{label}: no header row was found. It should name the columns: {names}.{found}"
    )


def grid_under(position: int, lines: list[Line], label: str, decimal_mark: str | None) -> Grid:
    """The table whose header is at this position among the lines."""
    header = lines[position][1]
    rows = [
        (number, cells)
        for number, cells in lines[position + 1 :]
        if any(cells) and not _is_comment(cells) and cells != header
    ]
    for number, cells in lines[position + 1 :]:
        if len(cells) == len(header) and any(cells[1:]) and _is_comment(cells):
            advise("skipped-row", file=label, line=number)
    # R's write.table gives row names a column but no heading.
    if rows and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in rows):
        counts_up = all(cells[0] == str(number) for number, (_, cells) in enumerate(rows, 1))
        header = ["", *header] if counts_up else header
    if rows:
        _check_titles(lines[:position], rows[0][1], label)
    return Grid(header, rows, decimal_mark)


def likeliest_header(content: bytes, label: str) -> list[str]:
    """For a table whose columns may have any names: the first row with the most names, if any."""

    def most_named(top: list[Line]) -> list[str]:
        return max((cells for _, cells in top), key=_count_names, default=[])

    pages = pages_of(content, label, lambda top: _count_names(most_named(top)))
    header = most_named(max(pages, key=lambda page: (not page.is_hidden, page.score)).top)
    return header if _count_names(header) else []


def first_row(content: bytes, label: str) -> list[str]:
    """The first that holds anything, in the first page that is not hidden."""
    page = max(pages_of(content, label, lambda top: 0), key=lambda own: not own.is_hidden)
    return next((cells for _, cells in page.top if any(cells)), [])


def _count_names(cells: list[str]) -> int:
    return 0 if cells and _is_comment(cells) else sum(bool(NAME.search(cell)) for cell in cells)


def _check_titles(titles: list[Line], first_row: list[str], label: str) -> None:
    """Sorting a whole sheet can leave the header among the rows."""
    numbers = _places_of_numbers(first_row)
    for line, cells in titles:
        if len(numbers) > 1 and _places_of_numbers(cells) == numbers and not _is_comment(cells):
            raise InputError(
                f"{label}, line {line}: this looks like a row of data, but it is above the "
                "header. Move it under the header, or delete it."
            )


def _places_of_numbers(cells: list[str]) -> list[int]:
    return [place for place, cell in enumerate(cells) if readings_of(cell)]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith(("#", "```")) and not any(cells[1:]))
