"""Noticing labels that join unrelated people into one unit, such as a household."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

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


def sizes_of(labels: Sequence[str], name: str) -> str:
    """For users to hold against what they know of their survey."""
    sizes = Counter(labels).values()
    return (
        f"{len(labels):,} people are in {len(sizes):,} {name}s, of {len(labels) / len(sizes):.1f} "
        f"on average and {max(sizes):,} at most."
    )


def doubtful_labels(grid: Grid, column: str) -> Iterator[str]:
    """Labels are compared as text. Any of these can be a real name, so none is refused."""
    lines: dict[str, int] = {}
    for (line, _), label in zip(grid.rows, grid.column(grid.header.index(column)), strict=True):
        lines.setdefault(label, line)
    labels = list(filter(None, lines))
    for is_doubtful, fix in (
        (_marks_missing, "If it means that the value is missing, remove those rows"),
        (ROUNDED.fullmatch, "If a spreadsheet has rounded a long number, save it again as text"),
    ):
        if label := next(filter(is_doubtful, labels), ""):
            yield (
                f"'{shown(label)}' in the column {column}, first on line {lines[label]}, is taken "
                f"as a name, so rows that have it are grouped together. {fix}."
            )
    spellings: dict[str, str] = {}
    for label in labels:
        number = WHOLE_NUMBER.fullmatch(label)
        if number and (first := spellings.setdefault(number[1].lstrip("0"), label)) != label:
            yield (
                f"'{shown(first)}' and '{shown(label)}' in the column {column} are kept apart. If "
                "they are the same, write them alike."
            )
            return


def _marks_missing(label: str) -> bool:
    return label.lower() in MISSING_CELLS or bool(SPREADSHEET_ERROR.fullmatch(label))


def restart_warning(
    grid: Grid, labels: Sequence[str], used: Collection[str], key: str, name: str, column: str
) -> str:
    """Of numbers that start again in each place; empty if there is no sign of that.

    `labels` has each row's value in `column`.
    """
    units = len(set(labels))
    for position, other in enumerate(grid.header):
        if not other or other in used:
            continue
        places = grid.column(position)
        pairs = {pair for pair in zip(places, labels, strict=True) if pair[0]}
        extra = len(pairs) - len({label for _, label in pairs})
        if extra and (PLACE.search(other) or _lists_in_blocks(other, places, len(pairs))):
            written = shown(grid.written_header[position])
            return (
                f"the same {column} appears with more than one {written}, and those rows are "
                f"merged. That makes {units:,} {name}s of {len(labels) / units:.1f} people on "
                f"average, in place of {units + extra:,} of {len(labels) / (units + extra):.1f}. "
                f'To keep them apart, set {key}.{name} = ["{written}", "{column}"]; if they do '
                f'belong together, set it to ["{column}"].'
            )
    stretches = [label for label, _ in groupby(labels)]
    # Rows in no order at all have as many stretches as rows.
    if units < len(stretches) <= 0.75 * len(labels):
        return (
            f"the same {column} appears in separate parts of the file, and those rows are merged. "
            f"That makes {units:,} {name}s, in place of {len(stretches):,}. If its numbers start "
            f"again in each place, add that column, and list both in {key}.{name}; if the rows do "
            f'belong together, set it to ["{column}"].'
        )
    return ""


def _lists_in_blocks(name: str, places: Sequence[str], units: int) -> bool:
    """Whether the file goes through this column's values in turn, with several units in each."""
    blocks = [place for place, _ in groupby(places)]
    return len(blocks) == len(set(blocks)) <= units / 2 and not OF_A_PERSON.search(name)
