"""The one reader of users' tables: clusters, targets and ensembles."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from tbmodels.advice import Advice, advise, give, worded
from tbmodels.core.errors import InputError
from tbmodels.core.schema import Section, annotation_parts, unit_of
from tbmodels.files.input_checks import FREE_TEXT, LARGEST_INTEGER, shown
from tbmodels.files.manifests import read_input
from tbmodels.messages.names import escaped, mended
from tbmodels.messages.validation import problems_of
from tbmodels.tables import numbers
from tbmodels.tables.cells import Choice, Scaled, Unusable, column_name
from tbmodels.tables.headers import Grid, columns_listed, read_grid
from tbmodels.tables.numbers import decimal_mark_of, parse_number, readings_of
from tbmodels.tables.output import FORMULA_STARTS, Table
from tbmodels.tables.totals import ITEM_COLUMNS, without_totals

MISSING_CELLS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."}
TEXT_COLUMNS = {"model", "scenario", "versus", "outcome", "measure", "group", "unit", "input"}
TEXT_COLUMNS |= {"method", "parameter", "quantity", "status", "source", "stage", "reason"}
TEXT_COLUMNS |= {"interval", "verdict", "counts_only"}
PLAIN_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]+")
UNITS_WITH_PERCENT = {"proportion", "per month", "per year"}


def grid_for(content: bytes, label: str, schema: type[Section], choice: Choice) -> Grid:
    """The cells of the table that has the columns of this schema, less any row of totals."""
    expected = dict.fromkeys(own for name in schema.model_fields for own in choice.of(name))
    named = (name for name in ITEM_COLUMNS if name in schema.model_fields)
    items = {own: name for name in named for own in choice.of(name)}
    return without_totals(read_grid(content, label, expected, choice), items, label)


def rows_by_line(
    grid: Grid, label: str, schema: type[Section], choice: Choice
) -> dict[int, dict[str, Any]]:
    """The rows of a table, each checked against the schema of a row."""
    fields = schema.model_fields
    required = [name for name, field in fields.items() if field.is_required()]
    sources = {name: choice.of(name) for name in fields}
    used = dict.fromkeys(own for names in sources.values() for own in names)
    for name in dict.fromkeys([*choice.columns, *required]):
        _check_present(grid, label, sources[name], used, choice.hint(name))
    # In the file's order, on which the fingerprints of existing result folders depend.
    present = [name for name in fields if sources[name][0] in grid.header]
    present.sort(key=lambda name: grid.header.index(sources[name][0]))
    sources = {name: sources[name] for name in present}
    records = [
        (line, _joined(cells, sources, f"{label}, line {line}"))
        for line, cells in named_cells(grid, label, used)
    ]
    _report_unused(grid.header, used, label)
    numeric = [name for name, field in fields.items() if _kinds(field) & {int, float}]
    columns = {name: [cells.get(name, "") for _, cells in records] for name in numeric}
    decimal_mark = _decimal_mark(grid, columns, fields, used)

    rows = {}
    for line, texts in records:
        row: dict[str, Any] = {}
        for name, text in texts.items():
            if name not in FREE_TEXT and name not in numeric:
                text = mended(text, f"{label}, column {name}")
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


def _decimal_mark(
    grid: Grid,
    columns: Mapping[str, Sequence[str]],
    fields: Mapping[str, FieldInfo],
    used: Collection[str],
) -> str | None:
    """From the numbers that are used, the separator, the columns' ranges, or the other numbers."""
    cells = [cell for column in columns.values() for cell in column]
    if mark := decimal_mark_of(cells, grid.usual_decimal_mark):
        return mark
    marks = set[str]()
    for name, column in columns.items():
        unclear = [cell for cell in set(column) if len(set(readings_of(cell).values())) > 1]
        if unclear:
            field = fields[name]
            annotation: Any = Annotated[field.annotation, field]
            allowed = TypeAdapter(annotation)
            for cell in unclear:
                fitting = [mark for mark in ".," if _is_allowed(cell, mark, field, allowed)]
                marks.update(fitting if len(fitting) == 1 else ())
    if len(marks) == 1:
        return marks.pop()
    others = (grid.column(at) for at, name in enumerate(grid.header) if name and name not in used)
    return decimal_mark_of([*cells, *(cell for column in others for cell in column)], None)


def _is_allowed(text: str, decimal_mark: str, field: FieldInfo, allowed: TypeAdapter[Any]) -> bool:
    try:
        allowed.validate_python(_number(text, field, decimal_mark))
    except ValueError:
        return False
    return True


def _joined(
    cells: Mapping[str, str], sources: Mapping[str, list[str]], where: str
) -> dict[str, str]:
    """A row's cells under the table's own names. Several columns make one label, as in `3/17`."""
    texts = {}
    for name, own in sources.items():
        if len(own) > 1:
            for column in own:
                if not cells.get(column):
                    raise InputError(f"{where}, column {column}: a value is needed here. Add one.")
            # Escaped, so that 1/2 with 3 is not 1 with 2/3.
            texts[name] = "/".join(re.sub(r"([/\\])", r"\\\1", cells[column]) for column in own)
        elif own[0] in cells:
            texts[name] = cells[own[0]]
    return texts


