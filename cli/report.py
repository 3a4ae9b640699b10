"""`tbmodels report`."""

from pathlib import Path
from typing import Annotated

import typer

import tbmodels
from tbmodels.advice import advise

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
    options.option("--title", "Give the report this title, in place of a general one.", "TEXT"),
]
Place = Annotated[
    str | None,
    options.option("--place", "Name the place that the results are for, in the heading.", "TEXT"),
]
OutFile = Annotated[
    Path | None,
    options.option(
        "--out",
        "Write this .html file. By default, it is report.html in the result folder, or in the "
        "working folder for several results. For a CSV file, it goes beside that.",
        "FILE",
    ),
]


def report(
    results: Results,
    title: Title = None,
    place: Place = None,
    out: OutFile = None,
    quiet: options.Quiet = False,
    verbose: options.Verbose = False,
) -> None:
    """Write a brief on your results, as one HTML file.

    The file needs no network, and prints well.

    Example: tbmodels report fit effects --title "Screening in Kenya"
    """
    with as_command(quiet, verbose):
        path = tbmodels.report(results, title=title, place=place, out=out)
        advise("report-written", path=path)
