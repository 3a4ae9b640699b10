"""What a notebook shows: a table as HTML, and a bar while a job runs."""

import sys
import time
from html import escape
from typing import Any

from tbmodels.messages.formatting import number
from tbmodels.presentation.cautions import warnings_in
from tbmodels.results.interval_notes import intervals_explained
from tbmodels.tables.output import Table

MOST_ROWS, ROWS_AT_EACH_END = 60, 10
SECONDS_BETWEEN_UPDATES = 0.2


def table_html(table: Table) -> str:
    """The table under its columns' own names, its warnings, and its other advice folded away."""
    count, context = len(table), table.context
    whole = count <= MOST_ROWS
    parts = [slice(None)] if whole else [slice(ROWS_AT_EACH_END), slice(-ROWS_AT_EACH_END, None)]
    gap = _row("td", ["…"] * len(table.columns))
    body = gap.join("".join(_row("td", row.values()) for row in table.rows(own)) for own in parts)
    ranges = intervals_explained(table) if count and "interval" in table.columns else []
    html = f"<table><thead>{_row('th', table.columns)}</thead><tbody>{body}</tbody></table>"
    html += "<p>1 row</p>" if count == 1 else f"<p>{count:,} rows</p>"
    html += "".join(f"<p><b>Warning:</b> {_text(text)}</p>" for text in warnings_in(context))
    if rest := [text for text in (*ranges, *context.every) if text not in warnings_in(context)]:
        items = "".join(f"<li>{_text(text)}</li>" for text in rest)
        html += f"<details><summary>Notes ({len(rest)})</summary><ul>{items}</ul></details>"
    return html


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
        if done >= total:
            bar = label = ""
        content = {"text/html": bar, "text/plain": label}
        if self._shown:
            self._shown.update(content, raw=True)
        else:
            self._shown = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
