"""From WHO's yearly counts to one figure that describes a country as its data end."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tbmodels.study.countries.parts import DERIVED, Subject, rounded
from tbmodels.tables.published.burden import Burden
from tbmodels.tables.published.care import read_care
from tbmodels.tables.published.sheets import Sheet

# Counts are added up over so many of the last years that have them, and must reach this total.
POOLED_YEARS, FEWEST_PATIENTS = 3, 30
# Older counts than this, before the data end, no longer describe the country.
OLDEST_YEARS = 10


class Figure(NamedTuple):
    value: float
    years: Sequence[int]


def recent(subject: Subject, sheet: Sheet | None) -> Burden:
    """Its columns, for the years that can describe the end of the data."""
    last = subject.years[-1]
    return {
        name: {year: own for year, own in series.items() if last - OLDEST_YEARS < year <= last}
        for name, series in (read_care(sheet, subject.country) if sheet else {}).items()
    }


def years_with(columns: Burden, *names: str) -> list[int]:
    """The last few in which none of these is empty."""
    years = set.intersection(*(set(columns.get(name, ())) for name in names))
    return sorted(years)[-POOLED_YEARS:]


def total(columns: Burden, years: Sequence[int], *names: str) -> float:
    return sum(
        columns[name][year].value for name in names for year in years if year in columns[name]
    )


def by_year(columns: Burden, first: str, *others: str) -> dict[int, float]:
    """The sum of these columns, in each year that has the first."""
    return {year: total(columns, [year], first, *others) for year in columns.get(first, ())}


def latest_ratio(counts: Mapping[int, float], among: Mapping[int, float]) -> Figure | None:
    """In the last year that has both, among enough people. A pool would lag a growing service."""
    year = max((own for own in counts if among.get(own, 0) >= FEWEST_PATIENTS), default=None)
    return None if year is None else Figure(counts[year] / among[year], [year])


def status_of(years: Sequence[int], what: str) -> str:
    span = f"{years[0]}-{years[-1]}" if len(years) > 1 else years[0]
    return f"{DERIVED}: {what}, in {span}"


def derived(value: float, years: Sequence[int], what: str) -> tuple[float, str]:
    return rounded(value, 3), status_of(years, what)


def derived_share(
    share: Figure, what: str, lowest: float = 0.0, highest: float = 1.0
) -> tuple[float, str]:
    """Counts from different registers can give a share that its key does not allow."""
    kept = min(max(share.value, lowest), highest)
    value, status = derived(kept, share.years, what)
    if value != rounded(share.value, 3):
        status += f", which was {share.value:.3g} and is kept within range"
    return value, status
