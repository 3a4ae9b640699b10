"""Checking a fit for sense. WHO's bounds are wide, and an absurd epidemic can lie within them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from tbmodels.advice import Advice, worded
from tbmodels.backends.country.declaration import declare
from tbmodels.backends.country.parameters import CountryParameters
from tbmodels.backends.country.people import CHILD_BANDS
from tbmodels.backends.country.trends import recent_years, trend_end
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Batch
from tbmodels.core.compartments.counts import ADULTS, groups_of
from tbmodels.core.compartments.course import Course
from tbmodels.core.compartments.results import results_of
from tbmodels.core.national import AGE_BANDS, yearly_change
from tbmodels.core.outcomes import ALL, divide_or_nan
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.risk_groups import OTHER_ADULTS
from tbmodels.core.schema import replaced

# The sources of the lower limits on infection describe countries with at least this incidence.
HIGH_INCIDENCE, OF_INFECTION = 40, ("risk_of_infection", "infected_share")
# Under the variant spectrum, most infections are cleared too soon for any test to find them.
NOT_OF_SPECTRUM = *OF_INFECTION, "five_year_risk"
# A baseline of the first structure is warned of if its yearly change is this far from the past's.
STRAY_CHANGE = 0.02
# A gap between the model's HIV and its table's is told if it is over both of these.
HIV_GAP, HIV_RELATIVE_GAP = 0.002, 0.2
# A risk group's incidence may be off its ratio by this share.
RATIO_GAP = 0.1

# By outcome and group, from the first year of data.
Run: TypeAlias = Mapping[str, Mapping[str, Floats]]


class Range(NamedTuple):
    lower: float
    upper: float
    form: str


# The source of each is in the explanation of its warning.
RANGES = {
    "risk_of_infection": Range(0.001, 0.1, ".2%"),
    "infected_share": Range(0.055, 0.66, ".1%"),
    "duration": Range(4 / 12, 3.0, ".2f"),
    "hiv_relative_risk": Range(19 / 3, 19 * 3, ".1f"),
    "trend": Range(-0.1, 0.03, "+.1%"),
    "untreated_fatality": Range(0.4, 0.7, ".0%"),
    "untreated_years": Range(1.5, 4.0, ".1f"),
    "five_year_risk": Range(0.04, 0.15, ".1%"),
    "asymptomatic_share": Range(0.36, 0.8, ".0%"),
    "recorded_deaths": Range(2 / 3, 1.0, ".0%"),
    "gap_to_line": Range(0.0, 0.05, ".0%"),
}


def _baseline(parameters: CountryParameters) -> Run:
    years = {
        "years.first": parameters.trends.first_year,
        "years.last": trend_end(parameters.trends),
    }
    wanted = {"tb_incidence", "annual_risk_of_infection", "infected_share", "disease_duration"}
    wanted |= {"hiv_relative_risk", "hiv_prevalence", "asymptomatic_share", "tb_cases"}
    longer, one_run = replaced(parameters, years), np.zeros(1, np.int64)
    batch = Batch(longer, (WithProgrammes(),), {}, one_run, 0, frozenset(wanted), longer.years.last)
    results, groups = results_of(declare, batch), groups_of(declare(longer).structure())
    return {name: dict(zip(groups, own[0, 0], strict=True)) for name, own in results.items()}


def _checked(parameters: CountryParameters, run: Run) -> dict[str, float]:
    last = parameters.trends.last_year - parameters.trends.first_year
    incidence = run["tb_incidence"][ALL]
    ratio = divide_or_nan(incidence[-1], incidence[last])
    checked = {
        "risk_of_infection": run["annual_risk_of_infection"][ADULTS][last],
        "infected_share": run["infected_share"][ALL][last],
        "duration": run["disease_duration"]["hiv_negative"][last],
        "hiv_relative_risk": np.fmax.reduce(run["hiv_relative_risk"][ADULTS][: last + 1]),
        "trend": float(ratio) ** (1 / (len(incidence) - 1 - last)) - 1,
    }
    if parameters.projection.baseline == "trend":
        line = (1 + (parameters.projection.incidence_change or 0)) ** np.arange(
            len(incidence) - last
        )
        checked["gap_to_line"] = np.abs(incidence[last:] / incidence[last] / line - 1).max()
    if parameters.structure > 1:
        checked |= _natural_history(parameters, run)
    return checked


def _natural_history(parameters: CountryParameters, run: Run) -> dict[str, float]:
    """In adults, in the last year of data. Fatality is a mean over the ages of its cases."""
    trends = parameters.trends
    course, last = (
        Course(declare(parameters), trends.last_year + 0.5),
        trends.last_year - trends.first_year,
    )
    cases = [run["tb_cases"][band][last] for band in AGE_BANDS][CHILD_BANDS:]
    fatality, years = (
        np.average(own[CHILD_BANDS:], weights=cases) for own in course.untreated("symptomatic")
    )
    return {
        "untreated_fatality": fatality,
        "untreated_years": years,
        "five_year_risk": course.risk("recent", 5.0)[CHILD_BANDS],
        "asymptomatic_share": run["asymptomatic_share"][ADULTS][last],
        "recorded_deaths": parameters.disease.recorded_deaths or 1.0,
    }


def checked_values(parameters: CountryParameters) -> dict[str, float]:
    """For each of `RANGES`. That of HIV is NaN in a country without any."""
    return _checked(parameters, _baseline(parameters))


def _outside(parameters: CountryParameters, run: Run) -> dict[str, float]:
    last = parameters.trends.last_year - parameters.trends.first_year
    checked, without_floor = _checked(parameters, run), set[str]()
    if run["tb_incidence"][ALL][last] < HIGH_INCIDENCE:
        without_floor.update(OF_INFECTION)
    if parameters.spectrum:
        checked = {name: own for name, own in checked.items() if name not in NOT_OF_SPECTRUM}
    if "gap_to_line" in checked:
        del checked["trend"]  # the user has chosen it
    return {
        name: value
        for name, value in checked.items()
        if value > RANGES[name].upper or (value < RANGES[name].lower and name not in without_floor)
    }


def implausible(parameters: CountryParameters) -> list[str]:
    """The names of those `RANGES` that these values are outside."""
    return list(_outside(parameters, _baseline(parameters)))


def _doubt(parameters: CountryParameters, name: str, value: float) -> Advice:
    (lower, upper, form), year = RANGES[name], parameters.trends.last_year
    found, limits = f"{value:{form}}", f"{lower:{form}} to {upper:{form}}"
    end = trend_end(parameters.trends)
    return {
        "risk_of_infection": worded(
            "implausible-infection-risk", found=found, limits=limits, year=year
        ),
        "infected_share": worded(
            "implausible-infected-share", found=found, limits=limits, year=year
        ),
        "duration": worded("implausible-duration", found=found, limits=limits, year=year),
        "hiv_relative_risk": worded("implausible-hiv-risk", found=found, limits=limits),
        "trend": worded("implausible-trend", found=found, limits=limits, year=end),
        "untreated_fatality": worded("implausible-fatality", found=found, limits=limits),
        "untreated_years": worded("implausible-untreated-time", found=found, limits=limits),
        "five_year_risk": worded("implausible-progression", found=found, limits=limits),
        "asymptomatic_share": worded("implausible-asymptomatic-share", found=found, limits=limits),
        "recorded_deaths": worded("too-few-deaths", found=found),
        "gap_to_line": worded("baseline-off-line", found=found, year=end),
    }[name]


def stray_baseline(parameters: CountryParameters, seen: Mapping[int, float]) -> Iterator[Advice]:
    """A warning if incidence leaves the trend that its data had in the decade before COVID-19."""
    years = [year for year in recent_years(parameters.trends) if seen.get(year)]
    if len(years) > 1:
        before = yearly_change({year: seen[year] for year in years})
        if abs((after := checked_values(parameters)["trend"]) - before) > STRAY_CHANGE:
            decade = f"{years[0]}-{years[-1]}"
            yield worded("baseline-leaves-trend", after=after, before=before, years=decade)


def missed_ratios(parameters: CountryParameters) -> Iterator[Advice]:
    """A warning for each risk group whose incidence is not what it was given, as a plan starts."""
    if not parameters.risk_groups:
        return
    trends, incidence = parameters.trends, _baseline(parameters)["tb_incidence"]
    year = min(max(parameters.years.reference, trends.last_year), trend_end(trends))
    for name, group in parameters.risk_groups.items():
        found = divide_or_nan(incidence[name], incidence[OTHER_ADULTS])[year - trends.first_year]
        if abs(found / group.incidence_ratio - 1) > RATIO_GAP:
            wanted = group.incidence_ratio
            yield worded("risk-group-missed", name=name, found=found, wanted=wanted, year=year)


def doubts(parameters: CountryParameters) -> Iterator[Advice]:
    """A warning for each range that a run is outside, and one if it cannot follow its HIV."""
    run, trends = _baseline(parameters), parameters.trends
    for name, value in _outside(parameters, run).items():
        yield _doubt(parameters, name, value)
    by_year = dict(enumerate(run["hiv_prevalence"]["age_15_49"].tolist(), trends.first_year))
    gaps = [
        (by_year[row.year] - row.prevalence, row)
        for row in parameters.hiv_series
        if by_year.get(row.year, 0) - row.prevalence
        > max(HIV_GAP, HIV_RELATIVE_GAP * row.prevalence)
    ]
    if gaps:
        gap, row = max(gaps, key=lambda pair: pair[0])
        modelled = row.prevalence + gap
        yield worded("hiv-falls-too-fast", year=row.year, given=row.prevalence, modelled=modelled)
