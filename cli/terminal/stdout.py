"""Sending a result to stdout: CSV, TSV or JSON for programs, and a table for people."""

import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from ..options import OutputFormat

if TYPE_CHECKING:
    from tbmodels.tables.output import Table


def utf8_stdout() -> TextIO:
    """UTF-8 with LF line ends, whatever the locale and the system."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            encoding="utf-8", errors="backslashreplace", newline="\n", write_through=False
        )
    return sys.stdout


def print_table(
    table: "Table",
    form: OutputFormat | None,
    show: "Callable[[Table], None]",
    out: Path | None = None,
) -> None:
    """By default, `show` draws it at a terminal, and anything else gets CSV."""
    from tbmodels.results.folders import names_a_file

    if form is None and out and names_a_file(out):
        return
    form = form or (OutputFormat.table if sys.stdout.isatty() else OutputFormat.csv)
    if form is OutputFormat.table:
        show(table)
    elif form is OutputFormat.json:
        table.write_json(utf8_stdout())
    elif form is OutputFormat.tsv:
        table.write_tsv(utf8_stdout())
    else:
        table.write_csv(utf8_stdout())
