"""Noticing labels that join unrelated people into one unit, such as a household."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby

from tbmodels.advice import advise
from tbmodels.files.input_checks import shown
from tbmodels.tables.headers import Grid
from tbmodels.tables.reader import MISSING_CELLS

PLACE = re.compile(
    r"comm|^com_?(id|no|code)|cluster|village|district|region|province|country|county|site|ward"
    r"|zone|area|town|city|parish|block|compound|settlement|(^|_)(ea|psu|sea)(_|id|$)|^hv001$"
)
ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d+")
WHOLE_NUMBER = re.compile(r"(\d+)(\.0+)?")
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
# A file may be sorted by one of these, and they rightly differ within a household.
OF_A_PERSON = re.compile(r"sex|gender|male|age|relat|member|person|line|hiv|status|adult|child")


def report_sizes(labels: Sequence[str], name: str, file: str) -> None:
    """For users to hold against what they know of their survey."""
    people, sizes = len(labels), Counter(labels).values()
    count, mean, most = len(sizes), people / len(sizes), max(sizes)
    advise("group-sizes", file=file, people=people, groups=count, name=name, mean=mean, most=most)


def report_doubtful_labels(grid: Grid, column: str, file: str) -> None:
    """Labels are compared as text. Any of these can be a real name, so none is refused."""
    lines: dict[str, int] = {}
    for (line, _), label in zip(grid.rows, grid.column(grid.header.index(column)), strict=True):
        lines.setdefault(label, line)
    labels = list(filter(None, lines))
    for is_doubtful, doubt in ((_marks_missing, "missing"), (ROUNDED.fullmatch, "rounded")):
        if label := next(filter(is_doubtful, labels), ""):
            where = f"{file}, line {lines[label]}, column {column}"
            advise("doubtful-label", where=where, label=shown(label), doubt=f"a {doubt} value")
    spellings: dict[str, str] = {}
    for label in labels:
        number = WHOLE_NUMBER.fullmatch(label)
        if number and (first := spellings.setdefault(number[1].lstrip("0"), label)) != label:
            where = f"{file}, column {column}"
            advise("kept-apart", where=where, first=shown(first), second=shown(label))
            return


def _marks_missing(label: str) -> bool:
    return label.lower() in MISSING_CELLS or bool(SPREADSHEET_ERROR.fullmatch(label))


def report_restarts(
    grid: Grid, labels: Sequence[str], used: Collection[str], key: str, column: str, file: str
) -> None:
    """Warn if the `labels` in `column` seem to start again in each place. `key` names it."""
    units = len(set(labels))

    def warn(sign: str, apart: int, place: str) -> None:
        fix = f'{key} = ["{place}", "{column}"]'
        advise("numbers-restart", file=file, sign=sign, merged=units, apart=apart, setting=fix)

    for position, other in enumerate(grid.header):
        if not other or other in used:
            continue
        places = grid.column(position)
        pairs = {pair for pair in zip(places, labels, strict=True) if pair[0]}
        extra = len(pairs) - len({label for _, label in pairs})
        if extra and (PLACE.search(other) or _lists_in_blocks(other, places, len(pairs))):
            written = shown(grid.written_header[position])
            warn(f"one {column} has more than one {written}", units + extra, written)
            return
    stretches = len(list(groupby(labels)))
    # Rows in no order at all have as many stretches as rows.
    if units < stretches <= 0.75 * len(labels):
        warn(f"one {column} is in separate parts of the file", stretches, "PLACE")


def _lists_in_blocks(name: str, places: Sequence[str], units: int) -> bool:
    """Whether the file goes through this column's values in turn, with several units in each."""
    blocks = [place for place, _ in groupby(places)]
    return len(blocks) == len(set(blocks)) <= units / 2 and not OF_A_PERSON.search(name)
