"""A country's numbers by year, whether years are rows or columns: a series, or its surveys."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from tbmodels.advice import advise, listed
from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.tables.numbers import Ages, ages_in
from tbmodels.tables.published import headings
from tbmodels.tables.published.countries import Country
from tbmodels.tables.published.country_rows import is_same
from tbmodels.tables.published.headings import AGE, SEX, SHEET, VALUE, YEAR
from tbmodels.tables.published.notation import parts_of
from tbmodels.tables.published.selection import Row, another_indicator
from tbmodels.tables.published.sheets import Estimate, Sheet

# What makes a percentage of IHME's metrics, with the surest first. Its "Percent" is a share.
IHME_METRICS = {"rate": 0.001, "percent": 100.0}
# In WHO's file: bacteriologically confirmed TB, in both sexes, in the whole country.
FILTERS = {"case_type": ("b",), "area_type": ("a",), **dict.fromkeys(SEX, headings.BOTH_SEXES)}
ADULTS = Ages(15, float("inf"))
# No survey has found less than this per 100,000, so a lower number is in another unit.
LOWEST_PREVALENCE = 5
PER_PERCENT = 1000


class Series(NamedTuple):
    values: dict[int, float]
    indicator: str = ""
    """What the file calls it, in lower case."""
    has_percent_signs: bool = False
    columns: Sequence[str] = ()


def read_series(sheet: Sheet, country: Country) -> Series:
    """One number for each year. Two that differ for one year are refused."""
    year_column, columns = _year_and_value_columns(sheet, country)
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
    cells = (pair for row in rows for pair in row.cells.items())
    names = {cell for name, cell in cells if headings.INDICATOR.fullmatch(name) or name == "unit"}
    said = " ".join(sorted(names.union(map(sheet.written, columns)))).replace("_", " ").lower()
    return Series({year: found[year][0] for year in sorted(found)}, said, has_signs, columns)


def _of_one_metric(rows: list[Row], column: str) -> tuple[list[Row], float | None]:
    for metric, scale in IHME_METRICS.items():
        if own := [row for row in rows if row.cells.get(column, "").lower() == metric]:
            return own, scale
    return rows, None


def read_surveys(sheet: Sheet, country: Country) -> list[tuple[int, Estimate]]:
    """Each survey's year, and its prevalence per 100,000 adults."""
    year_column, columns = _year_and_value_columns(sheet, country)
    bounds = {column: bound_columns(sheet, column) for column in columns}
    age_column, others = sheet.column(*AGE), set()
    surveys: dict[int, tuple[Estimate, Row]] = {}
    used = [year_column, age_column, *FILTERS, *chain(*bounds.values())]
    for row in sheet.rows_of(country, columns, used):
        is_national = row.passes(FILTERS) and ages_in(row.cells.get(age_column, "15+")) == ADULTS
        for column in columns:
            year = sheet.year(row, year_column) if year_column else sheet.year_columns[column]
            if not is_national:
                others.add(year)
            elif estimate := sheet.estimate(row, column, *bounds[column]):
                estimate = _per_100k(sheet, row, column, year, estimate)
                earlier, earlier_row = surveys.setdefault(year, (estimate, row))
                if earlier != estimate:
                    raise sheet.repeated(earlier_row, row, f"the year {year}")
    if left_out := others - surveys.keys():
        years, wanted = listed(map(str, sorted(left_out))), "confirmed TB in all adults"
        advise("rows-left-out", file=sheet.label, others=years, option="--surveys", wanted=wanted)
    return [(year, surveys[year][0]) for year in sorted(surveys)]


def _per_100k(sheet: Sheet, row: Row, column: str, year: int, estimate: Estimate) -> Estimate:
    middle, *ends = estimate
    scale = PER_PERCENT if parts_of(row.cells[column]).number.endswith("%") else 1
    if middle * scale < LOWEST_PREVALENCE:
        raise InputError(
            f"{sheet.label}: the survey of {year} has a prevalence of {middle * scale:g}. Give "
            "it per 100,000 adults, or as a percentage with its % sign."
        )
    return Estimate(middle * scale, *(own and own * scale for own in ends))


def _year_and_value_columns(sheet: Sheet, country: Country) -> tuple[str, list[str]]:
    """In a wide layout, there is no column of years, and there are many of values."""
    if year_column := sheet.column(*YEAR):
        return year_column, list(filter(None, [value_column(sheet, country)]))
    if not sheet.year_columns:
        raise sheet.lacks("column 'year', and no column is named after a year", "Add one.")
    return "", list(sheet.year_columns)


def value_column(sheet: Sheet, country: Country) -> str:
    """Empty if the columns are countries, and this one is not among them."""
    wanted, named = sheet.indicator, [name for name in sheet.header if name not in ("", SHEET)]
    others = [
        name
        for name in dict.fromkeys(named)
        if name not in (*YEAR, *AGE, *sheet.places.columns) and not headings.is_bound(name)
        if not headings.is_place(name)
    ]
    numeric = [name for name in others if name in sheet.numeric]
    places = {name: sheet.atlas.find(sheet.written(name)) for name in numeric if name != "id"}
    ours = [name for name, place in places.items() if place and is_same(place, country)]
    for found in (
        [name for name in others if wanted.has_code(name)],
        [name for name in (*wanted.headings, *VALUE) if name in others][:1],
        [name for name in numeric if sheet.is_named(name)],
        ours,
        [name for name in numeric or others if not any(places.values())],
    ):
        if len(found) == 1:
            if len(numeric) > 1 and not ours:
                advise("value-column", file=sheet.label, column=shown(sheet.written(found[0])))
            return found[0]
    if any(places.values()) and not ours:
        return ""
    if numeric and all(wanted.is_denied_by(sheet.written(name)) for name in numeric):
        raise another_indicator(sheet.label, "headings", map(sheet.written, numeric), wanted)
    raise sheet.lacks("one column of values", "Name it 'value'.")


def bound_columns(sheet: Sheet, value: str) -> Sequence[str]:
    """The lower and the upper; empty where there is none."""
    bounds = []
    for pattern in (headings.LOWER, headings.UPPER):
        every = [name for name in sheet.header if pattern.fullmatch(name)]
        found = [name for name in every if name.startswith(value)]
        if not (found or sheet.year_columns):
            found = every
        if len(found) > 1:
            raise sheet.lacks("one pair of bounds", "Keep two, named 'lower' and 'upper'.")
        bounds.append("".join(found))
    if any(bounds) and not all(bounds):
        raise sheet.lacks("pair of bounds", "Give both 'lower' and 'upper', or neither.")
    return bounds
