"""The sheets of an .xlsx workbook."""

import io
import warnings
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from tbmodels.core.errors import InputError
from tbmodels.tables.cells import Unusable
from tbmodels.tables.worksheets import Worksheet, text_of

UNCALCULATED = Unusable.of(
    "=", "this formula has no saved result. Open the workbook in a spreadsheet, and save it"
)


def xlsx_sheets(content: bytes, label: str) -> list[Worksheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            return [_read_sheet(book, sheet) for sheet in book.worksheets]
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


def _read_sheet(book: Any, sheet: Any) -> Worksheet:
    rows: dict[int, dict[int, str]] = {}
    with sheet._get_source() as source:
        parser = _Parser(source, sheet._shared_strings, True, book.epoch, book._date_formats)
        for _, cells in parser.parse():
            for cell in cells:
                if cell["value"] is not None and (text := _text_of(ReadOnlyCell(sheet, **cell))):
                    rows.setdefault(cell["row"], {})[cell["column"]] = text
    merged = parser.merged_cells.mergeCell if parser.merged_cells else []
    return Worksheet(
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
    return text_of(cell.value, "" if isinstance(cell.value, str) else cell.number_format)
