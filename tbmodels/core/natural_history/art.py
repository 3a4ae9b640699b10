"""Antiretroviral therapy: its coverage over time, and its protection against TB."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from tbmodels.core.arrays import Drawn, Floats, Record, Records
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.schema import Proportion, Section, Year, about

# A power curve cannot be zero at one survey and positive at the next; this is as near as it gets.
SMALLEST_COVERAGE_RATIO = 1e-6
FIRST_SERIES_YEAR, LAST_SERIES_YEAR = 1960, 2100
# The step at which a series starts, when there is none.
NO_SERIES = 2**40


class ArtProtection(Section):
    protection: Proportion = about("Reduction in the rate of TB disease on ART")


class ArtYear(Section):
    """A row of `art_series`."""

    year: Annotated[Year, Field(ge=FIRST_SERIES_YEAR, le=LAST_SERIES_YEAR)] = about("Calendar year")
    coverage: Proportion = about("Share of all people with HIV who are on ART at mid-year")


def coverage_on(series: Sequence[ArtYear], date: float) -> Drawn:
    """0 until the first year. Then straight lines from mid-year to mid-year."""
    return float(coverages_on(series, np.array([date]))[0])


def coverages_on(series: Sequence[ArtYear], dates: Floats) -> Floats:
    """`coverage_on`, for many dates."""
    if not series:
        return np.zeros(len(dates))
    lines = np.interp(dates, [row.year + 0.5 for row in series], [row.coverage for row in series])
    return np.where(dates < series[0].year, 0.0, lines)


ART_SERIES = np.dtype(
    [
        ("start", np.int64),  # the step from which it replaces the model's own ART
        ("years", np.int64),
        ("steps_per_year", np.float64),
        ("coverage", np.float64, (LAST_SERIES_YEAR - FIRST_SERIES_YEAR + 2,)),
    ]
)


def set_art_series(
    records: Records, series: Sequence[ArtYear], start_year: int, steps_per_year: int
) -> None:
    """With times in steps from `start_year`."""
    records["start"] = (series[0].year - start_year) * steps_per_year if series else NO_SERIES
    if series:
        years = range(series[0].year, series[-1].year + 2)
        records["years"], records["steps_per_year"] = len(years) - 1, steps_per_year
        records["coverage"][..., : len(years)] = [coverage_on(series, at + 0.5) for at in years]


@inner
def series_coverage(series: Record, time: float) -> float:
    """`coverage_on` for kernels, at a time in steps. It is level outside the series' years."""
    years = min(max((time - series.start) / series.steps_per_year - 0.5, 0.0), series.years - 1.0)
    before, after = series.coverage[int(years)], series.coverage[int(years) + 1]
    return float(before + (after - before) * (years - int(years)))


@inner
def advanced_first(coverage: float, advanced: float, others: float) -> tuple[float, float]:
    """The coverage of two groups, given their sizes, when the first is served before the other."""
    treated = coverage * (advanced + others)
    return (
        min(treated / advanced, 1.0) if advanced > 0 else 0.0,
        min(max(treated - advanced, 0.0) / others, 1.0) if others > 0 else 0.0,
    )


def power_curve_exponent(
    first_time: Drawn, first_coverage: Drawn, last_time: Drawn, last_coverage: Drawn
) -> Drawn:
    """The exponent of the curve through two surveys, with times from the start of ART."""
    ratio = first_coverage / np.where(last_coverage > 0, last_coverage, 1.0)
    return np.log(np.maximum(ratio, SMALLEST_COVERAGE_RATIO)) / np.log(first_time / last_time)


@inner
def power_curve_coverage(time: float, last_time: float, last: float, exponent: float) -> float:
    """Coverage at a time since the start of ART. It stays level after the last survey."""
    if time <= 0:
        return 0.0
    if time >= last_time:
        return last
    return float(last * (time / last_time) ** exponent)


@inner
def scaled_up_coverage(at_start: float, target: float, elapsed: float, duration: float) -> float:
    """Coverage on a straight line from its level at the start of a scale-up to the target."""
    if elapsed >= duration:
        return target
    return at_start + (target - at_start) * elapsed / duration
