"""`tbmodels validate`."""

from pathlib import Path
from typing import Annotated

import typer

from tbmodels.core.errors import InputError

from . import options
from .terminal.display import show_plain
from .terminal.exits import as_command
from .terminal.stdout import print_table

File = Annotated[
    Path | None,
    typer.Argument(
        metavar="FILE",
        help="Check this file. You can name it with --params instead.",
        show_default=False,
    ),
]


def validate(
    file: File = None,
    model: options.Model = None,
    params: options.Params = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    form: options.Format = None,
    quiet: options.Quiet = False,
    verbose: options.Verbose = False,
) -> None:
    """Check a parameter file, a policy file or a file of costs.

    No model is run. A parameter file's scenarios, variants, priors and targets are checked too. A
    policy file is checked in every model, unless --model names one.

    Example: tbmodels validate mine.toml
    """
    with as_command(quiet, verbose):
        if file and params:
            raise InputError("Name the file once: with --params, or without.")
        from tbmodels.api import validation

        check = validation.validate_parameters if model and params else validation.validate
        table = check(model, params or file, options.changes(settings), variant or [])
        print_table(table, form, show_plain)
