"""Noticing labels that join unrelated people into one unit, such as a household."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby

from tbmodels.io.bounds import shown
from tbmodels.io.grids import Grid
from tbmodels.io.table_reader import MISSING_CELLS

PLACE = re.compile(
    r"comm|^com_?(id|no|code)|cluster|village|district|region|province|country|county|site|ward"
    r"|zone|area|town|city|parish|block|compound|settlement|(^|_)(ea|psu|sea)(_|id|$)|^hv001$"
)
# A file may be sorted by one of these, and they rightly differ within a household.
OF_A_PERSON = re.compile(r"sex|gender|male|age|relat|member|person|line|hiv|status|adult|child")


def missing_label_warning(grid: Grid, column: str) -> str:
    """A mark such as NA can be a real name, so it is not refused."""
    position = grid.header.index(column)
    cells = ((line, "".join(own[position : position + 1])) for line, own in grid.rows)
    marked = [(line, cell) for line, cell in cells if cell and cell.lower() in MISSING_CELLS]
    if not marked:
        return ""
    line, mark = marked[0]
    return (
        f"'{mark}' in the column {column}, first on line {line}, is taken as a name, so rows that "
        "have it are grouped together. If it means that the value is missing, remove those rows."
    )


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
        places = ["".join(cells[position : position + 1]) for _, cells in grid.rows]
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
