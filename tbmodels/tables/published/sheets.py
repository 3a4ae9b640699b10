"""A publisher's file, which may hold every country: its columns, a country's rows, and numbers."""

import logging
import math
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.files.manifests import read_input
from tbmodels.files.text import Source, label_of
from tbmodels.tables.age_groups import ages_in
from tbmodels.tables.headers import Grid, columns_listed
from tbmodels.tables.numbers import decimal_mark_of, parse_number, readings_of
from tbmodels.tables.published import headings
from tbmodels.tables.published.countries import Atlas, Country
from tbmodels.tables.published.headings import LOWER, SHEET, UPPER, VALUE, YEAR, is_bound
from tbmodels.tables.published.indicators import POPULATION, Indicator, is_of_one_sex
from tbmodels.tables.published.layouts import read_layout
from tbmodels.tables.published.notation import (
    beside_year,
    digits_of,
    is_empty,
    is_number,
    parts_of,
    year_in,
)
from tbmodels.tables.published.places import Places, filled_down, is_same
from tbmodels.tables.published.selection import Row, another_indicator, selected
from tbmodels.tables.reader import named_cells

# A World Bank code within the name of a download.
CODE_IN_NAME = re.compile(r"(?<![A-Z.])[A-Z]{2}(\.[A-Z0-9]{2,6}){2,5}")

log = logging.getLogger("tbmodels")


class Estimate(NamedTuple):
    value: float
    lower: float | None = None
    upper: float | None = None


