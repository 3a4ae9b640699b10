"""The one reader of users' tables: clusters, targets and ensembles."""

import logging
import math
import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from tbmodels.core.errors import InputError, suggestion
from tbmodels.core.schema import Section, annotation_parts, unit_of
from tbmodels.io.grids import UNCALCULATED, Grid, column_name, read_grid
from tbmodels.io.numbers import decimal_mark_of, parse_number
from tbmodels.io.table import FORMULA_STARTS, Table
from tbmodels.io.text import read_bytes
from tbmodels.io.validation import problems_of

MISSING_CELLS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."}
TEXT_COLUMNS = {"model", "scenario", "versus", "outcome", "measure", "group", "unit", "input"}
TEXT_COLUMNS |= {"method", "parameter", "quantity", "status", "source", "stage", "reason"}
TEXT_COLUMNS |= {"interval"}
PLAIN_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]+")
UNITS_WITH_PERCENT = {"proportion", "per month", "per year"}

log = logging.getLogger("tbmodels")


def rows_by_line(content: bytes, label: str, schema: type[Section]) -> dict[int, dict[str, Any]]:
    """The rows of a table, each checked against the schema of a row."""
    fields = schema.model_fields
    grid = read_grid(content, label, fields)
    required = [name for name, field in fields.items() if field.is_required()]
    records = named_cells(grid, label, required, fields)
    _report_unused(grid.header, fields, label)
    numeric = [name for name, field in fields.items() if _kinds(field) & {int, float}]
    cells = (cells[name] for _, cells in records for name in numeric if name in cells)
    decimal_mark = decimal_mark_of(cells, grid.usual_decimal_mark)

    rows = {}
    for line, texts in records:
        row: dict[str, Any] = {}
        for name, text in texts.items():
            # A missing-value mark can be a real name, such as a site called NA.
            if name in required and name not in numeric and text:
                row[name] = text
            elif text.lower() not in MISSING_CELLS:
                try:
                    row[name] = (
                        _number(text, fields[name], decimal_mark)
                        if name in numeric
                        else _choice(text, fields[name])
                    )
                except ValueError as error:
                    raise InputError(f"{label}, line {line}, column {name}: {error}.") from None
        try:
            schema.model_validate(row)
        except ValidationError as error:
            key, problem = problems_of(error, schema)[0]
            where = f", column {key}" if key else ""
            raise InputError(f"{label}, line {line}{where}: {problem}") from None
        rows[line] = row
    return rows


def _report_unused(header: list[str], known: Collection[str], label: str) -> None:
    """A misspelt optional column would leave its default in force, so that is a warning."""
    absent, others = [name for name in known if name not in header], []
    for name in header:
        if name and name not in known:
            meant = get_close_matches(name, absent, n=1, cutoff=0.75)
            if meant := meant or [word for word in name.split("_") if word in absent]:
                log.warning(
                    "%s: the column '%s' is not used. Should it be '%s'?", label, name, meant[0]
                )
            else:
                others.append(name)
    if others:
        log.info("%s: these columns are not used: %s.", label, ", ".join(others))


def read_table(path: Path, expected: Collection[str]) -> Table:
    """A table whose columns are not known in advance, such as one that tbmodels wrote."""
    grid = read_grid(read_bytes(path), str(path), [column_name(name) for name in expected])
    names = [name for name in grid.header if name]
    records = named_cells(grid, str(path), (), names) if grid.rows else []
    columns = {name: [cells.get(name, "") for _, cells in records] for name in names}
    numeric = (cell for name in names if name not in TEXT_COLUMNS for cell in columns[name])
    decimal_mark = decimal_mark_of(numeric, grid.usual_decimal_mark)
    # A parameter's key keeps its letter case.
    written = dict(zip(grid.header, grid.written_header, strict=True))
    return Table(
        {
            written[name] if "." in name else name: [
                _unguarded(cell) if name in TEXT_COLUMNS else _typed(cell, decimal_mark)
                for cell in cells
            ]
            for name, cells in columns.items()
        }
    )


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def _typed(text: str, decimal_mark: str | None) -> Any:
    if text.lower() in MISSING_CELLS:
        return math.nan
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if decimal_mark == "." and PLAIN_DECIMAL.fullmatch(text):  # most cells of a large result
        return float(text)
    try:
        number = parse_number(text, decimal_mark)
    except ValueError:
        return text
    return (
        int(text)
        if text.isascii() and text.isdigit()
        else float(number / 100 if text.endswith("%") else number)
    )


def named_cells(
    grid: Grid, label: str, required: Collection[str], used: Collection[str]
) -> list[tuple[int, Mapping[str, str]]]:
    """Each row's line number, and its cells in the columns that are used."""
    for name in required:
        if name not in grid.header:
            unknown = [cell for cell in grid.header if cell and cell not in used]
            hint = suggestion(name, unknown)
            rename = hint.replace("Did you mean", "Should that be the name of")
            fix = rename if rename != hint else "Add it."
            raise InputError(f"{label}: the column '{name}' is missing. {fix}")
    for name in used:
        if grid.header.count(name) > 1:
            raise InputError(f"{label}: two columns are named '{name}'. Keep one.")
    if not grid.rows:
        raise InputError(f"{label}: there are no rows under the header. Add at least one.")
    for line, cells in grid.rows:
        if any(cells[len(grid.header) :]):
            raise InputError(
                f"{label}, line {line}: there are more cells than columns. Put a value that "
                "contains the separator in quotes."
            )
        for name, cell in zip(grid.header, cells, strict=False):
            if "\n" in cell and name in used:
                raise InputError(f"{label}, line {line}: a cell spans lines. Close its quotes.")
            if cell == UNCALCULATED and name in used:
                raise InputError(
                    f"{label}, line {line}, column {name}: this formula has no saved result. "
                    "Open the workbook in a spreadsheet, and save it."
                )
    return [
        (line, {name: cell for name, cell in zip(grid.header, cells, strict=False) if name in used})
        for line, cells in grid.rows
    ]


def _kinds(field: FieldInfo) -> set[type]:
    return {part for part in annotation_parts(field) if part in (int, float, str)}


def _choice(text: str, field: FieldInfo) -> str:
    """One of a column's keywords, in any letter case; or else the text as it is."""
    keywords = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    return next((word for word in keywords if str(word).lower() == text.lower()), text)


def _number(text: str, field: FieldInfo, decimal_mark: str | None) -> float | int | str:
    number = parse_number(text, decimal_mark)
    if text.endswith("%"):
        if str in _kinds(field):
            return f"{number:f}%"  # its meaning depends on another column
        if unit_of(field) not in UNITS_WITH_PERCENT:
            raise ValueError(f"'{text}' is a percentage, which this column is not")
        number /= Decimal(100)
    is_whole = number == number.to_integral_value() and abs(number) < 2**63
    return int(number) if is_whole and int in _kinds(field) else float(number)
