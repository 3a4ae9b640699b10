"""A country's targets: WHO's series, prevalence surveys, and the ages of cases."""

import math
import statistics
from collections.abc import Iterator

from tbmodels.advice import Advice, worded
from tbmodels.core.errors import InputError
from tbmodels.core.national import START_YEAR
from tbmodels.core.outcomes import ALL, PER_100K
from tbmodels.study.countries.parts import DERIVED, PUBLISHED, Entry, Part, Subject, rounded
from tbmodels.tables.numbers import ALL_AGES, Ages
from tbmodels.tables.published import burden as who
from tbmodels.tables.published.ages import (
    NO_YEAR,
    Groups,
    covering,
    has_ages,
    male_share,
    read_ages,
)
from tbmodels.tables.published.series import read_surveys
from tbmodels.tables.published.sheets import Estimate, Sheet

# WHO's column, then the outcome, its group, and the words for it.
FITTED = {
    who.INCIDENCE: ("tb_incidence", ALL, "incidence"),
    who.DEATHS: ("tb_mortality", ALL, "deaths"),
    who.NOTIFICATIONS: ("tb_notifications", ALL, "notifications"),
    who.HIV_SHARE: ("share_of_cases", "hiv_positive", "share of cases with HIV"),
}
# Shares of a value, for one without bounds, or with bounds that have no width.
USUAL_RANGE = 0.2
# WHO's bounds on the share with HIV are often those of sampling alone, and a hair wide.
HIV_SHARE_RANGE, HIV_SHARE_POINTS = 0.1, 0.01
# If none were seen, this many is the upper end of a 95% range.
MOST_IF_NONE = 3.7
AGE_TARGETS = {"age_0_14": Ages(0, 15), "age_65_plus": Ages(65, math.inf)}
AGE_RANGE, MALE_POINTS = 0.3, 0.03
# Below this incidence, much TB may have been caught abroad.
LOW_INCIDENCE = 20
FEWEST_YEARS, FEWEST_CASES, RECENT_YEARS = 5, 20, 5


def target_entry(outcome: str, group: str, year: int, target: Estimate, status: str) -> Entry:
    numbers = {name: rounded(own or 0.0, 6) for name, own in target._asdict().items()}
    place = {"outcome": outcome} | ({} if group == ALL else {"group": group}) | {"year": year}
    return Entry(place | numbers, status)


def _with_range(estimate: Estimate, upper_if_none: float) -> tuple[Estimate, str]:
    value, lower, upper = estimate
    if lower != upper:
        return estimate, PUBLISHED
    upper = value * (1 + USUAL_RANGE) or upper_if_none
    return Estimate(value, value * (1 - USUAL_RANGE), upper), DERIVED


def hiv_shares(burden: who.Burden) -> dict[int, Estimate]:
    """A share without bounds takes the relative bounds of WHO's incidence of TB with HIV."""
    shares = dict(burden[who.HIV_SHARE])
    for year, share in burden[who.HIV_SHARE].items():
        rate, lower, upper = burden[who.HIV_INCIDENCE].get(year, Estimate(0))
        if share.lower is None and rate and lower is not None and upper is not None:
            scale = share.value / rate
            shares[year] = Estimate(share.value, lower * scale, min(upper * scale, 100))
    return shares


def _notes_on_bounds(burden: who.Burden) -> Iterator[Advice]:
    shares = hiv_shares(burden)
    if borrowed := [year for year in shares if shares[year] != burden[who.HIV_SHARE][year]]:
        yield worded("borrowed-bounds", bare=len(borrowed), years=len(shares))
    for column, series, width in (
        (who.INCIDENCE, burden[who.INCIDENCE], USUAL_RANGE),
        (who.DEATHS, burden[who.DEATHS], USUAL_RANGE),
        (who.HIV_SHARE, shares, HIV_SHARE_RANGE),
    ):
        if bare := sum(own.lower is None for own in series.values()):
            words = FITTED[column][2]
            yield worded("assumed-bounds", series=words, bare=bare, years=len(series), width=width)


def widened_share(
    percent: Estimate, relative: float = HIV_SHARE_RANGE, points: float = HIV_SHARE_POINTS
) -> Estimate:
    """As a share, with bounds that are wide enough to fit to."""
    value, lower, upper = ((percent.value if own is None else own) / 100 for own in percent)
    least = max(relative * value, points)
    return Estimate(value, max(min(lower, value - least), 0), min(max(upper, value + least), 1))