class Sheet:
    """It is read once, and can then be asked for any country."""

    def __init__(
        self, path: Source, indicator: Indicator, atlas: Atlas, more_headings: Collection[str] = ()
    ) -> None:
        self.content, self.label, self.indicator = read_input(path), label_of(path), indicator
        self.atlas, self._file_name = atlas, path.name if isinstance(path, Path) else ""
        self.grid, self.written_header, self.titles = read_layout(
            self.content, self.label, indicator, more_headings
        )
        self.header = self.grid.header

    def column(self, *names: str) -> str:
        """The first of these that the file has; empty if it has none."""
        return next((name for name in names if name in self.header), "")

    def written(self, column: str) -> str:
        return self.written_header[self.header.index(column)]

    def lacks(self, what: str, fix: str) -> InputError:
        has = columns_listed(self.written_header)
        return InputError(f"{self.label}: there is no {what}. The table has {has}. {fix}")

    @cached_property
    def _numeric(self) -> list[str]:
        """The columns that have more numbers than words."""
        found = []
        for position, name in enumerate(self.header):
            cells = [cell for cell in set(self.grid.column(position)) if not is_empty(cell)]
            if name not in ("", SHEET) and cells and 2 * sum(map(is_number, cells)) > len(cells):
                found.append(name)
        return found

    @cached_property
    def places(self) -> Places:
        known = {*YEAR, *VALUE, *headings.AGE, *self.indicator.headings}
        data = {
            name
            for name in self.header
            if name in known or is_bound(name) or ages_in(name) or beside_year(name)
            if not headings.is_place(name)
        }
        unknown = [
            name for name in self._numeric if name not in data and not headings.is_place(name)
        ]
        # The values must be somewhere.
        if not any(name not in (*YEAR, *headings.AGE) and not is_bound(name) for name in data):
            data.update([name for name in unknown if self._is_named(name)] or unknown)
        return Places(self.grid, self.label, self.atlas, data)

    def rows_of(self, country: Country, values: Collection[str], used: Iterable[str]) -> list[Row]:
        """Those that hold the indicator in the columns `values`. Other columns may be `used`."""
        read = {*values, *used} - {""}
        labels = [
            name
            for name in dict.fromkeys(self.header)
            if name and name not in {*read, *self._numeric, *self.places.columns}
            if not beside_year(name) and not is_bound(name) and self.header.count(name) == 1
        ]
        if not self.grid.rows:
            named_cells(self.grid, self.label, read)
        lines = [self.grid.rows[at] for at in self.places.rows_of(country, values)]
        rows: list[Row] = []
        for sheet, own in groupby(lines, lambda line: line[1][self.header.index(SHEET)]):
            grid = Grid(self.header, list(own), None)
            checked = named_cells(grid, self._with_sheet(sheet), read)
            columns = {name: self._filled(grid, name) for name in (*labels, SHEET)}
            columns |= {name: self._filled(grid, name) for name in read if name in headings.SEX}
            for at, (line, cells) in enumerate(checked):
                rows.append(
                    Row(line, {**cells, **{name: own[at] for name, own in columns.items()}})
                )
        rows = [row for row in rows if not all(is_empty(row.cells.get(own, "")) for own in values)]
        rows = selected(rows, labels, self.indicator, self.label)
        if rows:
            self._check_indicator(rows, values, has_sexes=bool(read.intersection(headings.SEX)))
        if rows and not self.places.columns:
            log.info("%s names no country, so it is taken to describe %s.", self.label, country)
        return rows

    def _filled(self, grid: Grid, name: str) -> list[str]:
        cells = [(cell,) for cell in grid.column(self.header.index(name))]
        # Under Male and Female, a last row with no sex is their total.
        is_total = name in headings.SEX and sum(not cell for (cell,) in cells) == 1
        return [cell for (cell,) in (cells if is_total else filled_down(cells))]

    def _is_named(self, column: str) -> bool:
        return self.indicator.is_named_by(self.written(column))

    def _check_indicator(self, rows: list[Row], values: Collection[str], has_sexes: bool) -> None:
        """By the headings of the values. Only where the table names none, by titles and name."""
        wanted, first = self.indicator, rows[0].cells
        if not wanted.names:
            return
        written = [self.written(name) for name in values]
        said = {(beside_year(own) or (0, own))[1] for own in written if not ages_in(own)} - {""}
        if len(values) == 1 or self.year_columns:
            is_published = len(self.places.countries) > 1
            for text in said:
                is_other = is_published and not wanted.could_be(text) and not self.atlas.find(text)
                is_usual = headings.heading(text) in (*VALUE, *wanted.headings)
                if not is_usual and (is_other or self._is_denied(text, has_sexes)):
                    raise another_indicator(self.label, "heading", [text], wanted)
        names = [cell for name, cell in first.items() if headings.INDICATOR.fullmatch(name)]
        if any(map(wanted.has_code, [*said, *names])) or any(map(wanted.is_named_by, names)):
            return
        has_sexes |= len(values) > 1 and bool(said) and not self.year_columns
        code = CODE_IN_NAME.search(self._file_name)
        outside = {"title": self.titles, "name": [code[0] if code else self._file_name]}
        if any(map(wanted.is_named_by, said)):
            del outside["name"]
        for where, texts in outside.items():
            if others := [text for text in texts if self._is_denied(text, has_sexes)]:
                raise another_indicator(self.label, where, others, wanted)
        if wanted.ages and not any(map(wanted.is_named_by, [*said, *self.titles])):
            log.info("%s: the table names no indicator, so it is taken as %s.", self.label, wanted)

    def _is_denied(self, text: str, has_sexes: bool) -> bool:
        is_half = self.indicator is POPULATION and not has_sexes and is_of_one_sex(text)
        return is_half or self.indicator.is_denied_by(text)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """From the numbers, the separator, or else the indicator's range."""
        columns = (self.grid.column(self.header.index(name)) for name in self._numeric)
        cells = {digits_of(cell) for column in columns for cell in set(column)}
        if mark := decimal_mark_of(cells, self.grid.usual_decimal_mark):
            return mark
        highest, marks = self.indicator.highest, set()
        for readings in map(readings_of, cells):
            possible = [mark for mark, number in readings.items() if number <= highest]
            marks.update(possible if len(possible) == 1 else ())
        return marks.pop() if len(marks) == 1 else None

    def _with_sheet(self, sheet: str) -> str:
        return f"{self.label}, {shown(sheet)}" if sheet else self.label

    def where(self, row: Row, column: str) -> str:
        label = self._with_sheet(row.cells[SHEET])
        return f"{label}, line {row.line}, column {shown(self.written(column))}"

    def number(
        self, row: Row, column: str, part: str = "number", is_lower: bool = False
    ) -> float | None:
        """None if there is none. "<1" is taken as half of 1, and ">98" as 98."""
        text: str = getattr(parts_of(row.cells.get(column, "")), part)
        if is_empty(text):
            return None
        try:
            number = float(parse_number(text.lstrip("<> "), self._decimal_mark))
        except ValueError as error:
            raise InputError(f"{self.where(row, column)}: {error}.") from None
        if is_lower:  # some of WHO's lower bounds are a little below 0
            number = max(number, 0.0)
        if not 0 <= number < math.inf:
            raise InputError(f"{self.where(row, column)}: must be at least 0, not {shown(text)}.")
        return number / 2 if text.startswith("<") else number

    def estimate(self, row: Row, value: str, lower: str = "", upper: str = "") -> Estimate | None:
        """With the bounds from those columns, or else from its own cell."""
        middle = self.number(row, value)
        low, high = self.number(row, lower, is_lower=True), self.number(row, upper)
        if low is None and high is None:
            low, high = self.number(row, value, "lower"), self.number(row, value, "upper")
        if middle is None or low is None or high is None:
            return None if middle is None else Estimate(middle)
        if not low <= middle <= high:
            raise InputError(
                f"{self.where(row, value)}: {middle:g} is not within its bounds, {low:g} to "
                f"{high:g}. Mend one of them."
            )
        return Estimate(middle, low, high)

    def highest(self, columns: Iterable[str]) -> float:
        """Of every country's numbers, which can show their unit where one country's cannot."""
        cells = {cell for name in columns for cell in self.grid.column(self.header.index(name))}
        highest = 0.0
        for cell in cells:
            with suppress(ValueError):
                highest = max(highest, float(parse_number(digits_of(cell), self._decimal_mark)))
        return highest

    def year(self, row: Row, column: str) -> int:
        text = row.cells.get(column, "")
        if year := year_in(re.sub(r"^(\d)[,. ](\d{3})$|[.,]0+$", r"\1\2", text)):
            return year
        raise InputError(
            f"{self.where(row, column)}: must be a year, like 2020, not '{shown(text)}'."
        )

    @cached_property
    def year_columns(self) -> dict[str, int]:
        """Those of a wide layout. A column that has a year in its heading is never passed over."""
        if self.column(*YEAR):
            return {}
        found = {
            name: parts
            for name, written in zip(self.header, self.written_header, strict=True)
            if name and (parts := beside_year(written))
            if not is_bound(name) and not headings.FREE_TEXT.fullmatch(name)
        }
        rests = {rest for _, rest in found.values()}
        if len(rests) > 1 or any(rest.isdigit() or rest.startswith("/") for rest in rests):
            odd = min(name for name, (_, rest) in found.items() if rest)
            raise InputError(
                f"{self.label}: the column '{shown(self.written(odd))}' may hold a year's values, "
                "but its heading is not a plain year. Name it like 2020, or delete it."
            )
        return {name: year for name, (year, _) in found.items()}

    def value_column(self, country: Country) -> str:
        """Empty if the columns are countries, and this one is not among them."""
        wanted, named = self.indicator, [name for name in self.header if name not in ("", SHEET)]
        others = [
            name
            for name in dict.fromkeys(named)
            if name not in (*YEAR, *headings.AGE, *self.places.columns) and not is_bound(name)
            if not headings.is_place(name)
        ]
        numeric = [name for name in others if name in self._numeric]
        places = {name: self.atlas.find(self.written(name)) for name in numeric if name != "id"}
        ours = [name for name, place in places.items() if place and is_same(place, country)]
        for found in (
            [name for name in others if wanted.has_code(name)],
            [name for name in (*wanted.headings, *VALUE) if name in others][:1],
            [name for name in numeric if self._is_named(name)],
            ours,
            [name for name in numeric or others if not any(places.values())],
        ):
            if len(found) == 1:
                if len(numeric) > 1 and not ours:
                    log.info(
                        "%s: the values are read from '%s'.",
                        self.label,
                        shown(self.written(found[0])),
                    )
                return found[0]
        if any(places.values()) and not ours:
            return ""
        if numeric and all(wanted.is_denied_by(self.written(name)) for name in numeric):
            raise another_indicator(self.label, "headings", map(self.written, numeric), wanted)
        raise self.lacks("one column of values", "Name it 'value'.")

    def bound_columns(self, value: str) -> Sequence[str]:
        """The lower and the upper; empty where there is none."""
        bounds = []
        for pattern in (LOWER, UPPER):
            found = [name for name in self.header if pattern.fullmatch(name)]
            found = [name for name in found if name.startswith(value)] or found
            if len(found) > 1:
                raise self.lacks("one pair of bounds", "Keep two, named 'lower' and 'upper'.")
            bounds.append("".join(found))
        if any(bounds) and not all(bounds):
            raise self.lacks("pair of bounds", "Give both 'lower' and 'upper', or neither.")
        return bounds

    def repeated(self, first: Row, second: Row, what: str) -> InputError:
        sheets = dict.fromkeys(shown(row.cells[SHEET]) for row in (first, second))
        where = f" of {' and '.join(sheets)}" if len(sheets) > 1 else ""
        return InputError(
            f"{self.label}, lines {first.line} and {second.line}{where}: both give {what}, and "
            "they differ. Keep the rows of one indicator, for the whole country."
        )
