"""Noticing labels that start again in each place, which join unrelated rows into one unit."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby

from tbmodels.io.bounds import shown
from tbmodels.io.grids import Grid

PLACE = re.compile(
    r"comm|^com_?(id|no|code)|cluster|village|district|region|province|country|county|site|ward"
    r"|zone|area|town|city|parish|block|compound|settlement|(^|_)(ea|psu|sea)(_|id|$)|^hv001$"
)
# A file may be sorted by one of these, and they rightly differ within a household.
OF_A_PERSON = re.compile(r"sex|gender|male|age|relat|member|person|line|hiv|status|adult|child")


def restart_warning(
    grid: Grid, labels: Sequence[str], used: Collection[str], key: str, name: str, column: str
) -> str:
    """Empty if there is no sign of it. `labels` has each row's value in `column`."""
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
