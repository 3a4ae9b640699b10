"""What a notebook shows: a table as HTML, and a bar while a job runs."""

import sys
import time
from html import escape
from typing import Any

from tbmodels.messages.formatting import number
from tbmodels.results.interval_notes import intervals_explained
from tbmodels.tables.output import Table

MOST_ROWS, ROWS_AT_EACH_END = 60, 10
SECONDS_BETWEEN_UPDATES = 0.2


def table_html(table: Table) -> str:
    """With its own columns' names, since those are what the next line of code needs."""
    count, context = len(table), table.context
    whole = count <= MOST_ROWS
    parts = [slice(None)] if whole else [slice(ROWS_AT_EACH_END), slice(-ROWS_AT_EACH_END, None)]
    gap = _row("td", ["…"] * len(table.columns))
    body = gap.join("".join(_row("td", row.values()) for row in table.rows(own)) for own in parts)
    ranges = intervals_explained(table) if count and "interval" in table.columns else []
    told = [f"<b>Warning:</b> {_text(text)}" for text in context.warnings]
    told += map(_text, [*ranges, *context.notes, *context.caveats])
    size = f"{count:,} row{'s' * (count != 1)}"
    return (
        f"<table><thead>{_row('th', table.columns)}</thead><tbody>{body}</tbody></table>"
        f"<p>{size}</p><ul>{''.join(f'<li>{text}</li>' for text in told)}</ul>"
    )


def _row(tag: str, cells: Any) -> str:
    return f"<tr>{''.join(f'<{tag}>{_text(number(cell))}</{tag}>' for cell in cells)}</tr>"


def _text(text: str) -> str:
    """A notebook would set what stands between two dollar signs as mathematics."""
    return escape(text).replace("$", "<span>$</span>")


def in_a_notebook() -> bool:
    """IPython is not imported for this: a kernel has it already."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class NotebookProgress:
    """A `progress` that needs no widget. The bar goes when its stage is done."""

    def __init__(self) -> None:
        self._shown: Any = None
        self._last_update = 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if 0 < done < total and now - self._last_update < SECONDS_BETWEEN_UPDATES:
            return
        self._last_update, label = now, f"{stage}: {done / max(total, 1):.0%}"
        bar = f'<progress value="{done}" max="{total}"></progress> {_text(label)}'
        content = {"text/html": bar * (done < total), "text/plain": label * (done < total)}
        if self._shown:
            self._shown.update(content, raw=True)
        else:
            self._shown = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