def burden_targets(subject: Subject, people: float, label: str) -> Part:
    """`people` is the population in the last year. Refuses estimates that no fit could use."""
    incidence, part = subject.burden[who.INCIDENCE], Part(last_year=subject.years[-1])
    recent = [own.value for own in incidence.values()][-RECENT_YEARS:]
    level = sum(recent) / len(recent)
    cases = statistics.median(own.value for own in incidence.values()) * people / PER_100K
    if cases < FEWEST_CASES:
        raise InputError(
            f"{label}: {subject.country} has about {cases:.0f} cases of TB in a usual year. With "
            f"fewer than {FEWEST_CASES}, chance decides its trend, and a model without chance "
            "would mislead. Fit a larger country that is like it."
        )
    if level < LOW_INCIDENCE:
        part.caveats.append(worded("low-incidence", incidence=level))
    part.notes += _notes_on_bounds(subject.burden)
    for column, (outcome, group, words) in FITTED.items():
        series = hiv_shares(subject.burden) if column == who.HIV_SHARE else subject.burden[column]
        if column == who.NOTIFICATIONS:  # 0 stands for no report
            series = {year: own for year, own in series.items() if own.value}
        if not series:
            part.caveats.append(worded("unfitted-series", series=words))
        for year, estimate in series.items():
            if column == who.HIV_SHARE:
                target, status = widened_share(estimate), DERIVED
            else:
                target, status = _with_range(estimate, MOST_IF_NONE * PER_100K / people)
            part.entries.append(target_entry(outcome, group, year, target, status))
    return part


def chance_in_counts(subject: Subject, people: float) -> dict[str, float]:
    """By outcome, the standard deviation of a usual year's count, as a share of it."""
    usual = {
        column: statistics.median(own.value for own in series.values()) * people / PER_100K
        for column, series in subject.burden.items()
        if series and column in FITTED
    }
    if who.HIV_SHARE in usual:
        usual[who.HIV_SHARE] *= usual[who.INCIDENCE] / people * PER_100K / 100
    return {FITTED[column][0]: 1 / math.sqrt(max(count, 1)) for column, count in usual.items()}


def survey_targets(subject: Subject, sheet: Sheet | None) -> Part:
    """The prevalence in adults, from each national survey."""
    surveys, part = read_surveys(sheet, subject.country) if sheet else [], Part()
    for year, estimate in surveys:
        if START_YEAR <= year <= subject.cut_at:
            target, status = _with_range(estimate, 0.0)
            part.entries.append(
                target_entry("pulmonary_prevalence", "age_15_plus", year, target, status)
            )
            part.last_year = year
    if not part.entries:
        part.lack = subject.lacking(sheet, "--surveys", "national survey of adults")
        part.caveats.append(worded("assumed-duration", lack=part.lack))
    return part


def _shares_by_age(groups: Groups) -> Iterator[tuple[str, Estimate]]:
    def parts(ages: Ages) -> list[Estimate]:
        return [own for tile in covering(groups, ages, is_finest=False) for own in groups[tile]]

    total = sum(own.value for own in parts(ALL_AGES))
    for name, ages in AGE_TARGETS.items():
        if total and (value := sum(own.value for own in parts(ages))):
            widths = (((own.upper or 0) - (own.lower or 0)) / 2 for own in parts(ages))
            margin = max(math.hypot(*widths), AGE_RANGE * value)
            ends = (min(max(value + side * margin, 0) / total, 1) for side in (0, -1, 1))
            yield name, Estimate(*ends)


def age_targets(subject: Subject, sheet: Sheet | None, demography: Sheet | None) -> Part:
    """The shares of cases in children, in old age and in men."""
    part = Part()
    if sheet and not has_ages(sheet):
        raise sheet.lacks(
            "column 'age_group', and no column is named after one",
            "Give the cases in each age group, with groups such as 0-14 and 15+.",
        )
    for given, groups in (read_ages(sheet, subject.country) if sheet else {}).items():
        year = subject.years[-1] if given == NO_YEAR else given
        if START_YEAR <= year <= subject.cut_at:
            # A later release's shares stand for the last year that is fitted.
            at = min(year, subject.years[-1])
            for name, share in _shares_by_age(groups):
                part.entries.append(target_entry("share_of_cases", name, at, share, DERIVED))
                part.last_year = year
    if not part.entries:
        part.lack = subject.lacking(sheet, "--ages", "complete age groups of cases")
        part.caveats.append(worded("assumed-age-risk", lack=part.lack))
    _add_sexes(part, subject, sheet, demography)
    return part


def _add_sexes(part: Part, subject: Subject, sheet: Sheet | None, demography: Sheet | None) -> None:
    year = min(part.last_year or 0, subject.years[-1])
    men = male_share(sheet, subject.country, year) if sheet and part.entries else None
    if men is None:
        part.values["sex"] = False, f"{DERIVED}: left out, for want of data"
        return
    target = Estimate(men, max(men - MALE_POINTS, 0), min(men + MALE_POINTS, 1))
    part.entries.append(target_entry("share_of_cases", "male", year, target, DERIVED))
    if demography and (share := male_share(demography, subject.country, year)):
        status = f"{DERIVED}: from the population in {year}"
        part.values["sex.male_share"] = rounded(min(max(share, 0.1), 0.9), 3), status
