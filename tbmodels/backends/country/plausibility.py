"""Checking a fit for sense. WHO's bounds are wide, and an absurd epidemic can lie within them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from tbmodels.advice import Advice, worded
from tbmodels.backends.country.declaration import declare
from tbmodels.backends.country.parameters import CountryParameters
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Batch
from tbmodels.core.compartments.counts import ADULTS, groups_of
from tbmodels.core.compartments.results import results_of
from tbmodels.core.outcomes import ALL, divide_or_nan
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.schema import replaced

# The projected trend is the mean from the last year of data to this one, or over so many years.
TREND_YEAR, FEWEST_TREND_YEARS = 2035, 10
# The sources of the lower limits on infection describe countries with at least this incidence.
HIGH_INCIDENCE, OF_INFECTION = 40, ("risk_of_infection", "infected_share")
# A gap between the model's HIV and its table's is told if it is over both of these.
HIV_GAP, HIV_RELATIVE_GAP = 0.002, 0.2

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
}


def _trend_end(parameters: CountryParameters) -> int:
    return max(TREND_YEAR, parameters.trends.last_year + FEWEST_TREND_YEARS)


def _baseline(parameters: CountryParameters) -> Run:
    years = {"years.first": parameters.trends.first_year, "years.last": _trend_end(parameters)}
    wanted = {"tb_incidence", "annual_risk_of_infection", "infected_share", "disease_duration"}
    wanted |= {"hiv_relative_risk", "hiv_prevalence"}
    longer, one_run = replaced(parameters, years), np.zeros(1, np.int64)
    batch = Batch(longer, (WithProgrammes(),), {}, one_run, 0, frozenset(wanted), longer.years.last)
    results, groups = results_of(declare, batch), groups_of(declare(longer).structure())
    return {name: dict(zip(groups, own[0, 0], strict=True)) for name, own in results.items()}


def _checked(parameters: CountryParameters, run: Run) -> dict[str, float]:
    last = parameters.trends.last_year - parameters.trends.first_year
    incidence = run["tb_incidence"][ALL]
    ratio = divide_or_nan(incidence[-1], incidence[last])
    return {
        "risk_of_infection": run["annual_risk_of_infection"][ADULTS][last],
        "infected_share": run["infected_share"][ALL][last],
        "duration": run["disease_duration"]["hiv_negative"][last],
        "hiv_relative_risk": np.fmax.reduce(run["hiv_relative_risk"][ADULTS][: last + 1]),
        "trend": float(ratio) ** (1 / (len(incidence) - 1 - last)) - 1,
    }


def checked_values(parameters: CountryParameters) -> dict[str, float]:
    """For each of `RANGES`. That of HIV is NaN in a country without any."""
    return _checked(parameters, _baseline(parameters))


def _outside(parameters: CountryParameters, run: Run) -> dict[str, float]:
    last = parameters.trends.last_year - parameters.trends.first_year
    is_low = run["tb_incidence"][ALL][last] < HIGH_INCIDENCE
    return {
        name: value
        for name, value in _checked(parameters, run).items()
        if value > RANGES[name].upper
        or (value < RANGES[name].lower and not (is_low and name in OF_INFECTION))
    }


def implausible(parameters: CountryParameters) -> list[str]:
    """The names of those `RANGES` that these values are outside."""
    return list(_outside(parameters, _baseline(parameters)))


def _doubt(parameters: CountryParameters, name: str, value: float) -> Advice:
    (lower, upper, form), year = RANGES[name], parameters.trends.last_year
    found, limits = f"{value:{form}}", f"{lower:{form}} to {upper:{form}}"
    if name == "risk_of_infection":
        return worded("implausible-infection-risk", found=found, limits=limits, year=year)
    if name == "infected_share":
        return worded("implausible-infected-share", found=found, limits=limits, year=year)
    if name == "duration":
        return worded("implausible-duration", found=found, limits=limits, year=year)
    if name == "hiv_relative_risk":
        return worded("implausible-hiv-risk", found=found, limits=limits)
    return worded("implausible-trend", found=found, limits=limits, year=_trend_end(parameters))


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
