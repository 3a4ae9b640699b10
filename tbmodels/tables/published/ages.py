"""Numbers of people or cases by age group: in rows, or in a column for each group.

Publishers' groups overlap, and are by sex, for both sexes, or each.
"""

import math
import re
from collections.abc import Iterator
from typing import TypeAlias

from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.tables.age_groups import Ages, ages_in
from tbmodels.tables.published.burden import Estimate, estimate_in
from tbmodels.tables.published.countries import Country
from tbmodels.tables.published.sheets import LOWER, UPPER, YEAR, Row, Sheet

AGE = ("age_group", "agegrp", "age", "age_band", "ages")
COUNT = ("poptotal", "population", "pop", "cases", "people", "count", "number")
SEXES = dict.fromkeys(("", "a", "all", "both", "both sexes", "total"), "a")
SEXES |= {"m": "m", "male": "m", "men": "m", "f": "f", "female": "f", "women": "f"}
# Where a file has one of these columns, only the rows with one of its values are read.
FILTERS = {
    "measure": ("inc",),
    "unit": ("num",),
    "risk_factor": ("all",),
    "variant": ("estimates", "medium"),
}
# As in WHO's e.pop.m514, for males aged 5 to 14.
WHO_COLUMN = re.compile(r"e_pop_(?P<sex>[mf])(?P<ages>04|514|1524|2534|3544|4554|5564|65)")
WHO_AGES = {"04": "0_4", "514": "5_14", "65": "65+"}
USUAL_HEADINGS = [*AGE, *COUNT, "0_4", "0_14", "5_9", "5_14", "65+", "age_0_4", "e.pop.m04"]
NO_YEAR = 0


Groups: TypeAlias = dict[Ages, list[Estimate]]
"""Each has one estimate for both sexes, or one for each."""


def _age_columns(sheet: Sheet) -> dict[str, tuple[Ages, str]]:
    """With the sex of each, if its name gives one."""
    columns = {}
    for name in sheet.header:
        who = WHO_COLUMN.fullmatch(name)
        text = WHO_AGES.get(who["ages"], f"{who['ages'][:2]}_{who['ages'][2:]}") if who else name
        if (ages := ages_in(text)) and ages != Ages(0, math.inf):
            columns[name] = ages, who["sex"] if who else ""
    return columns


def has_ages(sheet: Sheet) -> bool:
    return bool(sheet.column(*AGE) or _age_columns(sheet))


def _entries(sheet: Sheet, country: Country) -> Iterator[tuple[Row, int, Ages, str, Estimate]]:
    age_column, year_column, years = sheet.column(*AGE), sheet.column(*YEAR), sheet.year_columns()
    by_age = {} if age_column else _age_columns(sheet)
    columns = list(by_age or years) or [sheet.value_column(*COUNT)]
    bounds = [sheet.column(*own) * (len(columns) == 1) for own in (LOWER, UPPER)]
    for row in sheet.rows_of(
        country, [*columns, *bounds, age_column, year_column, "sex", *FILTERS]
    ):
        if not row.passes(FILTERS):
            continue
        if (sex := SEXES.get(row.cells.get("sex", "").lower())) is None:
            raise InputError(f"{sheet.where(row, 'sex')}: must be male, female or both.")
        written = row.cells.get(age_column, "")
        for column in columns:
            ages, own_sex = by_age.get(column) or (ages_in(written), "")
            if ages is None:
                raise InputError(
                    f"{sheet.where(row, age_column)}: '{shown(written)}' is not an age group. "
                    "Write it like 5-14 or 65+. If a spreadsheet has made it a date, use the file "
                    "as it was downloaded."
                )
            if estimate := estimate_in(sheet, row, column, *bounds):
                year = sheet.year(row, year_column) if year_column else years.get(column, NO_YEAR)
                yield row, year, ages, own_sex or sex, estimate


def read_ages(sheet: Sheet, country: Country) -> dict[int, Groups]:
    """By year, which is `NO_YEAR` in a file without any."""
    found: dict[tuple[int, Ages], dict[str, tuple[Estimate, Row]]] = {}
    for row, year, ages, sex, estimate in _entries(sheet, country):
        earlier = found.setdefault((year, ages), {}).setdefault(sex, (estimate, row))
        if earlier[0] != estimate:
            raise sheet.repeated(earlier[1], row, f"the ages from {ages.start}")
    by_year: dict[int, Groups] = {}
    for (year, ages), sexes in sorted(found.items()):
        groups = by_year.setdefault(year, {})
        if "a" in sexes or len(sexes) == 2:
            groups[ages] = [sexes[own][0] for own in ("a" if "a" in sexes else "mf")]
    return by_year


def covering(groups: Groups, ages: Ages, is_finest: bool) -> list[Ages]:
    """The most or the fewest groups that make up these ages exactly; none if they cannot."""
    ways: dict[float, list[Ages]] = {ages.start: []}
    for group in sorted(groups):
        if group.start in ways:
            both = filter(None, [ways.get(group.end), [*ways[group.start], group]])
            ways[group.end] = (max if is_finest else min)(both, key=len)
    return ways.get(ages.end, [])
