"""`tbmodels report`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

import tbmodels

from . import options
from .terminal.exits import as_command

Results = Annotated[
    list[Path],
    typer.Argument(
        help="One or more result folders, or CSV files of commands. Give - for standard input.",
        show_default=False,
    ),
]
Title = Annotated[
    str | None,
    options.option("--title", "The report's title. By default it says what and where.", "TEXT"),
]
Place = Annotated[
    str | None,
    options.option("--place", "Name the place, if the results do not or you prefer.", "TEXT"),
]
OutFile = Annotated[
    Path | None,
    options.option(
        "--out",
        "The .html file to write. For one result, it is by default report.html in the folder, or "
        "beside the CSV file.",
        "FILE",
    ),
]


def report(
    results: Results,
    title: Title = None,
    place: Place = None,
    out: OutFile = None,
    quiet: options.Quiet = False,
) -> None:
    """Write a brief on your results, as one HTML file that needs no network and prints well.

    Example: tbmodels report fit effects costs --title "Screening in Kenya" --out brief.html
    """
    with as_command(quiet):
        path = tbmodels.report(results, title=title, place=place, out=out)
        logging.getLogger("tbmodels").info("The report is %s.", path)
