"""Drawing a table that fits the terminal."""

import io
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from tbmodels.messages.formatting import number
from tbmodels.messages.intervals import NONE

if TYPE_CHECKING:
    from tbmodels.tables.output import Table

COLUMN_GAP, SCREEN_WIDTH = 2, 80
# A number or a range, which is set to the right and stays on one line.
FIGURE = re.compile(r"([-+\d.,%e]| (to|of) | or more| [a-z]+illion)*")
# Where a label may break: first between words, and if that is not enough, within a name.
BETWEEN_WORDS, WITHIN_NAMES = r"\s", r"\s|(?<=[.:_+-])"


def draw(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], caption: str = ""
) -> None:
    """Print a table. One that cannot fit without breaking a word is wider than the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal need not have a name's letters
    console, columns = Console(), _columns(header, rows)
    widths = _widths(columns, console.width)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.width = sum(widths) + COLUMN_GAP * (len(widths) - 1)
    for column, width in zip(columns, widths, strict=True):
        side: Any = "right" if _holds_figures(column) else "left"
        table.add_column(Text(_folded(column[0], width)), justify=side, width=width)
    for row in list(zip(*columns, strict=True))[1:]:
        table.add_row(*(Text(_folded(*pair)) for pair in zip(row, widths, strict=True)))
    # rich's own response to a closed pipe is to exit with 1.
    console.on_broken_pipe = _raise_broken_pipe  # type: ignore[method-assign]
    if title:
        console.print(Text(title, "bold"))
    console.print(table, crop=False)
    console.print(Text(caption, "dim"))


def fits(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bool:
    """Whether each row of this table would take one line."""
    from rich.console import Console

    widths = [_longest(column, r"\n") for column in _columns(header, rows)]
    return sum(widths) + COLUMN_GAP * (len(widths) - 1) <= Console().width


def range_caption(table: "Table") -> str:
    """A line on what the table's ranges show, if it has any."""
    from tbmodels.results.interval_notes import intervals_in_a_line

    has_ranges = any(kind not in (NONE, "") for kind in table.distinct("interval"))
    return f"{intervals_in_a_line(table, 'These', 2 * SCREEN_WIDTH)}\n" if has_ranges else ""


def _columns(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[Sequence[str]]:
    return list(zip(header, *(map(number, row) for row in rows), strict=True))


def _holds_figures(column: Sequence[str]) -> bool:
    return all(map(FIGURE.fullmatch, column[1:]))


def _longest(cells: Sequence[str], breaks: str) -> int:
    from rich.cells import cell_len

    return max((cell_len(piece) for cell in cells for piece in re.split(breaks, cell)), default=0)


def _widths(columns: Sequence[Sequence[str]], available: int) -> list[int]:
    """Narrow the widest columns until the table fits. Headers and text give way, not numbers."""
    widths = [_longest(column, r"\n") for column in columns]
    for breaks in (BETWEEN_WORDS, WITHIN_NAMES):
        least = [
            max(_longest(own, breaks), _longest(own[1:], r"\n") if _holds_figures(own) else 0)
            for own in columns
        ]
        while sum(widths) + COLUMN_GAP * (len(widths) - 1) > available:
            roomy = [index for index, width in enumerate(widths) if width > least[index]]
            if not roomy:
                break
            widths[max(roomy, key=widths.__getitem__)] -= 1
    return widths


def _folded(text: str, width: int) -> str:
    """Break lines at spaces, and a name that is too long after one of `. : _ + -`."""
    lines = []
    for paragraph in text.split("\n"):
        lines.append("")
        for word in re.split(r"(?<= )", paragraph):
            for piece in re.split(r"(?<=[.:_+-])", word) if len(word.rstrip()) > width else [word]:
                if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
                    lines.append("")
                lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def _raise_broken_pipe() -> None:
    raise BrokenPipeError
