"""Numbers of people or cases by age group: in rows, or in a column for each group.

Publishers' groups overlap, and are by sex, for both sexes, or each.
"""

import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.tables.numbers import ALL_AGES, Ages, ages_in
from tbmodels.tables.published.countries import Country
from tbmodels.tables.published.headings import AGE, BOTH_SEXES, SEX, SEXES_APART, VALUE, YEAR
from tbmodels.tables.published.selection import Row
from tbmodels.tables.published.series import bound_columns, value_column
from tbmodels.tables.published.sheets import Estimate, Sheet

SEXES = dict.fromkeys(BOTH_SEXES, "a")
SEXES |= dict.fromkeys(("m", "male", "males", "men"), "m")
SEXES |= dict.fromkeys(("f", "female", "females", "women"), "f")
# In WHO's file of cases: numbers, and not those that one risk factor accounts for.
FILTERS = {"unit": ("num", "number", "people", "persons", "thousands", ""), "risk_factor": ("all",)}
# These columns mark that file, to which WHO adds columns, groups and measures from year to year.
WHO_CASES = ("age_group", "risk_factor", "best")
INCIDENCE = ("inc", "incidence", "cases", "")
# What a spreadsheet makes of 5-14: May-14, 14-May, 5/14/2024 or 2014-05-01.
AS_DATE = re.compile(r"\d+[-/. ][a-z]{3}\.?|[a-z]{3}\.?[-/. ]\d+|\d+([-/.]\d+){2}.*", re.IGNORECASE)
# As in WHO's e.pop.m514, for males aged 5 to 14.
WHO_COLUMN = re.compile(r"e_pop_(?P<sex>[mf])(?P<ages>04|514|1524|2534|3544|4554|5564|65)")
# As in the World Bank's SP.POP.0509.FE and SP.POP.65UP.MA.IN.
WORLD_BANK_COLUMN = re.compile(r"sp_pop_(?P<first>\d\d)(?P<last>\d\d|up)_(?P<sex>ma|fe)(_in)?")
WHO_AGES = {"04": "0_4", "514": "5_14", "65": "65+"}
NO_YEAR = 0


Groups: TypeAlias = dict[Ages, list[Estimate]]
"""Each has one estimate for both sexes, or one for each."""


def _age_columns(sheet: Sheet) -> dict[str, tuple[Ages, str]]:
    """With the sex of each, if its name gives one."""
    columns = {}
    for name in sheet.header:
        who = WHO_COLUMN.fullmatch(name)
        text = WHO_AGES.get(who["ages"], f"{who['ages'][:2]}_{who['ages'][2:]}") if who else name
        sex = who["sex"] if who else ""
        if bank := WORLD_BANK_COLUMN.fullmatch(name):
            text, sex = f"{bank['first']}_{bank['last']}".replace("_up", "+"), bank["sex"][0]
        if (ages := ages_in(text)) and ages != ALL_AGES:
            columns[name] = ages, sex
    return columns


def has_ages(sheet: Sheet) -> bool:
    """In a column of age groups, or in a column for each."""
    return bool(sheet.column(*AGE) or _age_columns(sheet))


def _is_whos(sheet: Sheet) -> bool:
    return all(map(sheet.column, WHO_CASES))


def _value_columns(
    sheet: Sheet, country: Country, wants_sexes: bool
) -> dict[str, tuple[Ages | None, str]]:
    """With the ages and the sex of each, where its name gives them."""
    if not sheet.column(*AGE):
        return dict(_age_columns(sheet))
    if _is_whos(sheet):
        return {"best": (None, "")}
    if sheet.year_columns:
        return dict.fromkeys(sheet.year_columns, (None, ""))
    if wants_sexes or not sheet.column(*sheet.indicator.headings, *VALUE):
        for male, female in SEXES_APART:
            if male in sheet.header and female in sheet.header:
                return {male: (None, "m"), female: (None, "f")}
    return dict.fromkeys(filter(None, [value_column(sheet, country)]), (None, ""))


def _is_unknown(row: Row, sex_column: str) -> bool:
    """Whether a row of WHO's is of a measure, a sex or an age group that is not read."""
    age = row.cells["age_group"]
    return (
        row.cells.get("measure", "inc").lower() not in INCIDENCE
        or row.cells.get(sex_column, "").lower() not in SEXES
        or not (ages_in(age) or AS_DATE.fullmatch(age))
    )


