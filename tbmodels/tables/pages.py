"""What in a file may be a table: its text, each sheet of a workbook, or each file of an archive."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from tbmodels.advice import advise, listed
from tbmodels.core.errors import InputError
from tbmodels.files.archives import ZIP_SIGNATURE, Member, unpacked
from tbmodels.files.input_checks import shown
from tbmodels.files.text import decode
from tbmodels.messages.names import known_name
from tbmodels.tables.cells import HEADER_SEARCH_ROWS, Choice, Line, check_room

OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
# Each separator, with the decimal mark that goes with it. Most are used with either mark.
DELIMITERS = {",": ".", ";": None, "\t": None, "|": None, " ": "."}
# A last line that only a cell with an open quote can swallow.
END = "\x03"

Score: TypeAlias = Callable[[list[Line]], int]
"""How many known headings the best header among these rows has."""


class Page(NamedTuple):
    title: str
    is_hidden: bool
    top: list[Line]
    score: int
    usual_decimal_mark: str | None
    lines: Callable[[Container[str]], list[Line]]
    """Reads it all. It takes the headings that are expected."""


def pages_of(content: bytes, label: str, score: Score) -> list[Page]:
    """Only the top of each is parsed, until its `lines` are asked for."""
    members, pages = unpacked(content, label), list[Page]()
    check_room(sum(member.size_bytes for member in members), label)
    for member in members:
        if member.content.startswith((ZIP_SIGNATURE, OLD_EXCEL_SIGNATURE)):
            pages += _sheets(member, label, score)
            continue
        try:
            pages.append(_text_page(member, label, score))
        except InputError:
            if len(members) == 1 or member.name.lower().endswith((".csv", ".tsv", ".txt")):
                raise
    if not pages:
        raise InputError(f"{label}: it holds no table. Give a CSV file or a workbook.")
    return pages


def chosen_page(pages: Sequence[Page], label: str, choice: Choice) -> Page:
    """The one that the user names, or else the one that has the most of the expected columns."""
    if choice.sheet and pages[0].title:
        by_title = {page.title: page for page in pages}
        return by_title[known_name("sheet", choice.sheet, by_title, label)]
    best = max(pages, key=rank)
    others = [page for page in pages if page is not best and page.score]
    close = (page for page in others if 2 * page.score >= best.score)
    rivals = [page for page in close if not page.is_hidden or rank(page) == rank(best)]
    fix = ", or ".join(filter(None, ("Keep one", choice.hint("sheet", "NAME"))))
    if tied := [page for page in rivals if rank(page) == rank(best)]:
        titles = listed(shown(page.title) for page in (best, *tied))
        raise InputError(f"{label}: the sheets {titles} each hold a table. {fix}.")
    if rivals:
        advise("rival-sheet", file=label, sheet=shown(best.title), others=_titles(rivals), fix=fix)
    elif others:
        advise("unread-sheets", file=label, sheet=shown(best.title), others=_titles(others))
    return best


def rank(page: Page) -> tuple[int, bool]:
    """A page that is higher in this is more likely to be the table."""
    return page.score, not page.is_hidden


def _titles(pages: Sequence[Page]) -> str:
    return listed(f"'{shown(page.title)}'" for page in pages)


def _sheets(member: Member, label: str, score: Score) -> Iterator[Page]:
    from tbmodels.tables.workbooks import sheets_of  # its libraries are slow to import

    for sheet in sheets_of(member.content, label):
        title, top = "/".join(filter(None, (member.name, sheet.title))), sheet.top()
        yield Page(title, sheet.is_hidden, top, score(top), ".", partial(sheet.lines, label))


def _text_page(member: Member, label: str, score: Score) -> Page:
    """Split by the separator that shows the best header."""
    label = f"{label}, {shown(member.name)}" if member.name else label
    # No-break spaces and decomposed accents look like the usual ones, so they must match them.
    text = unicodedata.normalize("NFC", decode(member.content, label)).replace("\xa0", " ")
    # R's write.table separates with spaces unless told otherwise, and quotes the header.
    is_from_r = re.match(r'"[^"\n]*" "', text)

    def page(delimiter: str) -> Page:
        top = list(islice(_split(text, delimiter, label), HEADER_SEARCH_ROWS))
        lines = partial(_all_lines, text, delimiter, label)
        return Page(member.name, False, top, score(top), DELIMITERS[delimiter], lambda _: lines())

    seen = (own for own in DELIMITERS if own == "," or (is_from_r if own == " " else own in text))
    pages = list(map(page, seen))
    best = max(pages, key=lambda own: own.score)
    return best if best.score else max(pages, key=lambda own: len(widest_row(own)))


def widest_row(page: Page) -> list[str]:
    """The likeliest header, where none is known."""
    rows = (list(dict.fromkeys(filter(None, cells))) for _, cells in page.top)
    return max(rows, key=len, default=[])


def _split(text: str, delimiter: str, label: str) -> Iterator[Line]:
    reader = csv.reader(chain(io.StringIO(text), [END]), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if cells != [END]:
                yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error:
        raise _never_ends(label, reader.line_num) from None


def _all_lines(text: str, delimiter: str, label: str) -> list[Line]:
    lines = list(_split(text, delimiter, label))
    if lines and any(cell.endswith(END) for cell in lines[-1][1]):
        raise _never_ends(label, lines[-2][0] + 1 if len(lines) > 1 else 1)
    return lines


def _never_ends(label: str, line: int) -> InputError:
    return InputError(f"{label}, line {line}: a cell never ends. Close its quotes.")
