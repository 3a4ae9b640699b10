"""Which of a publisher's columns hold the values, and which their bounds."""

from collections.abc import Sequence

from tbmodels.advice import advise
from tbmodels.files.input_checks import shown
from tbmodels.tables.published import headings
from tbmodels.tables.published.countries import Country
from tbmodels.tables.published.headings import LOWER, SHEET, UPPER, VALUE, YEAR, is_bound
from tbmodels.tables.published.places import is_same
from tbmodels.tables.published.selection import another_indicator
from tbmodels.tables.published.sheets import Sheet


def year_and_value_columns(sheet: Sheet, country: Country) -> tuple[str, list[str]]:
    """In a wide layout, there is no column of years, and there are many of values."""
    if year_column := sheet.column(*YEAR):
        return year_column, list(filter(None, [value_column(sheet, country)]))
    if not sheet.year_columns:
        raise sheet.lacks("column 'year', and no column is named after a year", "Add one.")
    return "", list(sheet.year_columns)


def value_column(sheet: Sheet, country: Country) -> str:
    """Empty if the columns are countries, and this one is not among them."""
    wanted, named = sheet.indicator, [name for name in sheet.header if name not in ("", SHEET)]
    others = [
        name
        for name in dict.fromkeys(named)
        if name not in (*YEAR, *headings.AGE, *sheet.places.columns) and not is_bound(name)
        if not headings.is_place(name)
    ]
    numeric = [name for name in others if name in sheet.numeric]
    places = {name: sheet.atlas.find(sheet.written(name)) for name in numeric if name != "id"}
    ours = [name for name, place in places.items() if place and is_same(place, country)]
    for found in (
        [name for name in others if wanted.has_code(name)],
        [name for name in (*wanted.headings, *VALUE) if name in others][:1],
        [name for name in numeric if sheet.is_named(name)],
        ours,
        [name for name in numeric or others if not any(places.values())],
    ):
        if len(found) == 1:
            if len(numeric) > 1 and not ours:
                advise("value-column", file=sheet.label, column=shown(sheet.written(found[0])))
            return found[0]
    if any(places.values()) and not ours:
        return ""
    if numeric and all(wanted.is_denied_by(sheet.written(name)) for name in numeric):
        raise another_indicator(sheet.label, "headings", map(sheet.written, numeric), wanted)
    raise sheet.lacks("one column of values", "Name it 'value'.")


def bound_columns(sheet: Sheet, value: str) -> Sequence[str]:
    """The lower and the upper; empty where there is none."""
    bounds = []
    for pattern in (LOWER, UPPER):
        every = [name for name in sheet.header if pattern.fullmatch(name)]
        found = [name for name in every if name.startswith(value)]
        if not (found or sheet.year_columns):
            found = every
        if len(found) > 1:
            raise sheet.lacks("one pair of bounds", "Keep two, named 'lower' and 'upper'.")
        bounds.append("".join(found))
    if any(bounds) and not all(bounds):
        raise sheet.lacks("pair of bounds", "Give both 'lower' and 'upper', or neither.")
    return bounds