def _entries(
    sheet: Sheet, country: Country, wants_sexes: bool
) -> Iterator[tuple[Row, int, Ages, str, Estimate]]:
    age_column, sex_column, year_column = (sheet.column(*own) for own in (AGE, SEX, YEAR))
    columns = _value_columns(sheet, country, wants_sexes)
    bounds: Sequence[str] = ()
    if _is_whos(sheet) and sheet.column("lo") and sheet.column("hi"):
        bounds = ("lo", "hi")
    elif len(columns) == 1 and not sheet.year_columns:
        bounds = bound_columns(sheet, *columns)
    used = [*bounds, age_column, year_column, sex_column, *FILTERS]
    for row in sheet.rows_of(country, columns, used):
        if not row.passes(FILTERS) or (_is_whos(sheet) and _is_unknown(row, sex_column)):
            continue
        if (sex := SEXES.get(row.cells.get(sex_column, "").lower())) is None:
            raise InputError(f"{sheet.where(row, sex_column)}: must be male, female or both.")
        written = row.cells.get(age_column, "")
        for column, (own_ages, own_sex) in columns.items():
            if (ages := own_ages or ages_in(written)) is None:
                raise InputError(
                    f"{sheet.where(row, age_column)}: '{shown(written)}' is not an age group. "
                    "Write it like 5-14 or 65+. If a spreadsheet has made it a date, use the file "
                    "as it was downloaded."
                )
            if estimate := sheet.estimate(row, column, *bounds):
                year = sheet.year_columns.get(column, NO_YEAR)
                year = sheet.year(row, year_column) if year_column else year
                yield row, year, ages, own_sex or sex, estimate


def _by_sex(
    sheet: Sheet, country: Country, wants_sexes: bool
) -> Iterator[tuple[int, Ages, dict[str, Estimate]]]:
    found: dict[tuple[int, Ages], dict[str, tuple[Estimate, Row]]] = {}
    for row, year, ages, sex, estimate in _entries(sheet, country, wants_sexes):
        earlier = found.setdefault((year, ages), {}).setdefault(sex, (estimate, row))
        if earlier[0] != estimate:
            raise sheet.repeated(earlier[1], row, f"the ages from {ages.start}")
    for (year, ages), sexes in sorted(found.items()):
        yield year, ages, {sex: estimate for sex, (estimate, _) in sexes.items()}


def read_ages(sheet: Sheet, country: Country) -> dict[int, Groups]:
    """By year, which is `NO_YEAR` in a file without any."""
    by_year: dict[int, Groups] = {}
    for year, ages, sexes in _by_sex(sheet, country, wants_sexes=False):
        groups = by_year.setdefault(year, {})
        if "a" in sexes or len(sexes) == 2:
            groups[ages] = [sexes[own] for own in ("a" if "a" in sexes else "mf")]
    return by_year


def male_share(sheet: Sheet, country: Country, year: int) -> float | None:
    """In the nearest year that has every age by sex; None if none has, or if there is nobody."""
    by_year: dict[int, Groups] = {}
    if has_ages(sheet):
        for own_year, group, sexes in _by_sex(sheet, country, wants_sexes=True):
            if "m" in sexes and "f" in sexes:
                by_year.setdefault(own_year, {})[group] = [sexes["m"], sexes["f"]]
    for nearest in sorted(by_year, key=lambda own: abs(own - year)):
        groups = by_year[nearest]
        # The widest groups have lost least to rounding.
        tiles = covering(groups, ALL_AGES, is_finest=False)
        if total := sum(own.value for tile in tiles for own in groups[tile]):
            return sum(groups[tile][0].value for tile in tiles) / total
    return None


def covering(groups: Groups, ages: Ages, is_finest: bool) -> list[Ages]:
    """The most or the fewest groups that make up these ages exactly; none if they cannot."""
    ways: dict[float, list[Ages]] = {ages.start: []}
    for group in sorted(groups):
        if group.start in ways:
            both = filter(None, [ways.get(group.end), [*ways[group.start], group]])
            ways[group.end] = (max if is_finest else min)(both, key=len)
    return ways.get(ages.end, [])
