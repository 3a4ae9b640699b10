"""The cells of an .xlsx workbook, as text that means what they show."""

import io
import logging
import unicodedata
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.messages.names import known_name
from tbmodels.messages.remarks import listed
from tbmodels.tables.cells import (
    HEADER_SEARCH_ROWS,
    NO_CHOICE,
    Choice,
    Doubtful,
    Line,
    check_room,
    column_name,
)
from tbmodels.tables.number_formats import look_of, shows_only_year

UNCALCULATED = Doubtful.refused(
    "=", "this formula has no saved result. Open the workbook in a spreadsheet, and save it"
)

log = logging.getLogger("tbmodels")


@dataclass(frozen=True)
class _Sheet:
    title: str
    is_hidden: bool
    rows: dict[int, dict[int, str]]
    """Only cells that hold something, since formatting can reach to the sheet's last cell."""
    merged: list[Any]
    hidden_rows: set[int]
    hidden_columns: list[range]

    def known_columns(self, expected: Collection[str]) -> int:
        """How many of these the best header names."""
        first = (self.rows[number].values() for number in sorted(self.rows)[:HEADER_SEARCH_ROWS])
        return max(
            (len({*map(column_name, own)}.intersection(expected)) for own in first), default=0
        )


def table_lines(
    content: bytes, label: str, expected: Collection[str], choice: Choice = NO_CHOICE
) -> list[Line]:
    """The rows of the sheet that is chosen, or else of the one that has the expected columns."""
    sheets = _sheets(content, label)
    if not sheets:
        return []
    if choice.sheet:
        by_title = {sheet.title: sheet for sheet in sheets}
        sheet = by_title[known_name("sheet", choice.sheet, by_title, label)]
    else:
        sheet = _likeliest(sheets, label, expected, choice)
    columns = sorted({1}.union(*sheet.rows.values()))
    check_room(len(sheet.rows) * len(columns), label)
    _fill_merged(sheet, columns, label, expected)
    _warn_of_hidden(sheet, label, expected)
    return [
        (number, [cells.get(column, "") for column in columns])
        for number, cells in sorted(sheet.rows.items())
    ]


def _likeliest(
    sheets: list[_Sheet], label: str, expected: Collection[str], choice: Choice
) -> _Sheet:
    ranks = [(sheet.known_columns(expected), not sheet.is_hidden) for sheet in sheets]
    highest = max(ranks)
    best = sheets[ranks.index(highest)]
    rivals = [
        (shown(sheet.title), rank)
        for sheet, rank in zip(sheets, ranks, strict=True)
        if sheet is not best and rank[0] and (rank == highest or rank[1])
        if 2 * rank[0] >= highest[0]
    ]
    fix = ", or ".join(filter(None, ("Keep one", choice.hint("sheet", "NAME"))))
    if tied := [title for title, rank in rivals if rank == highest]:
        titles = listed([shown(best.title), *tied])
        raise InputError(f"{label}: the sheets {titles} each hold a table. {fix}.")
    if rivals:
        log.warning(
            "%s: the sheet '%s' is read, since it has the most of the columns, but %s may hold "
            "such a table too. %s.",
            *(label, shown(best.title), listed(f"'{title}'" for title, _ in rivals), fix),
        )
    return best


