"""National surveys of the prevalence of TB."""

from itertools import chain

from tbmodels.advice import advise, listed
from tbmodels.core.errors import InputError
from tbmodels.tables.age_groups import Ages, ages_in
from tbmodels.tables.published.columns import bound_columns, year_and_value_columns
from tbmodels.tables.published.countries import Country
from tbmodels.tables.published.headings import AGE, BOTH_SEXES, SEX
from tbmodels.tables.published.notation import parts_of
from tbmodels.tables.published.selection import Row
from tbmodels.tables.published.sheets import Estimate, Sheet

# In WHO's file: bacteriologically confirmed TB, in both sexes, in the whole country.
FILTERS = {"case_type": ("b",), "area_type": ("a",), **dict.fromkeys(SEX, BOTH_SEXES)}
ADULTS = Ages(15, float("inf"))
# No survey has found less than this per 100,000, so a lower number is in another unit.
LOWEST_PREVALENCE = 5
PER_PERCENT = 1000


def read_surveys(sheet: Sheet, country: Country) -> list[tuple[int, Estimate]]:
    """Each survey's year, and its prevalence per 100,000 adults."""
    year_column, columns = year_and_value_columns(sheet, country)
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
