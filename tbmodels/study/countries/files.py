"""The kinds of file from which a country's data are read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tbmodels.files.text import Source
from tbmodels.tables.published import burden as who
from tbmodels.tables.published import care, indicators
from tbmodels.tables.published.countries import Atlas
from tbmodels.tables.published.headings import YEAR
from tbmodels.tables.published.sheets import Sheet


class DataFile(NamedTuple):
    indicator: indicators.Indicator
    holds: str
    assumed_without: str = ""
    whos_name: str = ""
    """What WHO calls its download."""
    columns: Sequence[str] = ()
    """A file without these, and a year, is refused."""


# By the name of each one's option.
FILES = {
    "burden": DataFile(
        indicators.BURDEN, "TB estimates", "", "TB_burden_countries", [who.INCIDENCE]
    ),
    "demography": DataFile(indicators.POPULATION, "population", "ages"),
    "hiv": DataFile(indicators.HIV, "HIV prevalence", "HIV"),
    "art": DataFile(indicators.ART, "ART coverage", "ART"),
    "surveys": DataFile(indicators.SURVEYS, "prevalence surveys", "TB duration"),
    "ages": DataFile(indicators.CASES, "cases by age", "risk by age", "TB_burden_age_sex"),
    "resistance": DataFile(
        care.RESISTANCE,
        "rifampicin resistance",
        "",
        "MDR_RR_TB_burden_estimates",
        [care.RESISTANT_NEW, care.RESISTANT_RETREATED],
    ),
    "outcomes": DataFile(
        care.OUTCOMES,
        "treatment outcomes",
        "outcomes",
        "TB_outcomes",
        [f"{care.EVERYONE}_{ending}" for ending in ("succ", "fail", "died")],
    ),
    "notifications": DataFile(
        care.NOTIFICATIONS,
        "notified cases",
        "extrapulmonary TB",
        "TB_notifications",
        [care.NOTIFIED, care.EXTRAPULMONARY[0]],
    ),
    "testing": DataFile(
        care.TESTING,
        "resistance testing",
        "testing",
        "TB_dr_surveillance",
        [care.WITH_RESULT, care.NEWLY_CONFIRMED],
    ),
    "contacts": DataFile(
        care.CONTACTS, "contacts", "contacts", "TB_contact_tpt", [care.SCREENED, care.THERAPY]
    ),
    "households": DataFile(
        care.HOUSEHOLDS, "household size", "contacts", "LTBI_estimates", [care.HOUSEHOLD_SIZE]
    ),
}


def read_sheet(name: str, path: Source, atlas: Atlas) -> Sheet:
    """One file, as the kind with this name. It is refused if it lacks that kind's columns."""
    kind = FILES[name]
    sheet = Sheet(path, kind.indicator, atlas, who.SERIES if name == "burden" else ())
    lacking = [column for column in kind.columns if not sheet.column(column)]
    if kind.columns and not sheet.column(*YEAR):
        lacking.append("year")
    if lacking:
        fix = f"--{name} takes {kind.indicator}, whose file is called {kind.whos_name}."
        raise sheet.lacks(f"column '{lacking[0]}'", fix)
    return sheet


def read_sheets(burden: Source, optional: Mapping[str, Source | None]) -> dict[str, Sheet]:
    """Each file that is given, read once for any number of countries."""
    sheets = {"burden": read_sheet("burden", burden, Atlas())}
    atlas = Atlas(sheets["burden"].places.countries)
    return sheets | {name: read_sheet(name, path, atlas) for name, path in optional.items() if path}