def _sheets(content: bytes, label: str) -> list[_Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_room(sum(part.file_size for part in archive.infolist()), label)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            return [_read_sheet(book, sheet) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever the zip and XML readers raise
        raise InputError(
            f"{label}: not a readable .xlsx workbook. Save it as .xlsx or CSV."
        ) from None


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """openpyxl's own sheets make an object for every empty cell within their corners."""

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        # A formula whose result is empty text has the type "str".
        is_blank = cell["value"] is None and cell["data_type"] == "n"
        if is_blank and element.find(FORMULA_TAG) is not None:
            cell["value"] = UNCALCULATED
        return cell


def _read_sheet(book: Any, sheet: Any) -> _Sheet:
    rows: dict[int, dict[int, str]] = {}
    with sheet._get_source() as source:
        parser = _Parser(source, sheet._shared_strings, True, book.epoch, book._date_formats)
        for _, cells in parser.parse():
            for cell in cells:
                if cell["value"] is not None and (text := _text_of(ReadOnlyCell(sheet, **cell))):
                    rows.setdefault(cell["row"], {})[cell["column"]] = text
    merged = parser.merged_cells.mergeCell if parser.merged_cells else []
    return _Sheet(
        sheet.title,
        sheet.sheet_state != "visible",
        rows,
        [area for area in merged if area.size != {"columns": 1, "rows": 1}],
        {int(number) for number, row in parser.row_dimensions.items() if _is_hidden(row)},
        [
            range(int(columns["min"]), int(columns.get("max", columns["min"])) + 1)
            for columns in parser.column_dimensions.values()
            if _is_hidden(columns)
        ],
    )


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get("hidden") in ("1", "true")


def _text_of(cell: Any) -> str:
    value = cell.value
    if isinstance(value, Doubtful):
        return value
    if type(value) in (int, float):
        return _number_text(value, cell.number_format)
    if isinstance(value, date) and shows_only_year(cell.number_format):
        return str(value.year)
    return unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()


def _number_text(value: float, number_format: str) -> str:
    """With all its digits, however few are shown."""
    look = look_of(value, number_format)
    if look.is_unclear or look.unexplained_thousands:
        doubt = f"the number format {shown(number_format)} shows another number than the cell holds"
        if look.is_unclear:
            return Doubtful.refused(str(value), f"{doubt}. Use a plain or a percentage format")
        return Doubtful.warned(str(value), f"{doubt}. The one that it holds, {value}, is used")
    if look.hundreds:
        return f"{100 * value:.15g}%"
    return f"{value}%" if look.has_percent_text else str(value)


def _fill_merged(sheet: _Sheet, columns: list[int], label: str, expected: Collection[str]) -> None:
    """Give a merged cell's value to each row and column that it spans."""
    spans = list(_spans(sheet, columns, label))
    values = [sheet.rows.get(area.min_row, {}).get(area.min_col, "") for area, _ in spans]
    # A spreadsheet can keep old values under a merged cell, where nobody sees them.
    for area, places in spans:
        for number, column in places:
            if (number, column) != (area.min_row, area.min_col):
                sheet.rows[number].pop(column, None)
    spread = []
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
        if len({number for number, _ in filled}) > 1 and not is_heading:
            spread.append(area.coord)
    if spread:
        log.info(
            "%s: merged cells give their value to each of their rows: %s.", label, listed(spread)
        )


def _spans(
    sheet: _Sheet, columns: list[int], label: str
) -> Iterator[tuple[Any, list[tuple[int, int]]]]:
    """Each merged area, with its places in the rows and columns that are in use."""
    numbers, room = sorted(sheet.rows), len(sheet.rows) * len(columns)
    for area in sheet.merged:
        down = numbers[bisect_left(numbers, area.min_row) : bisect_right(numbers, area.max_row)]
        across = columns[bisect_left(columns, area.min_col) : bisect_right(columns, area.max_col)]
        if (room := room - len(down) * len(across)) < 0:
            raise InputError(f"{label}: merged cells overlap at {area.coord}. Unmerge them.")
        yield area, [(number, column) for number in down for column in across]


def _warn_of_hidden(sheet: _Sheet, label: str, expected: Collection[str]) -> None:
    """A filter hides rows without removing them, and a user may mean either."""
    hidden = [f"the sheet {shown(sheet.title)}"] * sheet.is_hidden
    hidden += [f"row {number}" for number in sorted(sheet.hidden_rows & sheet.rows.keys())]
    hidden += [
        f"column {get_column_letter(column)}"
        for number in sorted(sheet.rows)[:HEADER_SEARCH_ROWS]
        for column, text in sheet.rows[number].items()
        if column_name(text) in expected and any(column in own for own in sheet.hidden_columns)
    ]
    if hidden:
        log.warning(
            "%s: what is hidden is read too: %s. To leave it out, delete it.", label, listed(hidden)
        )
