"""The sheets of an .xls workbook, in which the World Bank still publishes."""

import io
from typing import Any

import xlrd
from openpyxl.worksheet.cell_range import CellRange

from tbmodels.core.errors import InputError
from tbmodels.tables.worksheets import Worksheet, text_of


def xls_sheets(content: bytes, label: str) -> list[Worksheet]:
    try:
        # xlrd would print its remarks among the results.
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        return [_read_sheet(book, sheet) for sheet in book.sheets()]
    except Exception:  # xlrd passes on whatever a damaged record raises
        raise InputError(
            f"{label}: not a readable .xls workbook. Save it as .xlsx or CSV, without a password."
        ) from None


def _read_sheet(book: Any, sheet: Any) -> Worksheet:
    """xlrd counts rows and columns from 0, and a spreadsheet from 1."""
    rows: dict[int, dict[int, str]] = {}
    for number, cells in enumerate(sheet.get_rows(), 1):
        for column, cell in enumerate(cells, 1):
            if cell.value != "" and (text := _text_of(book, cell)):
                rows.setdefault(number, {})[column] = text
    return Worksheet(
        sheet.name,
        sheet.visibility != 0,
        rows,
        [
            CellRange(min_row=top + 1, max_row=bottom, min_col=left + 1, max_col=right)
            for top, bottom, left, right in sheet.merged_cells
        ],
        {number + 1 for number, row in sheet.rowinfo_map.items() if row.hidden},
        [range(at + 1, at + 2) for at, column in sheet.colinfo_map.items() if column.hidden],
    )


def _text_of(book: Any, cell: Any) -> str:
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