def _report_unused(header: list[str], known: Collection[str], label: str) -> None:
    """A misspelt optional column would leave its default in force, so that is a warning."""
    absent, others = [name for name in known if name not in header], []
    for name in header:
        if name and name not in known:
            meant = get_close_matches(name, absent, n=1, cutoff=0.75)
            if meant := meant or [word for word in name.split("_") if word in absent]:
                advise("misnamed-column", file=label, column=shown(name), meant=meant[0])
            else:
                others.append(name)
    if others:
        advise("unused-columns", file=label, columns=", ".join(map(shown, others)))


def read_table(path: Path, required: Collection[str]) -> Table:
    """A table whose columns are not known in advance, such as one that tbmodels wrote."""
    return table_from(read_input(path), str(path), (), required)


def table_from(
    content: bytes, label: str, expected: Collection[str], required: Collection[str] = ()
) -> Table:
    """Every column, as numbers where it can be. The header is found by the names given."""
    known = dict.fromkeys(map(column_name, [*required, *expected]))
    grid = read_grid(content, label, known)
    grid = without_totals(grid, {name: name for name in ITEM_COLUMNS if name in known}, label)
    _check_present(grid, label, required, known)
    names = dict.fromkeys(name for name in grid.header if name)
    records = named_cells(grid, label, names) if grid.rows else []
    columns = {name: [cells.get(name, "") for _, cells in records] for name in names}
    numeric = (cell for name in names if name not in TEXT_COLUMNS for cell in columns[name])
    decimal_mark = decimal_mark_of(numeric, grid.usual_decimal_mark)
    # A parameter's key keeps its letter case.
    written = dict(zip(grid.header, grid.written_header, strict=True))

    def values(name: str) -> Iterator[Any]:
        for (line, _), cell in zip(records, columns[name], strict=True):
            try:
                yield unguarded(cell) if name in TEXT_COLUMNS else _typed(cell, decimal_mark)
            except numbers.AmbiguousNumber as error:
                raise InputError(f"{label}, line {line}, column {shown(name)}: {error}.") from None

    return Table({written[name] if "." in name else name: list(values(name)) for name in names})


def unguarded(text: str) -> str:
    """A name without the ' that kept a spreadsheet from taking it for a formula."""
    is_guarded = text.startswith("'") and text[1:].startswith(FORMULA_STARTS)
    return escaped(text[1:] if is_guarded else text)  # as names in a parameter file are


def _typed(text: str, decimal_mark: str | None) -> Any:
    if text.lower() in MISSING_CELLS:
        return math.nan
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if decimal_mark == "." and PLAIN_DECIMAL.fullmatch(text):  # most cells of a large result
        return float(text)
    try:
        number = parse_number(text, decimal_mark)
    except numbers.AmbiguousNumber:
        raise
    except ValueError:
        return text
    if text.isascii() and text.isdigit() and len(text) < len(str(LARGEST_INTEGER)):
        return int(text)
    return float(number / 100 if text.endswith("%") else number)


def _check_present(
    grid: Grid, label: str, names: Collection[str], used: Collection[str], hint: str = ""
) -> None:
    for name in names:
        if name not in grid.header:
            unknown = [cell for cell in grid.header if cell and cell not in used]
            near = get_close_matches(name, unknown, n=1, cutoff=0.6)
            fix = f"If it is '{shown(near[0])}', rename that" if near else "Add it"
            raise InputError(
                f"{label}: the column '{name}' is missing. The table has "
                f"{columns_listed(grid.written_header)}. {', or '.join(filter(None, (fix, hint)))}."
            )


def named_cells(
    grid: Grid, label: str, used: Collection[str]
) -> list[tuple[int, Mapping[str, str]]]:
    """Each row's line number, and its cells in the columns that are used."""
    for name, count in Counter(grid.header).items():
        if count > 1 and name in used:
            raise InputError(f"{label}: two columns are named '{shown(name)}'. Keep one.")
    if not grid.rows:
        raise InputError(f"{label}: there are no rows under the header. Add at least one.")
    doubts: dict[str, Advice] = {}
    for line, cells in grid.rows:
        if any(cells[len(grid.header) :]):
            raise InputError(
                f"{label}, line {line}: there are more cells than columns. Put a value that "
                "contains the separator in quotes."
            )
        for name, cell in zip(grid.header, cells, strict=False):
            if "\n" in cell and name in used:
                raise InputError(f"{label}, line {line}: a cell spans lines. Close its quotes.")
            if isinstance(cell, Unusable) and name in used:
                raise InputError(f"{label}, line {line}, column {name}: {cell.problem}.")
            if isinstance(cell, Scaled) and name in used and name not in doubts:
                where = f"{label}, line {line}, column {name}"
                doubts[name] = worded("scaled-format", where=where, held=cell)
    give(*doubts.values())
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
    if numbers.StartOfAgeGroup() in field.metadata and not readings_of(text):
        return float(numbers.start_age(text))
    number = parse_number(text, decimal_mark)
    if text.endswith("%"):
        if str in _kinds(field) and math.isfinite(number):
            return f"{number:f}%"  # its meaning depends on another column
        if unit_of(field) not in UNITS_WITH_PERCENT:
            raise ValueError(f"'{shown(text)}' is a percentage, which this column is not")
        number /= Decimal(100)
    is_whole = number == number.to_integral_value() and abs(number) < 2**63
    return int(number) if is_whole and int in _kinds(field) else float(number)
