"""Finding the header and the rows in a CSV file or a workbook."""

import csv
import io
import logging
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.files.text import decode
from tbmodels.messages.remarks import listed
from tbmodels.tables.cells import (
    HEADER_SEARCH_ROWS,
    NO_CHOICE,
    Choice,
    Line,
    check_room,
    column_name,
)

DELIMITERS = ",;\t|"
ZIP_SIGNATURE = b"PK\x03\x04"
OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
MOST_COLUMNS_LISTED = 40
# A letter, unless it is the e of a number.
NAME = re.compile(r"(?!(?<=[\d.])[eE][+-]?\d)[^\W\d_]")

log = logging.getLogger("tbmodels")


@dataclass(frozen=True)
class Grid:
    """The cells of a table as text. Each row comes with its line number."""

    written_header: list[str]
    rows: list[Line]
    usual_decimal_mark: str | None

    @cached_property
    def header(self) -> list[str]:
        return [column_name(cell) for cell in self.written_header]

    def column(self, position: int) -> list[str]:
        """Each row's cell, which is empty in a row that ends before it."""
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]


def columns_listed(names: Iterable[str]) -> str:
    return listed((f"'{shown(name)}'" for name in names if name), MOST_COLUMNS_LISTED)


def read_grid(
    content: bytes, label: str, expected: Collection[str], choice: Choice = NO_CHOICE
) -> Grid:
    """The table whose header has the most of the expected column names."""
    best: tuple[int, int, list[Line], str | None] = (0, 0, [], None)
    widest: list[str] = []
    for lines, decimal_mark in _readings(content, label, expected, choice):
        for position, (_, cells) in enumerate(lines[:HEADER_SEARCH_ROWS]):
            known = len({column_name(cell) for cell in cells}.intersection(expected))
            if known > best[0]:
                best = (known, position, lines, decimal_mark)
            widest = max(widest, list(dict.fromkeys(filter(None, cells))), key=len)
    known, position, lines, decimal_mark = best
    if not known:
        names = ", ".join(list(expected)[:15])
        found = f" The table has {columns_listed(widest)}." * bool(widest)
        if found and choice.key and not choice.columns:
            found += f" Rename each column, or {choice.hint(next(iter(expected)))}."
        raise InputError(
            f"{label}: no header row was found. It should name the columns: {names}.{found}"
        )
    header = lines[position][1]
    rows = [
        (number, cells)
        for number, cells in lines[position + 1 :]
        if any(cells) and not _is_comment(cells) and cells != header
    ]
    for number, cells in lines[position + 1 :]:
        if len(cells) == len(header) and any(cells[1:]) and _is_comment(cells):
            log.warning("%s, line %d: this row starts with '# ', so it is skipped.", label, number)
    # R's write.table gives row names a column but no heading.
    if rows and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in rows):
        header = ["", *header] if _counts_up([cells[0] for _, cells in rows]) else header
    return Grid(header, rows, decimal_mark)


def likeliest_header(content: bytes, label: str) -> list[str]:
    """For a table whose columns may have any names: the first row with the most names, if any."""
    tops = [lines[:HEADER_SEARCH_ROWS] for lines, _ in _readings(content, label, (), NO_CHOICE)]
    header = max((cells for top in tops for _, cells in top), key=_count_names, default=[])
    return header if _count_names(header) else []


def _count_names(cells: list[str]) -> int:
    return 0 if cells and _is_comment(cells) else sum(bool(NAME.search(cell)) for cell in cells)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith(("#", "```")) and not any(cells[1:]))


def _counts_up(cells: list[str]) -> bool:
    return cells == [str(number) for number in range(1, len(cells) + 1)]


def _readings(
    content: bytes, label: str, expected: Collection[str], choice: Choice
) -> Iterator[tuple[list[Line], str | None]]:
    """Each way to split a file into cells, with the decimal mark usual for that way."""
    if content.startswith(OLD_EXCEL_SIGNATURE):
        raise InputError(f"{label}: this is an old .xls workbook. Save it as .xlsx or CSV.")
    if content.startswith(ZIP_SIGNATURE):
        from tbmodels.tables.workbooks import table_lines

        yield table_lines(content, label, expected, choice), "."
        return
    check_room(len(content), label)
    # No-break spaces and decomposed accents look like the usual ones, so they must match them.
    text = unicodedata.normalize("NFC", decode(content, label)).replace("\xa0", " ")
    # R's write.table separates with spaces unless told otherwise, and quotes the header.
    is_from_r = re.match(r'"[^"\n]*" "', text)
    for delimiter in DELIMITERS + " " * bool(is_from_r):
        if delimiter == "," or delimiter in text:
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            try:
                lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
            except csv.Error:
                raise InputError(
                    f"{label}, line {reader.line_num}: a cell never ends. Close its quotes."
                ) from None
            yield lines, None if delimiter == ";" else "."
