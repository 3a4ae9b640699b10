"""Gathering what the files say of one country."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from tbmodels.core.errors import InputError
from tbmodels.core.national import AGE_BANDS, START_YEAR
from tbmodels.core.programmes.kinds import HORIZON
from tbmodels.files.input_checks import check_printable
from tbmodels.study.countries import care, contacts, diagnosis, targets
from tbmodels.study.countries.counts import recent
from tbmodels.study.countries.hiv import art_of, hiv_of
from tbmodels.study.countries.parts import Part, Subject
from tbmodels.study.countries.population import population_of
from tbmodels.study.countries.present import add_present
from tbmodels.study.loading import load_study
from tbmodels.tables.published.burden import INCIDENCE, read_burden
from tbmodels.tables.published.countries import Country, find_country
from tbmodels.tables.published.sheets import Sheet

MODEL = "country"


class Assembled(NamedTuple):
    subject: Subject
    parts: dict[str, Part]
    """By the name of the file's option."""
    sheets: Mapping[str, Sheet]
    chance: dict[str, float]


def _subject(given: str, sheet: Sheet, last_year: int | None) -> Subject:
    if sheet.places.countries:
        country = find_country(given, sheet.places.countries, sheet.label)
    else:
        code = given.upper() if len(given) == 3 else ""
        country = sheet.atlas.find(given) or Country(code, given)
    check_printable(country.name + country.code, f"{sheet.label}, the country's name")
    cut_at, burden = min(last_year or HORIZON, HORIZON), read_burden(sheet, country)
    if not burden[INCIDENCE]:
        raise InputError(
            f"{sheet.label}: WHO gives no estimates of incidence for {country} in this file, so "
            "there is nothing to fit. An earlier release may have some."
        )
    years = [year for year in burden[INCIDENCE] if START_YEAR < year <= cut_at]
    if len(years) < targets.FEWEST_YEARS:
        fix = "Give a later --last-year" if last_year else "Give a file with more years"
        until = f" to {last_year}" if last_year else ""
        raise InputError(
            f"{sheet.label}: {country} has {len(years)} years of incidence{until}, and a trend "
            f"needs {targets.FEWEST_YEARS}. {fix}."
        )
    kept = {
        column: {year: own for year, own in series.items() if years[0] <= year <= years[-1]}
        for column, series in burden.items()
    }
    return Subject(country, kept, cut_at)


@cache
def _shipped_numbers() -> Mapping[str, float]:
    return load_study(MODEL, None, {}).numbers


def _add_services(
    parts: dict[str, Part], subject: Subject, sheets: Mapping[str, Sheet], under_5: float
) -> None:
    """Today's diagnosis, and today's care of contacts. No fit depends on them."""
    notified, assumed = recent(subject, sheets.get("notifications")), _shipped_numbers()
    diagnosis.add_diagnosis(parts["notifications"], notified, assumed)
    parts["testing"] = diagnosis.resistance_testing_of(subject, sheets.get("testing"))
    households = contacts.households_of(subject, sheets.get("households"))
    per_case, _ = households.values.get(contacts.PER_CASE, (assumed[contacts.PER_CASE], ""))
    others = notified | recent(subject, sheets.get("households"))
    parts["contacts"] = contacts.contacts_of(
        subject, sheets.get("contacts"), others, per_case, under_5
    )
    parts["households"] = households


def assemble(given: str, sheets: Mapping[str, Sheet], last_year: int | None = None) -> Assembled:
    """The tables and targets of one country, with no data after any `last_year`."""
    subject, label = _subject(given, sheets["burden"], last_year), sheets["burden"].label
    demography = population_of(subject, sheets.get("demography"), label)
    row = min(demography.entries, key=lambda own: abs(own.values["year"] - subject.years[-1]))
    people = sum(row.values[band] for band in AGE_BANDS)
    burden = targets.burden_targets(subject, people, label)
    art = art_of(subject, sheets.get("art"))
    hiv = hiv_of(subject, sheets.get("hiv"), art)
    has_hiv = any(entry.values["prevalence"] for entry in hiv.entries)
    if not has_hiv:
        art = Part()
        burden.entries = [own for own in burden.entries if "group" not in own.values]
    parts = {"burden": burden, "demography": demography, "hiv": hiv, "art": art}
    parts["surveys"] = targets.survey_targets(subject, sheets.get("surveys"))
    parts["ages"] = targets.age_targets(subject, sheets.get("ages"), sheets.get("demography"))
    parts["resistance"] = care.resistance_of(subject, sheets.get("resistance"))
    resistance = sheets["resistance"] if parts["resistance"].entries else None
    parts["outcomes"] = care.treatment_of(
        subject, sheets.get("outcomes"), bool(resistance), has_hiv
    )
    parts["notifications"] = care.notified_of(subject, sheets.get("notifications"), resistance)
    _add_services(parts, subject, sheets, under_5=row.values["age_0_4"] / people)
    add_present(burden, subject, demography)
    return Assembled(subject, parts, sheets, targets.chance_in_counts(subject, people))
