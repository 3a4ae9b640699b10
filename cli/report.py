"""`tbmodels report`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

import tbmodels

from . import options
from .terminal.exits import as_command

Results = Annotated[
    Path,
    typer.Argument(
        help="A result folder, or the CSV of a command; - is standard input.", show_default=False
    ),
]
OutFile = Annotated[
    Path | None,
    options.option("--out", "The .html file; by default in the folder, or beside the CSV.", "FILE"),
]


def report(results: Results, out: OutFile = None, quiet: options.Quiet = False) -> None:
    """Turn results into one HTML file, which needs no network and prints well.

    Example: tbmodels report fit --out fit.html
    """
    with as_command(quiet):
        logging.getLogger("tbmodels").info("The report is %s.", tbmodels.report(results, out=out))
