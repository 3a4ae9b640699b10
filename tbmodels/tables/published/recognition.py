"""Telling what a file holds from its first rows.

A file that is given by its option is taken unless it says that it is something else. Here nobody
has vouched for the file, so it is taken only if it says that it is the indicator.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto

from tbmodels.core.errors import InputError
from tbmodels.tables.numbers import ages_in
from tbmodels.tables.pages import Page
from tbmodels.tables.published import ages, burden, care, headings
from tbmodels.tables.published.countries import Atlas
from tbmodels.tables.published.headings import AGE, SEX, SHEET, VALUE, YEAR, heading
from tbmodels.tables.published.indicators import (
    ART,
    BURDEN,
    CASES,
    HIV,
    NEUTRAL,
    POPULATION,
    SURVEYS,
    Indicator,
    words_of,
)
from tbmodels.tables.published.layouts import Layout, layout_of_top, scored_pages
from tbmodels.tables.published.notation import beside_year, year_in


class Evidence(Enum):
    """What tells that a table holds an indicator."""

    CONTENTS = auto()
    NAME = auto()
    NONE = auto()
    """It is a series of several countries, and does not say of what."""


# Any one of these sets of columns marks one of WHO's files, even if it has lost others.
MARKS: dict[Indicator, list[tuple[str, ...]]] = {
    BURDEN: [(burden.INCIDENCE,), ("e_inc_100k_lo",), ("e_inc_num",), (burden.DEATHS,)],
    POPULATION: [("e_pop_m04",), ("e_pop_f04",)],
    SURVEYS: [("case_type", "prev"), ("case_type", "prev_lo")],
    CASES: [("age_group", "risk_factor", "best"), ("age_group", "risk_factor", "lo")],
    care.RESISTANCE: [(care.RESISTANT_NEW,), (care.RESISTANT_RETREATED,)],
    care.OUTCOMES: [(f"{care.EVERYONE}_{ending}",) for ending in care.ENDINGS],
    care.NOTIFICATIONS: [(name,) for name in care.EXTRAPULMONARY],
    care.TESTING: [(care.WITH_RESULT,), (care.NEWLY_CONFIRMED,)],
    # The file of households repeats the starts of therapy, so those mark neither.
    care.CONTACTS: [(care.SCREENED,), (care.FOUND,)],
    care.HOUSEHOLDS: [(care.HOUSEHOLD_SIZE,), (care.HOUSEHOLD_CONTACTS,)],
}
MARKING_COLUMNS = {name for marks in MARKS.values() for mark in marks for name in mark}
# For the others: a phrase that names each, and the words that do so if they stand alone.
PHRASES = {
    POPULATION: r"^(file pop [\w ]{1,12}? )?(total )?population( total)?( by | both |$)"
    r"|^wpp ?\d* (total )?population",
    HIV: r"hiv.* prev(alence)?\b|\bprev(alence)? .*hiv|(infected )?with hiv (percent|15)"
    r"|infected with hiv",
    ART: r"^(?=.*\b(art|arv|antiretroviral)\b).*\b(coverage|percent|percentage|pct)\b",
}
WORDS = {POPULATION: {"population", "pop"}, HIV: {"hiv"}, ART: {"art", "arv"}}
RELATIVES = re.compile(r"\b(incidence|resistan\w*|targets?|costs?|scenarios?|change|gap)\b")
UN_VALUES = {"poptotal", "popmale", "popfemale"}
OF_RESULTS = {"scenario", "outcome", "model", "run"}


def recognised(content: bytes, label: str, name: str) -> dict[Indicator, Evidence]:
    """The indicators that a file may hold. `name` is the file's, without its ending."""
    found: dict[Indicator, Evidence] = {}
    for page in scored_pages(content, label, POPULATION, MARKING_COLUMNS):
        for indicator, evidence in _in_page(page, label, name):
            if found.get(indicator) is not Evidence.CONTENTS:
                found[indicator] = evidence
    if all(evidence is Evidence.NONE for evidence in found.values()):
        return found
    return {own: evidence for own, evidence in found.items() if evidence is not Evidence.NONE}


