"""How rates change over the years of the data, and what is assumed of them afterwards."""

import numpy as np

from tbmodels.backends.country.parameters import CountryParameters, Periods, Trends
from tbmodels.core.arrays import Drawn, Floats

COVID_YEAR = 2020
# The decline that goes on is the mean over this many years.
RECENT_YEARS = 10


def _growth(periods: Periods, trends: Trends, dates: Drawn) -> Drawn:
    """The logarithm of what a trend has multiplied by. It is level outside the data's years."""
    changes = list(dict(periods).values())
    length = (trends.last_year + 1 - trends.first_year) / len(changes)
    return sum(
        change * np.clip(dates - trends.first_year - position * length, 0, length)
        for position, change in enumerate(changes)
    )


def recent_years(trends: Trends) -> range:
    """Those whose decline goes on. What came with COVID-19 is not carried forward."""
    end = trends.last_year + 1
    end = min(end, COVID_YEAR) if trends.first_year < COVID_YEAR else end
    return range(max(end - RECENT_YEARS, trends.first_year), end)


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
    before, last = (_growth(periods, trends, at) for at in (COVID_YEAR, trends.last_year + 1))
    setback = worse * np.maximum(worse * (last - before), 0)
    done = _share_done(trends, parameters.projection.recovery_years, dates)
    return _growth(periods, trends, dates) - setback * done


def risk(parameters: CountryParameters, dates: Floats) -> Drawn:
    """What multiplies progression or transmission."""
    trends, projection = parameters.trends, parameters.projection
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
    return np.exp(_growth(parameters.trends.fatality, parameters.trends, dates))


def early_force(parameters: CountryParameters, dates: Floats) -> Drawn:
    """The force of infection before the data begin, had there been no HIV."""
    own, years = parameters.transmission, np.minimum(dates - parameters.trends.first_year, 0)
    return -np.log1p(-own.risk_of_infection) * np.exp(own.early_change * years)
