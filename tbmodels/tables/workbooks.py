"""The sheets of an .xlsx workbook, or of an .xls one, in which the World Bank still publishes."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import xlrd
from openpyxl import load_workbook
from openpyxl.worksheet.cell_range import CellRange

from tbmodels.core.errors import InputError
from tbmodels.files.archives import ZIP_SIGNATURE
from tbmodels.tables.cells import Unusable, check_room
from tbmodels.tables.worksheets import Worksheet, text_of

UNCALCULATED = Unusable.of(
    "=", "this formula has no saved result. Open the workbook in a spreadsheet, and save it"
)
HIDDEN = ("1", "true")
# Two of openpyxl's cells take as much memory as this much of a text table does.
BYTES_PER_CELL = 20


def sheets_of(content: bytes, label: str) -> list[Worksheet]:
    """All of them, hidden ones too. A damaged file is refused."""
    is_old = not content.startswith(ZIP_SIGNATURE)
    try:
        if is_old:
            return _old_sheets(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            try:
                return list(_streamed_sheets(content))
            except (ImportError, AttributeError, TypeError, KeyError):  # private parts have changed
                return list(_loaded_sheets(content, label))
    except InputError:
        raise
    except Exception:  # both libraries pass on whatever a damaged record, zip file or XML raises
        raise InputError(
            f"{label}: not a readable {'.xls' if is_old else '.xlsx'} workbook. Save it as .xlsx "
            "or CSV, without a password."
        ) from None


def _streamed_sheets(content: bytes) -> Iterator[Worksheet]:
    """By openpyxl's private parser, since its own sheets make an object for every empty cell."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> Any:
            return super().parse_cell(element), element.find(FORMULA_TAG) is not None

    book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
    for sheet in book.worksheets:
        found = Worksheet(sheet.title, sheet.sheet_state != "visible")
        with sheet._get_source() as source:
            parser = Parser(source, sheet._shared_strings, True, book.epoch, book._date_formats)
            for _, cells in parser.parse():
                for cell, is_formula in cells:
                    _add(found, ReadOnlyCell(sheet, **cell), is_formula)
        found.merged += parser.merged_cells.mergeCell if parser.merged_cells else []
        rows = parser.row_dimensions.items()
        found.hidden_rows = {int(number) for number, row in rows if row.get("hidden") in HIDDEN}
        found.hidden_columns = [
            range(int(columns["min"]), int(columns.get("max", columns["min"])) + 1)
            for columns in parser.column_dimensions.values()
            if columns.get("hidden") in HIDDEN
        ]
        yield found


def _loaded_sheets(content: bytes, label: str) -> Iterator[Worksheet]:
    """The public way, which gives either a cell's formula or its saved result."""
    books = (load_workbook(io.BytesIO(content), data_only=own) for own in (True, False))
    for sheet, formulas in zip(*(book.worksheets for book in books), strict=True):
        check_room(sheet.max_row * sheet.max_column * BYTES_PER_CELL, label)
        found = Worksheet(sheet.title, sheet.sheet_state != "visible")
        for cells in sheet.iter_rows():
            for cell in cells:
                _add(found, cell, formulas.cell(cell.row, cell.column).data_type == "f")
        found.merged += sheet.merged_cells.ranges
        found.hidden_rows = {number for number, row in sheet.row_dimensions.items() if row.hidden}
        columns = sheet.column_dimensions.values()
        found.hidden_columns = [range(own.min, own.max + 1) for own in columns if own.hidden]
        yield found


def _add(sheet: Worksheet, cell: Any, is_formula: bool) -> None:
    if cell.value is not None:
        number_format = "" if isinstance(cell.value, str) else cell.number_format
        sheet.add(cell.row, cell.column, text_of(cell.value, number_format))
    elif is_formula and cell.data_type == "n":  # a result that is empty text has the type "str"
        sheet.add(cell.row, cell.column, UNCALCULATED)


def _old_sheets(content: bytes) -> list[Worksheet]:
    # xlrd would print its remarks among the results.
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [_old_sheet(book, sheet) for sheet in book.sheets()]


def _old_sheet(book: Any, sheet: Any) -> Worksheet:
    """xlrd counts rows and columns from 0, and a spreadsheet from 1."""
    found = Worksheet(sheet.name, sheet.visibility != 0)
    for number, cells in enumerate(sheet.get_rows(), 1):
        for column, cell in enumerate(cells, 1):
            if cell.value != "":
                found.add(number, column, _old_text(book, cell))
    for top, bottom, left, right in sheet.merged_cells:
        found.merged += [
            CellRange(min_row=top + 1, max_row=bottom, min_col=left + 1, max_col=right)
        ]
    found.hidden_rows = {number + 1 for number, row in sheet.rowinfo_map.items() if row.hidden}
    columns = sheet.colinfo_map.items()
    found.hidden_columns = [range(at + 1, at + 2) for at, column in columns if column.hidden]
    return found


def _old_text(book: Any, cell: Any) -> str:
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code[value]
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        value = xlrd.xldate_as_datetime(value, book.datemode)
    elif cell.ctype == xlrd.XL_CELL_NUMBER and value.is_integer():
        value = int(value)  # every number is held as a float, and site 7 is not site 7.0
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return text_of(value, getattr(number_format, "format_str", None) or "General")
