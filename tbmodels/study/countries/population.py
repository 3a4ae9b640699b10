"""A country's people by age and year, from the user's file and from what can stand in for it."""

import math

import numpy as np

from tbmodels.advice import worded
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError
from tbmodels.core.national import AGE_BANDS, LAST_YEAR, OLDEST, START_YEAR, STARTS
from tbmodels.core.programmes.kinds import HORIZON
from tbmodels.study.countries.parts import ASSUMED, DERIVED, PUBLISHED, Entry, Part, Subject
from tbmodels.tables.numbers import ALL_AGES
from tbmodels.tables.published.ages import NO_YEAR, Groups, covering, has_ages, read_ages
from tbmodels.tables.published.burden import POPULATION
from tbmodels.tables.published.series import read_series
from tbmodels.tables.published.sheets import Sheet

ASSUMED_EVERY = 5
# Beyond the data, growth is that of their nearest years. In the future it halves in this time.
GROWTH_YEARS, GROWTH_HALF_LIFE, FASTEST_GROWTH = 10, 30, 0.035
# Death at each age is the first plus the second times exp(age * the third): a life of 66 years.
MORTALITY = (0.003, 0.00005, 0.095)
# A file's total over WHO's: beyond the first it is warned of, and beyond the second refused.
ODD_RATIO, WRONG_RATIO = 1.1, 2.0
THOUSAND = 1000


def _stable_shares(growth: float) -> Floats:
    """The ages of a population that has always grown at this rate."""
    ages, (constant, level, rise) = np.arange(OLDEST) + 0.5, MORTALITY
    people = np.exp(-(growth + constant) * ages - level / rise * np.expm1(rise * ages))
    shares: Floats = np.add.reduceat(people, STARTS) / people.sum()
    return shares


def _growth(totals: dict[int, float], start: int, end: int) -> float:
    """Between two years, or the nearest that there are."""
    years = sorted(totals)
    start, end = np.clip([start, end], years[0], years[-1]).tolist()
    before, after = np.interp([start, end], years, np.log([totals[year] for year in years]))
    return float(np.clip((after - before) / max(end - start, 1), -FASTEST_GROWTH, FASTEST_GROWTH))


def _total_in(totals: dict[int, float], year: int) -> float:
    years = sorted(totals)
    first, last, mean_life = years[0], years[-1], GROWTH_HALF_LIFE / math.log(2)
    known = np.interp(year, years, np.log([totals[own] for own in years]))
    before = _growth(totals, first, first + GROWTH_YEARS) * min(year - first, 0)
    later_years = -mean_life * math.expm1(-max(year - last, 0) / mean_life)
    return math.exp(known + before + _growth(totals, last - GROWTH_YEARS, last) * later_years)


def _in_bands(groups: Groups, where: str) -> tuple[Floats, bool]:
    """With whether a group had to be split, which is done evenly."""
    tiles = covering(groups, ALL_AGES, is_finest=True)
    if not tiles or tiles[-1].start < STARTS[-1]:
        raise InputError(
            f"{where}: the age groups must cover every age for both sexes, and the last must have "
            f"no end and start at {STARTS[-1]} or later, like {STARTS[-1]}+. Mend or add one."
        )
    counts = [sum(own.value for own in groups[tile]) for tile in tiles]
    starts = [tile.start for tile in tiles]
    younger = np.interp(STARTS, starts, np.cumsum([0, *counts[:-1]]))
    return np.diff([*younger, sum(counts)]), not set(STARTS) <= set(starts)


def _given(subject: Subject, sheet: Sheet, part: Part) -> dict[int, Floats]:
    """By year: a number for each band, or the total alone."""
    if not has_ages(sheet):
        totals = read_series(sheet, subject.country).values
        given = {year: np.array([total]) for year, total in totals.items()}
    else:
        by_year = read_ages(sheet, subject.country)
        if NO_YEAR in by_year:
            raise sheet.lacks("column 'year'", "Add one.")
        found = {year: _in_bands(own, f"{sheet.label}, in {year}") for year, own in by_year.items()}
        given = {year: people for year, (people, _) in found.items()}
        if any(is_split for _, is_split in found.values()):
            part.caveats.append(worded("split-age-groups"))
    for year, people in given.items():
        if not people.sum():
            raise InputError(f"{sheet.label}: there is nobody in {year}. Mend or remove that year.")
    return given


def _scale(given: dict[int, Floats], totals: dict[int, float], label: str, part: Part) -> int:
    """The UN counts in thousands, which only a comparison shows."""
    year = min(given, key=lambda own: abs(own - max(totals)))
    total, expected = given[year].sum(), _total_in(totals, year)
    scale = THOUSAND if total < expected / math.sqrt(THOUSAND) else 1
    ratio = max(total * scale / expected, expected / total / scale)
    gap = f"has {total * scale:,.0f} people in {year}, where WHO's has about {expected:,.0f}"
    if ratio > WRONG_RATIO:
        raise InputError(
            f"{label}: it {gap}. Give the whole country, in people or in thousands. For a "
            "district's counts, use --population when you run the model."
        )
    if ratio > ODD_RATIO:
        part.caveats.append(worded("population-gap", gap=gap))
    return scale


def population_of(subject: Subject, sheet: Sheet | None, burden_label: str) -> Part:
    """The rows of `demography`, from the start of the model to its horizon at least."""
    part = Part()
    totals = {year: own.value for year, own in subject.burden[POPULATION].items() if own.value}
    given = _given(subject, sheet, part) if sheet else {}
    if not (given or totals):
        raise InputError(
            f"{burden_label}: it has no {POPULATION} for {subject.country}, so there is no "
            "population to count. Add that column, or give one with --demography."
        )
    if sheet and given and totals:
        scale = _scale(given, totals, sheet.label, part)
        given = {year: people * scale for year, people in given.items()}
    totals = totals or {year: people.sum() for year, people in given.items()}
    known = given or {year: np.array([total]) for year, total in totals.items()}
    status = PUBLISHED if len(known[min(known)]) > 1 and not part.caveats else DERIVED
    if len(known[min(known)]) == 1:
        shares = _stable_shares(max(_growth(totals, min(totals), max(totals)), 0))
        known, status = {year: total * shares for year, total in known.items()}, ASSUMED
        part.lack = subject.lacking(sheet, "--demography", "ages" if given else "people")
        part.caveats.append(worded("assumed-ages", lack=part.lack))

    first, last = min(known), max(known)
    rows = {year: (people, status) for year, people in known.items()}
    for year in range(START_YEAR, HORIZON + 1, ASSUMED_EVERY):
        if (nearest := min(max(year, first), last)) != year:
            growth = _total_in(totals, year) / _total_in(totals, nearest)
            rows[year] = known[nearest] * growth, ASSUMED
    beyond = [f"before {first}"] if first > subject.years[0] else []
    if last < HORIZON:
        beyond.append(f"after {last}")
    if beyond:
        when = "in other years" if first == last else " and ".join(beyond)
        part.caveats.append(worded("assumed-growth", when=when))
    for year, (people, own) in sorted(rows.items()):
        if START_YEAR <= year <= LAST_YEAR:
            counts = dict(zip(AGE_BANDS, (max(round(each), 1) for each in people), strict=True))
            part.entries.append(Entry({"year": year} | counts, own))
    part.last_year = min(last, LAST_YEAR) if given else None
    return part
