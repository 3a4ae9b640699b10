"""Finding the header and the rows in a CSV file or a workbook."""

import csv
import io
import logging
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tbmodels.core.errors import InputError
from tbmodels.io.memory import check_memory
from tbmodels.io.text import MEMORY_PER_FILE_BYTE, check_file_size, decode

DELIMITERS = ",;\t|"
ZIP_SIGNATURE = b"PK\x03\x04"
OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
# A header is looked for this far down, below any title.
HEADER_SEARCH_ROWS = 50
# Stands for a formula in a workbook that no spreadsheet has calculated and saved.
UNCALCULATED = "=(uncalculated formula)"

Line = tuple[int, list[str]]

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


def column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def read_grid(content: bytes, label: str, expected: Collection[str]) -> Grid:
    """The table whose header has the most of the expected column names."""
    best: tuple[int, int, list[Line], str | None] = (0, 0, [], None)
    for lines, decimal_mark in _readings(content, label, expected):
        for position, (_, cells) in enumerate(lines[:HEADER_SEARCH_ROWS]):
            known = len({column_name(cell) for cell in cells}.intersection(expected))
            if known > best[0]:
                best = (known, position, lines, decimal_mark)
    known, position, lines, decimal_mark = best
    if not known:
        names = ", ".join(list(expected)[:15])
        raise InputError(f"{label}: no header row was found. It should name the columns: {names}.")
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


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith(("#", "```")) and not any(cells[1:]))


def _counts_up(cells: list[str]) -> bool:
    return cells == [str(number) for number in range(1, len(cells) + 1)]


def _readings(
    content: bytes, label: str, expected: Collection[str]
) -> Iterator[tuple[list[Line], str | None]]:
    """Each way to split a file into cells, with the decimal mark usual for that way."""
    if content.startswith(OLD_EXCEL_SIGNATURE):
        raise InputError(f"{label}: this is an old .xls workbook. Save it as .xlsx or CSV.")
    if content.startswith(ZIP_SIGNATURE):
        yield _sheet_with_table(content, label, expected), "."
        return
    _check_room(len(content), label)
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


def _check_room(size_bytes: int, label: str) -> None:
    check_file_size(size_bytes, label)
    check_memory(size_bytes * MEMORY_PER_FILE_BYTE, "Use a smaller table.", label)


def _sheets(content: bytes, label: str) -> dict[str, list[Line]]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_room(sum(part.file_size for part in archive.infolist()), label)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = load_workbook(io.BytesIO(content), data_only=True)
            formulas = load_workbook(io.BytesIO(content))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever the zip and XML readers raise
        raise InputError(
            f"{label}: not a readable .xlsx workbook. Save it as .xlsx or CSV."
        ) from None
    return {
        sheet.title: [
            (number, [_cell_text(cell, formulas[sheet.title]) for cell in row])
            for number, row in enumerate(sheet.rows, 1)
        ]
        for sheet in book.worksheets
    }


def _sheet_with_table(content: bytes, label: str, expected: Collection[str]) -> list[Line]:
    sheets = _sheets(content, label)
    scores = {
        title: max(
            (len(set(map(column_name, cells)).intersection(expected)) for _, cells in lines),
            default=0,
        )
        for title, lines in sheets.items()
    }
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise InputError(f"{label}: the sheets {' and '.join(best)} each hold a table. Keep one.")
    return sheets[best[0]] if best else []


def _cell_text(cell: Any, formulas: Any) -> str:
    if isinstance(cell.value, int | float) and cell.number_format.endswith("%"):
        return f"{100 * cell.value:.15g}%"
    if cell.value is None:
        # A formula whose result is empty text has the type "str".
        is_formula = formulas.cell(cell.row, cell.column).data_type == "f"
        return UNCALCULATED if is_formula and cell.data_type == "n" else ""
    return unicodedata.normalize("NFC", str(cell.value)).replace("\xa0", " ").strip()