def _in_page(page: Page, label: str, name: str) -> Iterator[tuple[Indicator, Evidence]]:
    rows = [set(map(heading, cells)) for _, cells in page.top]
    # WHO's dictionary has every column's name too, but each in a row of its own.
    rows = [row for row in rows if row.intersection(YEAR) or any(map(headings.is_place, row))]
    marked = [own for own in MARKS if any(row >= {*mark} for mark in MARKS[own] for row in rows)]
    yield from ((own, Evidence.CONTENTS) for own in marked)
    if marked:
        return
    for indicator in PHRASES:
        try:
            layout = layout_of_top(page, label, indicator)
        except InputError:  # it has no header of this kind
            continue
        if evidence := _evidence(indicator, layout, page, name):
            yield indicator, evidence


def _evidence(wanted: Indicator, layout: Layout, page: Page, name: str) -> Evidence | None:
    header = layout.grid.header
    has_years = any(own in YEAR or beside_year(own) for own in header)
    if not has_years or OF_RESULTS.intersection(header):
        return None
    if any(map(headings.INDICATOR.fullmatch, header)):
        named = any(_says(wanted, own) for own in _indicators_in(layout, page))
        return Evidence.CONTENTS if named else None
    values = [
        written
        for own, written in zip(header, layout.written_header, strict=True)
        if not _is_beside_values(own)
    ]
    titles = [*layout.titles, page.title]
    has_places = any(map(headings.is_place, header))
    if wanted is POPULATION:
        is_uns = any(map(headings.VARIANT.fullmatch, header)) and not layout.titles
        if UN_VALUES.intersection(header) or any(map(ages.WORLD_BANK_COLUMN.fullmatch, header)):
            return Evidence.CONTENTS
        if sum(bool(ages_in(own)) for own in header) > 1:
            # The other columns of such a table are the publisher's codes.
            values = []
            if is_uns and not wanted.is_denied_by(name):
                return Evidence.CONTENTS
    # Many a table has a population or a prevalence beside what it is really about.
    if len(values) > 1 and (wanted is POPULATION or not (has_places or layout.titles)):
        return None
    if any(_says(wanted, own) for own in values):
        return Evidence.CONTENTS
    vague = [own for own in values if heading(own) in VALUE or not _telling_words(own)]
    partial = [own for own in values if wanted.is_named_by(own)]
    for evidence, texts in ((Evidence.CONTENTS, titles), (Evidence.NAME, [name])):
        if any(_says(wanted, f"{own} {text}") for own in partial for text in texts):
            return evidence
        if vague == values and any(_says(wanted, text) for text in texts):
            return evidence
    is_bare = vague == values and has_places and not layout.titles
    return Evidence.NONE if is_bare and wanted is not POPULATION else None


def _is_beside_values(name: str) -> bool:
    """Whether a heading says nothing of what is measured."""
    if name in ("", SHEET, *YEAR, *AGE, *SEX) or name.startswith("column_") or year_in(name):
        return True
    is_remark = bool(headings.FREE_TEXT.fullmatch(name))
    return is_remark or headings.is_label(name) or headings.is_bound(name)


def _indicators_in(layout: Layout, page: Page) -> set[str]:
    """From every row, since a file of many indicators need not start with ours."""
    names = set(filter(headings.INDICATOR.fullmatch, layout.grid.header))
    lines = [cells for _, cells in page.lines(())]
    header = next((cells for cells in lines if names <= set(map(heading, cells))), [])
    places = [at for at, cell in enumerate(header) if heading(cell) in names]
    return {" ".join(cells[at] for at in places if at < len(cells)) for cells in lines}


def _telling_words(text: str) -> set[str]:
    return {word for word in words_of(text).split() if word not in NEUTRAL and not word.isdigit()}


def _says(wanted: Indicator, text: str) -> bool:
    """Whether a text names the indicator beyond doubt."""
    words = words_of(text.replace("%", " percent "))
    if wanted.is_denied_by(text) or RELATIVES.search(words):
        return False
    if words_of(wanted.code) in words or re.search(PHRASES[wanted], words):
        return True
    telling = _telling_words(text)
    if not telling & WORDS[wanted]:
        return False
    # As in hiv_kenya_2024.
    atlas = Atlas()
    return all(len(word) > 2 and atlas.find(word) for word in telling - WORDS[wanted])
