"""What WHO's files say of a country's households, and of what is done for contacts today."""

from collections.abc import Mapping

from tbmodels.core.errors import InputError
from tbmodels.study.countries.counts import (
    Figure,
    by_year,
    derived,
    derived_share,
    latest_ratio,
    recent,
    status_of,
)
from tbmodels.study.countries.parts import Part, Subject
from tbmodels.tables.published import care as who
from tbmodels.tables.published.burden import Burden
from tbmodels.tables.published.sheets import Sheet

PER_CASE, LARGEST_HOUSEHOLD = "contacts.per_case", 21


def households_of(subject: Subject, sheet: Sheet | None) -> Part:
    """The contacts of each case."""
    if sheet is None:
        return Part(lack=subject.lacking(sheet, "--households"))
    if not (sizes := by_year(recent(subject, sheet), who.HOUSEHOLD_SIZE)):
        return Part()
    year = max(sizes)
    if not 1 <= sizes[year] <= LARGEST_HOUSEHOLD:
        raise InputError(
            f"{sheet.label}: {who.HOUSEHOLD_SIZE} is {sizes[year]:g} for {subject.country} in "
            f"{year}. Give the mean size of a household, from 1 to {LARGEST_HOUSEHOLD}."
        )
    per_case = derived(sizes[year] - 1, [year], "WHO's mean size of a household, less the case")
    return Part(last_year=year, values={PER_CASE: per_case})


def contacts_of(
    subject: Subject, sheet: Sheet | None, others: Burden, per_case: float, under_5: float
) -> Part:
    """Their screening and therapy.

    `others` are the columns on notifications and households, and `under_5` is a share of people.
    """
    if sheet is None:
        return Part(lack=subject.lacking(sheet, "--contacts"))
    columns, part = recent(subject, sheet), Part()
    # The file's own count is only of the contacts who were identified.
    everyone = by_year(others, who.HOUSEHOLD_CONTACTS)
    everyone |= {year: own * per_case for year, own in by_year(others, *who.CONFIRMED).items()}
    screened = latest_ratio(reported(columns, who.SCREENED), everyone)
    starts, young = reported(columns, who.THERAPY), reported(columns, who.THERAPY_UNDER_5)
    treated = latest_ratio(young | starts, everyone)
    what = "WHO's screened contacts, over all the household contacts of confirmed cases"
    if treated and (not screened or _outdoes(treated, screened)):
        screened, what = treated, "a lower limit, from WHO's share of contacts who started therapy"
    if screened:
        part.values["contacts.screened_share"] = derived_share(screened, what)
        part.took(screened.years)
    if treated and screened and screened.value:
        year = treated.years[-1]
        reached = min(screened.value, 1) * everyone[year]
        part.values |= _therapy(starts.get(year), young.get(year), reached, under_5, year)
        part.took(treated.years)
    if short := _short_share(columns, others, starts):
        what = f"{min(short.value, 1):.0%} of WHO's courses were short ones with a rifamycin"
        regimen = "3HP" if short.value > 1 / 2 else "6H"
        part.values["contacts.regimen"] = regimen, status_of(short.years, what)
        part.took(short.years)
    return part


def reported(columns: Burden, name: str) -> dict[int, float]:
    """A count of contacts, but for the years in which the country says that it has none."""
    answers = by_year(columns, who.AVAILABILITY[name])
    return {
        year: count
        for year, count in by_year(columns, name).items()
        if year not in answers or answers[year] in who.AVAILABLE
    }


def _outdoes(treated: Figure, screened: Figure) -> bool:
    """Whoever got therapy was screened, but an older count says nothing of a newer one."""
    return treated.value > screened.value and treated.years[-1] >= screened.years[-1]


def _therapy(
    starts: float | None, young: float | None, screened: float, under_5: float, year: int
) -> dict[str, tuple[float, str]]:
    """`starts` are those at all ages, and `young` those under 5. Contacts have everyone's ages."""
    shares, what = {}, "WHO's starts of therapy, over the screened contacts of these ages"
    if young is not None:
        shares["under_5"] = young / (under_5 * screened)
        if starts is not None:
            shares["from_5"] = max(starts - young, 0) / ((1 - under_5) * screened)
    elif starts is not None:
        shares = dict.fromkeys(("under_5", "from_5"), starts / screened)
        what = "WHO's starts of therapy, over the screened contacts of all ages"
    return {
        f"contacts.therapy_{ages}": derived_share(Figure(share, [year]), what)
        for ages, share in shares.items()
    }


def _short_share(columns: Burden, others: Burden, starts: Mapping[int, float]) -> Figure | None:
    """WHO counts short courses in everyone, so the courses of people with HIV count too."""
    answers = by_year(columns, who.SHORT_COURSES_USED)
    short = {year: 0.0 for year, answer in answers.items() if answer in who.NOT_USED}
    with_hiv = [by_year(others, name) for name in who.THERAPY_WITH_HIV]
    courses = {
        year: count + max(own.get(year, 0) for own in with_hiv) for year, count in starts.items()
    }
    return latest_ratio(short | by_year(columns, who.SHORT_COURSES), courses)
