"""How rates change over the years of the data, and what is assumed of them afterwards."""

from itertools import pairwise

import numpy as np

from tbmodels.backends.country.care_parameters import Resistance
from tbmodels.backends.country.parameters import CountryParameters, Periods, Trends
from tbmodels.core.arrays import Drawn, Floats
from tbmodels.core.national import COVID_YEAR, PERIODS, decade_before_covid

# The baseline `trend` follows its line to this year, and for at least so many.
TREND_YEAR, FEWEST_TREND_YEARS = 2035, 10
# With the most that treatment.failure can be, this leaves nobody cured.
MOST_ACQUIRED = 0.5


def _growth(periods: Periods, trends: Trends, dates: Drawn) -> Drawn:
    """The logarithm of what a trend has multiplied by. It is level outside the data's years."""
    evenly = np.linspace(trends.first_year, trends.last_year + 1, PERIODS + 1)
    edges = np.clip([evenly[0], *(trends.period_ends or evenly[1:])], evenly[0], evenly[-1])
    return sum(
        change * np.clip(dates - start, 0, end - start)
        for change, (start, end) in zip(dict(periods).values(), pairwise(edges), strict=True)
    )


def leading_up(periods: Periods, trends: Trends, dates: Floats) -> Drawn:
    """A factor that is 1 as the data end."""
    return np.exp(_growth(periods, trends, dates) - _growth(periods, trends, trends.last_year + 1))


def trend_end(trends: Trends) -> int:
    """The last year of the line."""
    return max(TREND_YEAR, trends.last_year + FEWEST_TREND_YEARS)


def recent_years(trends: Trends) -> range:
    """Those whose decline goes on. What came with COVID-19 is not carried forward."""
    return decade_before_covid(range(trends.first_year, trends.last_year + 1))


def recent_change(trends: Trends) -> Drawn:
    """The mean yearly growth in risk over those years."""
    recent = recent_years(trends)
    before, after = (_growth(trends.risk, trends, date) for date in (recent.start, recent.stop))
    return (after - before) / len(recent)


def _share_done(trends: Trends, half_life: Drawn, dates: Floats) -> Drawn:
    return 1 - 0.5 ** (np.maximum(dates - trends.last_year - 1, 0) / half_life)


def _with_recovery(
    parameters: CountryParameters, periods: Periods, worse: int, dates: Floats
) -> Drawn:
    """`worse` is the sign of a change that brings more TB."""
    trends = parameters.trends
    if parameters.projection.baseline != "continued_risk":
        return _growth(periods, trends, dates)
    before, last = (_growth(periods, trends, at) for at in (COVID_YEAR, trends.last_year + 1))
    setback = worse * np.maximum(worse * (last - before), 0)
    done = _share_done(trends, parameters.projection.recovery_years, dates)
    return _growth(periods, trends, dates) - setback * done


def risk(parameters: CountryParameters, dates: Floats) -> Drawn:
    """What multiplies progression or transmission."""
    trends, projection = parameters.trends, parameters.projection
    if projection.baseline != "continued_risk":
        return np.exp(_growth(trends.risk, trends, dates))
    decline = np.minimum(recent_change(trends), 0) * projection.continued_share
    whole_decline = decline * projection.half_life_years / np.log(2)
    later = whole_decline * _share_done(trends, projection.half_life_years, dates)
    return np.exp(_with_recovery(parameters, trends.risk, 1, dates) + later)


def detection(parameters: CountryParameters, dates: Floats) -> Drawn:
    """What multiplies the rate of starting treatment."""
    factor = np.exp(_with_recovery(parameters, parameters.trends.detection, -1, dates))
    own, since_covid = parameters.detection, np.floor(dates) - COVID_YEAR
    return factor * np.select([since_covid == 0, since_covid == 1], [own.dip_2020, own.dip_2021], 1)


def fatality(parameters: CountryParameters, dates: Floats) -> Drawn:
    """What multiplies the rates of death from TB."""
    trends = parameters.trends
    if parameters.treatment.fatality_apart:
        return leading_up(trends.fatality, trends, dates)
    return np.exp(_growth(trends.fatality, trends, dates))


def acquired(own: Resistance, trends: Trends, dates: Floats) -> Drawn:
    """The share of first-line treatment that ends with new resistance."""
    years = np.clip(dates, trends.first_year, trends.last_year) - trends.last_year
    share = np.minimum(own.acquired * np.exp(own.acquired_change * years), MOST_ACQUIRED)
    return np.where(dates < own.start_year, 0.0, share)


def rising_since(since: int, trends: Trends, dates: Floats) -> Drawn:
    """What multiplies the reach of a service that began in this year."""
    return np.clip((dates - since) / max(trends.last_year - since, 1), 0, 1)


def early_force(parameters: CountryParameters, dates: Floats) -> Drawn:
    """The force of infection before the data begin, had there been no HIV."""
    own, years = parameters.transmission, np.minimum(dates - parameters.trends.first_year, 0)
    return -np.log1p(-own.risk_of_infection) * np.exp(own.early_change * years)
