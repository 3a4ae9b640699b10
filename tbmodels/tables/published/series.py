"""One number for each year: in rows, in a column for each year, or as a plain year and value."""

from collections.abc import Sequence
from typing import NamedTuple

from tbmodels.core.errors import InputError
from tbmodels.tables.published.columns import year_and_value_columns
from tbmodels.tables.published.countries import Country
from tbmodels.tables.published.headings import INDICATOR
from tbmodels.tables.published.notation import parts_of
from tbmodels.tables.published.selection import Row
from tbmodels.tables.published.sheets import Sheet

# What makes a percentage of IHME's metrics, with the surest first. Its "Percent" is a share.
IHME_METRICS = {"rate": 0.001, "percent": 100.0}


class Series(NamedTuple):
    values: dict[int, float]
    indicator: str = ""
    """What the file calls it, in lower case."""
    has_percent_signs: bool = False
    columns: Sequence[str] = ()


def read_series(sheet: Sheet, country: Country) -> Series:
    year_column, columns = year_and_value_columns(sheet, country)
    rows, scale = sheet.rows_of(country, columns, [year_column]), None
    if sheet.indicator.ages and "val" in columns:
        rows, scale = _of_one_metric(rows, sheet.column("metric_name", "metric"))
    found: dict[int, tuple[float, Row, bool]] = {}
    for row, column in ((row, column) for row in rows for column in columns):
        if (value := sheet.number(row, column)) is not None:
            year = sheet.year(row, year_column) if year_column else sheet.year_columns[column]
            has_sign = parts_of(row.cells[column]).number.endswith("%") or bool(scale)
            earlier = found.setdefault(year, (value * (scale or 1), row, has_sign))
            if earlier[0] != value * (scale or 1):
                raise sheet.repeated(earlier[1], row, f"the year {year}")
    has_signs = any(own[2] for own in found.values())
    for value, row, has_sign in found.values():
        if has_signs and not has_sign and 0 < value <= 1:
            raise InputError(
                f"{sheet.label}, line {row.line}: {value:g} has no % sign, as other values have, "
                "so it could be a share or a percentage. Write each value with its % sign."
            )
    names = {
        cell
        for row in rows
        for name, cell in row.cells.items()
        if INDICATOR.fullmatch(name) or name == "unit"
    }
    said = sorted(names.union(map(sheet.written, columns)))
    return Series(
        {year: found[year][0] for year in sorted(found)},
        " ".join(said).replace("_", " ").lower(),
        has_signs,
        columns,
    )


def _of_one_metric(rows: list[Row], column: str) -> tuple[list[Row], float | None]:
    for metric, scale in IHME_METRICS.items():
        if own := [row for row in rows if row.cells.get(column, "").lower() == metric]:
            return own, scale
    return rows, None
