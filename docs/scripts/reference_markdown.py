"""Turning the program's plain text into Markdown."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from pages import table

WIDTH = 110
CODE_OR_OPTION = re.compile(r"`[^`]*`|(--[a-z][a-z-]*)")


def marked(text: str) -> str:
    """Options become code, and a word such as <name> is kept from being read as HTML."""
    text = CODE_OR_OPTION.sub(lambda found: f"`{found[1]}`" if found[1] else found[0], text)
    return re.sub(r"<(?=\w+>)", r"\\<", text)


def paragraph(text: str) -> str:
    return textwrap.fill(marked(text), WIDTH, break_long_words=False, break_on_hyphens=False)


def grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return table(header, ([marked(cell).replace("|", r"\|") for cell in row] for row in rows))
