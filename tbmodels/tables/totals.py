"""Rows that sum up the others, in a table whose rows are items such as sites or runs."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tbmodels.advice import advise
from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.tables.headers import Grid
from tbmodels.tables.numbers import readings_of

# The columns that say which item a row is. A scenario may well be called "all".
ITEM_COLUMNS = ("name", "household", "member", "run")
SUMMARY = re.compile(
    r"(.*[\W_])?(sub)?totals?([\W_].*)?|\W*(sum|all|overall|mean|average|median|totaal|gesamt)\W*",
    re.IGNORECASE,
)
# A site may be called SE or Max, but a run or a member is not.
NUMBERED_COLUMNS = ("member", "run")
STATISTIC = re.compile(
    r"s[de]|std|stdev|var(iance)?|min(imum)?|max(imum)?|[\d.,]+ ?%", re.IGNORECASE
)
# These could be names, such as All Saints, so only the numbers can tell.
PERHAPS_SUMMARY = re.compile(r"(all|sum|overall|combined|whole|pooled)([\W_]\D*)?", re.IGNORECASE)


def without_totals(grid: Grid, item_columns: Mapping[str, str], label: str) -> Grid:
    """A row is left out if its name and its numbers both show a total. A name alone is refused.

    `item_columns` has the file's headings for those of `ITEM_COLUMNS` that the table may have.
    """
    if not item_columns:
        return grid
    # pandas and R put a row's name in a column with no heading.
    places = [at for at, name in enumerate(grid.header) if name in item_columns or not (at or name)]
    suspects, statistics = dict[int, str](), set[int]()
    for place in places:
        is_numbered = item_columns.get(grid.header[place]) in NUMBERED_COLUMNS
        for row, name in enumerate(grid.column(place)):
            if is_numbered and STATISTIC.fullmatch(name):
                statistics.add(row)
                suspects.setdefault(row, name)
            elif SUMMARY.fullmatch(name) or PERHAPS_SUMMARY.fullmatch(name):
                suspects[row] = name
    if len(suspects) == len(grid.rows):  # there is nothing for them to sum up
        return grid
    totals = set()
    for row, name in suspects.items():
        where = f"{label}, line {grid.rows[row][0]}"
        columns = (grid.column(at) for at in range(len(grid.header)) if at not in places)
        if any(_is_sum(column, row) for column in columns):
            advise("total-left-out", where=where, name=shown(name))
            totals.add(row)
        elif SUMMARY.fullmatch(name) or row in statistics:
            raise InputError(
                f"{where}: '{shown(name)}' looks like a summary of other rows. Delete the row, or "
                "if it is no summary, give it another name."
            )
    return replace(grid, rows=[own for row, own in enumerate(grid.rows) if row not in totals])


def _is_sum(column: Sequence[str], row: int) -> bool:
    readings = [readings_of(cell) for cell in column]
    for mark in readings[row]:
        total, parts = float(readings[row][mark]), [float(own.get(mark, 0)) for own in readings]
        if total > 1 and sum(map(bool, parts)) > 2 and math.isclose(sum(parts), 2 * total):
            return True
    return False
