"""What each file gives to a country's parameter file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tbmodels.advice import Advice
from tbmodels.core.programmes.kinds import HORIZON
from tbmodels.files.input_checks import shown
from tbmodels.tables.published.burden import INCIDENCE, Burden
from tbmodels.tables.published.countries import Country
from tbmodels.tables.published.headings import is_place
from tbmodels.tables.published.sheets import Sheet

PUBLISHED, DERIVED, ASSUMED = "published", "derived", "assumed"


class Entry(NamedTuple):
    """A row of a table, with its status."""

    values: dict[str, Any]
    status: str


@dataclass
class Part:
    entries: list[Entry] = field(default_factory=list)
    last_year: int | None = None
    """The last that was taken from the file; None if nothing was."""
    lack: str = ""
    """Why an assumption stands in for the file, if one does."""
    caveats: list[Advice] = field(default_factory=list)
    notes: list[Advice] = field(default_factory=list)
    """How rows were derived. They are written beside the rows, and no result repeats them."""
    values: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """By dotted key, a parameter's value and its status. False leaves a section out."""

    def took(self, years: Sequence[int]) -> None:
        """Record that a value rests on these years of the file."""
        self.last_year = max(self.last_year or 0, *years)


class Subject(NamedTuple):
    """A country, with WHO's estimates for it."""

    country: Country
    burden: Burden
    cut_at: int
    """No data after this year are used, but for those of population."""

    @property
    def years(self) -> range:
        return range(min(self.burden[INCIDENCE]), max(self.burden[INCIDENCE]) + 1)

    def lacking(self, sheet: Sheet | None, option: str, what: str = "data") -> str:
        """The words for a `Part.lack`."""
        if sheet is None:
            return f"No {option} file was given"
        lack = f"The {option} file has no {what} for {self.country}"
        if self.cut_at < HORIZON:
            return f"{lack} up to --last-year {self.cut_at}"
        columns = sheet.places.columns
        if columns and not is_place(columns[0]):
            column = shown(sheet.written(columns[0]) or columns[0])
            return f"{lack} (its column {column} names places)"
        return lack


def rounded(value: float, digits: int = 4) -> float:
    """To this many significant digits."""
    return float(f"{value:.{digits}g}")


def yearly(column: str, years: Sequence[int], values: Sequence[float], status: str) -> list[Entry]:
    """The rows of a table with one number for each year."""
    pairs = zip(years, values, strict=True)
    return [Entry({"year": year, column: rounded(value)}, status) for year, value in pairs]
