"""Where a country is as its data end, and the line that its baseline then follows."""

import math

import numpy as np

from tbmodels.core.national import AGE_BANDS, PERIODS, decade_before_covid, yearly_change
from tbmodels.core.outcomes import ALL, PER_100K
from tbmodels.study.countries.parts import ASSUMED, DERIVED, Part, Subject
from tbmodels.study.countries.targets import target_entry
from tbmodels.tables.published import burden as who
from tbmodels.tables.published.sheets import Estimate

# WHO's column, then the count that is held to it, over how many of the last years, and how tightly.
# WHO's own bounds are so wide that a fit could start a quarter away from its estimate.
ANCHORS = {
    who.INCIDENCE: ("tb_cases", 1, 0.03),
    who.NOTIFICATIONS: ("notified_cases", 3, 0.03),
    who.DEATHS: ("tb_deaths", 1, 0.15),
}
# The median and range of national surveys in Frascella et al. 2021.
ASYMPTOMATIC = Estimate(0.504, 0.361, 0.797)
STEEPEST_FALL, STEEPEST_RISE = -0.1, 0.02
SHORT_PERIOD = 2


def add_present(part: Part, subject: Subject, demography: Part) -> None:
    """To the part of the burden file."""
    years = [own.values["year"] for own in demography.entries]
    totals = [sum(own.values[band] for band in AGE_BANDS) for own in demography.entries]
    for column, (outcome, count, width) in ANCHORS.items():
        for year in subject.years[-count:]:
            people = math.exp(np.interp(year, years, np.log(totals)))
            if number := subject.burden[column].get(year, Estimate(0)).value * people / PER_100K:
                # Chance adds about two standard deviations of a count of this size.
                margin = math.exp(math.hypot(width, 2 / math.sqrt(max(number, 1))))
                target = Estimate(number, number / margin, number * margin)
                part.entries.append(target_entry(outcome, ALL, year, target, DERIVED))
    part.entries.append(
        target_entry("asymptomatic_share", "age_15_plus", subject.years[-1], ASYMPTOMATIC, ASSUMED)
    )
    part.values["trends.period_ends"] = _period_ends(subject.years), f"{DERIVED}: from the years"
    part.values["projection.incidence_change"] = _line(subject)


def _period_ends(years: range) -> list[float]:
    """The last two are short, so that a fit can follow the latest years."""
    last = years[-1] + 0.5
    short = min(SHORT_PERIOD, (last - years[0]) / PERIODS)
    earlier = np.linspace(years[0], last - 2 * short, PERIODS - 1)[1:].tolist()
    return [round(own, 1) for own in (*earlier, last - short, last)]


def _line(subject: Subject) -> tuple[float, str]:
    decade = decade_before_covid(subject.years)
    known = {year: own.value for year, own in subject.burden[who.INCIDENCE].items() if own.value}
    if len(years := [year for year in decade if year in known]) < 3:
        years = list(known)
    change = yearly_change({year: known[year] for year in years})
    status = f"{DERIVED}: the trend of WHO's incidence in {years[0]}-{years[-1]}"
    if not STEEPEST_FALL <= change <= STEEPEST_RISE:
        status += f", which was {change:+.1%}, within the limits that we assume"
    return round(min(max(change, STEEPEST_FALL), STEEPEST_RISE), 4) + 0.0, status
