"""A country's HIV prevalence and ART coverage, from the user's files or else by assumption."""

import math
import re
from itertools import pairwise

import numpy as np

from tbmodels.advice import Advice, worded
from tbmodels.core.errors import InputError
from tbmodels.core.national import HIGHEST_HIV_PREVALENCE, START_YEAR
from tbmodels.core.natural_history.art import LAST_SERIES_YEAR
from tbmodels.study.countries.parts import ASSUMED, PUBLISHED, Part, Subject, yearly
from tbmodels.tables.published.burden import HIV_SHARE
from tbmodels.tables.published.series import Series, read_series
from tbmodels.tables.published.sheets import Sheet

# Combination therapy came in this year, so a file with coverage before it holds something else.
FIRST_ART_YEAR = 1996
ASSUMED_ART = {2003: 0.0, 2023: 0.75}
# The odds that a case has HIV, for each unit of prevalence at 15 to 49, and what ART takes off.
ODDS_PER_PREVALENCE, ART_PROTECTION = 20.0, 0.65
SMOOTHING_YEARS, HIGHEST_ASSUMED = 2, 0.3
# A series that ends this long before WHO's is warned of.
STALE_YEARS = 2
# A step between this coverage and one that could be a share suggests two units.
LEAP = 0.5
# The World Bank's code for a percentage ends in ZS.
SAYS_PERCENT = re.compile(r"%|percent|\bpct\b|\bzs\b")


def _read(subject: Subject, sheet: Sheet | None) -> Series:
    if sheet is None:
        return Series({})
    series = read_series(sheet, subject.country)
    last = min(subject.cut_at, LAST_SERIES_YEAR)
    kept = {year: value for year, value in series.values.items() if START_YEAR < year <= last}
    return series._replace(values=kept)


def _is_surely_percent(series: Series, sheet: Sheet, highest_share: float) -> bool:
    is_said = series.has_percent_signs or SAYS_PERCENT.search(series.indicator)
    is_large = max(series.values.values()) > highest_share
    return bool(is_said or is_large or sheet.highest(series.columns) > highest_share)


def _end_in(year: int, subject: Subject, part: Part, option: str) -> None:
    part.last_year = year
    if year <= subject.years[-1] - STALE_YEARS:
        part.caveats.append(worded("short-series", option=option, edge="ends", year=year))


def _leaps(years: list[int], shares: list[float]) -> list[Advice]:
    return [
        worded("mixed-units", before=before, year=year, after=after, later=later)
        for (year, before), (later, after) in pairwise(zip(years, shares, strict=True))
        if 0 < min(before, after) <= 0.01 and max(before, after) > LEAP
    ]


def art_of(subject: Subject, sheet: Sheet | None) -> Part:
    """The rows of `art_series`."""
    series, part = _read(subject, sheet), Part()
    if not (sheet and series.values):
        part.entries = yearly("coverage", list(ASSUMED_ART), list(ASSUMED_ART.values()), ASSUMED)
        (first, _), (last, highest) = ASSUMED_ART.items()
        part.lack = lack = subject.lacking(sheet, "--art", "coverage")
        part.caveats = [worded("assumed-art", lack=lack, first=first, highest=highest, last=last)]
        return part
    years, values = list(series.values), np.array(list(series.values.values()))
    if any(values[np.array(years) < FIRST_ART_YEAR]):
        raise InputError(
            f"{sheet.label}: this is not ART coverage, to judge by its values before "
            f"{FIRST_ART_YEAR}. If it is HIV prevalence, give it as --hiv."
        )
    if values.max() > 100:
        raise InputError(
            f"{sheet.label}: it has {values.max():g} for {years[values.argmax()]}. Give ART "
            "coverage as a percentage of people with HIV, and not as a number of people."
        )
    if _is_surely_percent(series, sheet, 1):
        values /= 100
        part.caveats += _leaps(years, values.tolist())
    if re.search("advanced|eligible", series.indicator):
        part.caveats.append(worded("art-in-advanced-hiv"))
    if values[0] and years[0] > (start := min(ASSUMED_ART)) + 1:
        part.entries = yearly("coverage", [start], [0.0], ASSUMED)
        part.caveats.append(worded("short-series", option="--art", edge="starts", year=years[0]))
    part.entries += yearly("coverage", years, values.tolist(), PUBLISHED)
    _end_in(years[-1], subject, part, "--art")
    return part


def _implied(subject: Subject, art: Part) -> dict[int, float]:
    """The prevalence that would give WHO's share of cases with HIV."""
    if not (shares := subject.burden[HIV_SHARE]):
        return {}
    years = np.array(list(shares))
    odds = np.array([own.value / max(100 - own.value, 1) for own in shares.values()])
    by_year = np.array([(own.values["year"], own.values["coverage"]) for own in art.entries]).T
    raw = odds / ODDS_PER_PREVALENCE / (1 - ART_PROTECTION * np.interp(years, *by_year))
    return {
        year: min(raw[np.abs(years - year) <= SMOOTHING_YEARS].mean(), HIGHEST_ASSUMED)
        for year in shares
    }


def _as_shares(series: Series, sheet: Sheet, implied: dict[int, float], part: Part) -> list[float]:
    values, highest = list(series.values.values()), max(series.values.values())
    if highest > 100 * HIGHEST_HIV_PREVALENCE:
        raise InputError(
            f"{sheet.label}: this is not HIV prevalence, to judge by its value of "
            f"{highest:g}. Give the percentage of people aged 15 to 49 who have HIV."
        )
    if highest and not _is_surely_percent(series, sheet, HIGHEST_HIV_PREVALENCE):
        doubt = f"{highest:g} could be {highest:g}% or {100 * highest:g}%"
        if not any(implied.values()):
            raise InputError(f"{sheet.label}: {doubt}. Write each value with its % sign.")
        # Half-way between the two readings, on the scale of logarithms.
        is_share = max(implied.values()) > highest / math.sqrt(100)
        percent = 100 * highest if is_share else highest
        part.caveats.append(worded("share-or-percent", doubt=doubt, percent=percent))
        if is_share:
            return values
    return [value / 100 for value in values]


def hiv_of(subject: Subject, sheet: Sheet | None, art: Part) -> Part:
    """The rows of `hiv_series`. What is assumed of them depends on ART."""
    series, part = _read(subject, sheet), Part()
    implied = _implied(subject, art)
    if not (sheet and series.values):
        part.entries = yearly("prevalence", list(implied), list(implied.values()), ASSUMED)
        part.lack, has_hiv = subject.lacking(sheet, "--hiv", "prevalence"), any(implied.values())
        part.caveats = [worded("assumed-hiv" if has_hiv else "assumed-no-hiv", lack=part.lack)]
        return part
    years, values = list(series.values), _as_shares(series, sheet, implied, part)
    earlier = [year for year in implied if year < years[0]]
    if earlier and (level := np.interp(years[0], list(implied), list(implied.values()))):
        scaled = [min(implied[year] * values[0] / level, HIGHEST_ASSUMED) for year in earlier]
        part.entries = yearly("prevalence", earlier, scaled, ASSUMED)
    if part.entries or years[0] > subject.years[0]:
        part.caveats.append(worded("short-series", option="--hiv", edge="starts", year=years[0]))
    part.entries += yearly("prevalence", years, values, PUBLISHED)
    _end_in(years[-1], subject, part, "--hiv")
    return part
