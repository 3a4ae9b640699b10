"""How publishers write a number in a cell, and a year in a heading."""

import re
from typing import NamedTuple

from tbmodels.tables.numbers import readings_of
from tbmodels.tables.reader import MISSING_CELLS

NO_VALUE = MISSING_CELLS | {"..", "...", "…", "\u2013", "\u2014", "no data", "<na>"}
FOOTNOTE_MARKS = "*\u2020\u2021\u00a7\u00b9\u00b2\u00b3\u1d43\u1d47\u1d9c"
# As in "12 [10 - 14] (A footnote.)" and "12 (95% CI 10 to 14)".
BOUNDS = re.compile(
    r"[\[(] ?(?:95 ?% ?[a-z]{2,3}[:,]? ?)?(?P<lower>[<>]?[\d., %]{1,30}?)"
    r"(?:-|\u2013|\u2014|to|;|, )(?P<upper> ?[<>]?[\d., %]{1,30})[\])]",
    re.IGNORECASE,
)
YEAR = re.compile(r"(?<!\d)(19\d\d|2[01]\d\d|2200)(?!\d)")
# What R, pandas and publishers put around a year without changing what it means.
AROUND_YEAR = re.compile(
    r"(x|y|yr|year)?[ _]?(\.0|_0| ?\[yr\d{4}\]|-\d\d-\d\d([ t]00:00:00z?)?)?"
    r"[ _.(\[]*([a-f]|p|est|estimated?|prov|provisional|prelim|preliminary|proj|projected"
    r"|projection|revised)?[ _.)\]]*"
)


class Written(NamedTuple):
    """The parts of a cell, without its footnote."""

    number: str
    lower: str = ""
    upper: str = ""


def parts_of(cell: str) -> Written:
    """As in "12 [10 - 14] (A footnote.)"."""
    if cell[-1:].isdecimal() and "(" not in cell and "[" not in cell:  # most cells of a large file
        return Written(cell)
    number = re.split(r"[\[(]", cell, maxsplit=1)[0]
    if not number:
        return Written(cell)
    bounds = BOUNDS.match(cell, len(number))
    ends = (bounds["lower"].strip(), bounds["upper"].strip()) if bounds else ()
    return Written(number.strip().rstrip(FOOTNOTE_MARKS).strip(), *ends)


def digits_of(cell: str) -> str:
    """Without the marks of "<0.1" and ">98" either."""
    return parts_of(cell).number.lstrip("<> ")


def is_number(cell: str) -> bool:
    """With or without bounds and marks."""
    return cell.replace(".", "", 1).isdecimal() or bool(readings_of(digits_of(cell)))


def is_empty(cell: str) -> bool:
    """Whether it is blank, or any publisher's mark for no value."""
    return parts_of(cell).number.lower() in NO_VALUE


def beside_year(text: str) -> tuple[int, str] | None:
    """The first year in a text, and whatever else it says; None if it has no year."""
    if not (found := YEAR.search(text)):
        return None
    rest = (text[: found.start()] + text[found.end() :]).lower().strip(f" {FOOTNOTE_MARKS}")
    return int(found[0]), "" if AROUND_YEAR.fullmatch(rest) else rest.strip(" _.-")


def year_in(text: str) -> int | None:
    """As in 2022, YR2022, 2022* and 2024 (est.)."""
    year, rest = beside_year(text) or (None, "")
    return None if rest else year
