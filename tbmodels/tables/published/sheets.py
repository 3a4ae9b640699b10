"""A publisher's file, which may hold every country: its columns, a country's rows, and numbers."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.files.manifests import read_input
from tbmodels.files.text import Source, label_of
from tbmodels.tables.cells import column_name
from tbmodels.tables.headers import Grid, columns_listed, read_grid
from tbmodels.tables.numbers import decimal_mark_of, parse_number
from tbmodels.tables.published.countries import Country
from tbmodels.tables.reader import MISSING_CELLS, named_cells

# The names that publishers give each kind of column, with the surest first.
CODE = (
    *("iso3", "iso3_code", "iso3_alpha_code", "iso_code", "country_code", "code", "geo"),
    *("spatialdimvaluecode", "ref_area", "area_id", "iso"),
)
NAME = (
    *("country", "country_name", "location", "entity", "area", "name"),
    "region,_subregion,_country_or_area_*",
)
YEAR = ("year", "time", "time_period", "period", "date")
VALUE = ("value", "best", "estimate", "obs_value", "data_value", "factvaluenumeric")
LOWER, UPPER = ("lower", "lo", "low"), ("upper", "hi", "high")
YEAR_HEADING = re.compile(r"x?(\d{4})(?:_\[yr\d{4}\])?")
FIRST_YEAR, LAST_YEAR = 1900, 2200
YEAR_HEADINGS = [form.format(year) for year in range(1950, 2101) for form in ("{}", "x{}")]
NO_VALUE = MISSING_CELLS | {"..", "...", "…", "no data"}
# As in "<0.1", ">98" and "12 [10 - 14]".
MARKED_NUMBER = re.compile(r"(?P<mark>[<>]?)\s*(?P<number>[^\[]*?)\s*(?:\[.*\])?", re.DOTALL)


class Row(NamedTuple):
    line: int
    cells: Mapping[str, str]

    def passes(self, filters: Mapping[str, Sequence[str]]) -> bool:
        """Whether each of these columns that it has holds one of the values given for it."""
        return all(self.cells.get(name, own[0]).lower() in own for name, own in filters.items())


class Sheet:
    """It is read once, and can then be asked for any country. A dot in a heading counts as _."""

    def __init__(self, path: Source, expected: Iterable[str]) -> None:
        self.content, self.label = read_input(path), label_of(path)
        names = dict.fromkeys(["year", "value", *expected, *CODE, *NAME, *YEAR, *VALUE])
        grid = read_grid(self.content, self.label, [*names, *YEAR_HEADINGS])
        header = [column_name(cell).replace(".", "_") for cell in grid.written_header]
        self.grid = Grid(header, grid.rows, grid.usual_decimal_mark)
        self.written_header = grid.written_header

    @property
    def header(self) -> list[str]:
        return self.grid.header

    def column(self, *names: str) -> str:
        """The first of these that the file has; empty if it has none."""
        return next((name for name in names if name in self.header), "")

    def lacks(self, what: str, fix: str) -> InputError:
        has = columns_listed(self.written_header)
        return InputError(f"{self.label}: there is no {what}. The table has {has}. {fix}")

    @cached_property
    def _lines_by_country(self) -> dict[Country, list[int]]:
        columns = [self.column(*names) for names in (CODE, NAME, ("iso2",))]
        blank = [""] * len(self.grid.rows)
        cells = (self.grid.column(self.header.index(own)) if own else blank for own in columns)
        found: dict[Country, list[int]] = {}
        for position, (code, name, short_code) in enumerate(zip(*cells, strict=True)):
            found.setdefault(Country(code.upper(), name, short_code.upper()), []).append(position)
        return found

    @cached_property
    def countries(self) -> list[Country]:
        """One for each code, under its last name."""
        named = (own for own in self._lines_by_country if own.code or own.name)
        return list({own.code or own.name: own for own in named}.values())

    def rows_of(self, country: Country, used: Iterable[str]) -> list[Row]:
        """All rows, if the file names no country."""
        every = self._lines_by_country
        found = [own for own in every if own.code and own.code == country.code] or [
            own
            for own in every
            if not self.countries
            or not country.names.isdisjoint(own._replace(code="").names)
            or (country.code and own.name.upper() == country.code)
        ]
        lines = [self.grid.rows[at] for at in sorted(at for own in found for at in every[own])]
        if self.grid.rows and not lines:
            return []
        own = Grid(self.header, lines, None)
        return [Row(*each) for each in named_cells(own, self.label, set(used) - {""})]

    @cached_property
    def _decimal_mark(self) -> str | None:
        cells = (cell for _, cells in self.grid.rows[:2000] for cell in cells)
        return decimal_mark_of(cells, self.grid.usual_decimal_mark)

    def where(self, row: Row, column: str) -> str:
        written = self.written_header[self.header.index(column)]
        return f"{self.label}, line {row.line}, column {shown(written)}"

    def number(self, row: Row, column: str, is_lower: bool = False) -> float | None:
        """None if there is none. "<1" is taken as half of 1, and ">98" as 98."""
        if (text := row.cells.get(column, "")).lower() in NO_VALUE:
            return None
        parts = MARKED_NUMBER.fullmatch(text)
        try:
            number = float(parse_number(parts["number"] if parts else text, self._decimal_mark))
        except ValueError as error:
            raise InputError(f"{self.where(row, column)}: {error}.") from None
        if is_lower:  # some of WHO's lower bounds are a little below 0
            number = max(number, 0.0)
        if not 0 <= number < math.inf:
            raise InputError(f"{self.where(row, column)}: must be at least 0, not {shown(text)}.")
        return number / 2 if parts and parts["mark"] == "<" else number

    def highest(self, columns: Iterable[str]) -> float:
        """Of every country's numbers, which can show their unit where one country's cannot."""
        cells = {cell for name in columns for cell in self.grid.column(self.header.index(name))}
        highest = 0.0
        for cell in cells:
            with suppress(ValueError):
                highest = max(highest, float(parse_number(cell, self._decimal_mark)))
        return highest

    def year(self, row: Row, column: str) -> int:
        year = self.number(row, column)
        if year is None or year % 1 or not FIRST_YEAR <= year <= LAST_YEAR:
            text = shown(row.cells.get(column, ""))
            raise InputError(f"{self.where(row, column)}: must be a year, like 2020, not '{text}'.")
        return int(year)

    def year_columns(self) -> dict[str, int]:
        """Those of a wide layout."""
        found = ((name, YEAR_HEADING.fullmatch(name)) for name in self.header)
        return {name: int(year[1]) for name, year in found if year}

    def value_column(self, *own_names: str) -> str:
        """One with a known name; or else the only one that is not known to be something else."""
        known = {"", "iso2", *CODE, *NAME, *YEAR, *LOWER, *UPPER}
        others = [name for name in self.header if name not in known]
        if column := self.column(*own_names, *VALUE) or "".join(others * (len(others) == 1)):
            return column
        raise self.lacks("one column of values", "Name it 'value'.")

    def repeated(self, first: Row, second: Row, what: str) -> InputError:
        return InputError(
            f"{self.label}, lines {first.line} and {second.line}: both give {what}, and they "
            "differ. Keep the rows of one indicator, for the whole country."
        )
