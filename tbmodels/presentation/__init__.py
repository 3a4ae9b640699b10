"""What a reader sees of a result. Each part is imported when it is first used, as it is slow."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tbmodels.presentation.plots.style import Plot
    from tbmodels.tables.output import Table


def plot(table: "Table", path: Path | None) -> "Plot":
    """What `Table.plot` does."""
    from tbmodels.presentation.plots.figures import figure_of

    return figure_of(table, path)


def html(table: "Table") -> str:
    """What a notebook shows of a table."""
    from tbmodels.presentation.notebooks import table_html

    return table_html(table)
