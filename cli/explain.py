"""`tbmodels explain`."""

import re
import shutil
import textwrap
from typing import Annotated

import typer

from tbmodels.advice.catalogue import catalogue
from tbmodels.messages.names import known_name

from . import completion
from .terminal.exits import as_command

WIDEST = 100

Code = Annotated[
    str | None,
    typer.Argument(
        metavar="CODE",
        help="The code that ends a warning or a note. By default, all codes are listed.",
        show_default=False,
        autocompletion=lambda ctx, incomplete: completion.among(*catalogue())(ctx, incomplete),
    ),
]


def explain(code: Code = None) -> None:
    """Say more about a warning or a note.

    Example: tbmodels explain unlike-rows
    """
    with as_command():
        if code is None:
            for name, entry in sorted(catalogue().items()):
                print(f"{entry.level:9}{name}")
            return
        name = known_name("code", code.strip("[] "), catalogue())
        level, text, why = catalogue()[name]
        sentence = re.sub(r"\{(\w+)[^}]*\}", lambda field: field[1].upper(), text)
        width = min(shutil.get_terminal_size().columns, WIDEST)
        # Some codes only pass on a sentence from a file or a model.
        for paragraph in (f"{name} ({level})", *([] if text == "{text}" else [sentence]), why):
            print(textwrap.fill(paragraph, width, break_on_hyphens=False), end="\n\n")
