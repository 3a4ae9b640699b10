"""WHO's estimates of the burden of TB, by country and year."""

from typing import NamedTuple, TypeAlias

from tbmodels.core.errors import InputError
from tbmodels.files.text import Source
from tbmodels.tables.published.countries import Country
from tbmodels.tables.published.sheets import YEAR, Row, Sheet

POPULATION, INCIDENCE, DEATHS = "e_pop_num", "e_inc_100k", "e_mort_100k"
HIV_SHARE, NOTIFICATIONS = "e_tbhiv_prct", "c_newinc_100k"
DEATHS_WITHOUT_HIV, DEATHS_WITH_HIV = "e_mort_exc_tbhiv_100k", "e_mort_tbhiv_100k"
SERIES = (
    POPULATION,
    INCIDENCE,
    DEATHS,
    HIV_SHARE,
    NOTIFICATIONS,
    DEATHS_WITHOUT_HIV,
    DEATHS_WITH_HIV,
)


class Estimate(NamedTuple):
    value: float
    lower: float | None = None
    upper: float | None = None


# By WHO's column, and then by year.
Burden: TypeAlias = dict[str, dict[int, Estimate]]


def burden_sheet(path: Source) -> Sheet:
    sheet = Sheet(path, SERIES)
    fix = "--burden takes WHO's estimates, whose file is called TB_burden_countries."
    for name, column in ((INCIDENCE, sheet.column(INCIDENCE)), ("year", sheet.column(*YEAR))):
        if not column:
            raise sheet.lacks(f"column '{name}'", fix)
    return sheet


def estimate_in(sheet: Sheet, row: Row, value: str, lower: str, upper: str) -> Estimate | None:
    middle, low, high = (sheet.number(row, own, own == lower) for own in (value, lower, upper))
    if middle is None or low is None or high is None:
        return None if middle is None else Estimate(middle)
    if not low <= middle <= high:
        raise InputError(
            f"{sheet.where(row, value)}: {middle:g} is not within its bounds, {low:g} to {high:g}. "
            "Mend one of them."
        )
    return Estimate(middle, low, high)


def read_burden(sheet: Sheet, country: Country) -> Burden:
    columns = {name: (name, f"{name}_lo", f"{name}_hi") for name in SERIES}
    year_column = sheet.column(*YEAR)
    used = [year_column, *(own for three in columns.values() for own in three)]
    by_year: dict[int, Row] = {}
    for row in sheet.rows_of(country, used):
        earlier = by_year.setdefault(year := sheet.year(row, year_column), row)
        if earlier.cells != row.cells:
            raise sheet.repeated(earlier, row, f"the year {year}")
    burden: Burden = {name: {} for name in SERIES}
    for year, row in sorted(by_year.items()):
        for name, three in columns.items():
            if estimate := estimate_in(sheet, row, *three):
                if name == HIV_SHARE and (estimate.upper or estimate.value) > 100:
                    raise InputError(f"{sheet.where(row, name)}: a percentage cannot be over 100.")
                burden[name][year] = estimate
    return burden
