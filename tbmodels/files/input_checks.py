"""Limits on the shape of any input, which are checked before code that recurses or converts."""

from collections.abc import Iterator, Mapping
from typing import Any

from tbmodels.core.errors import InputError
from tbmodels.messages.names import CONTROL_CHARACTER, escaped

DEEPEST = 32
LARGEST_INTEGER = 2**63 - 1
TOO_DEEP = f"tables and lists are nested deeper than the limit of {DEEPEST}. Check the brackets."
TOO_LARGE = f"a whole number is beyond the limit of {LARGEST_INTEGER:,}. Check its digits."
# Keys and columns whose text is never the name of anything, and so may run over lines.
FREE_TEXT = ("description", "source", "status", "constraints", "reason")
LONGEST_SHOWN = 60


def shown(text: str, longest: int = LONGEST_SHOWN) -> str:
    """Users' text for a message: on one line, and not too long."""
    return escaped(text if len(text) <= longest else f"{text[:longest]}...")


def check_bounds(document: Mapping[str, Any], label: str) -> None:
    for path, value in _everything_in(document, label):
        if isinstance(value, int) and abs(value) > LARGEST_INTEGER:
            raise InputError(f"{label}: {shown('.'.join(path))}: {TOO_LARGE}")


def check_printable(name: str, where: str) -> None:
    if found := CONTROL_CHARACTER.search(name):
        raise InputError(
            f"{where}: '{shown(name)}' holds the control character {shown(found[0])}. A name or "
            "a path may have no line break, tab or other control character. Remove it; in a "
            "Windows path, write / in place of \\."
        )


def _everything_in(
    document: Mapping[str, Any], label: str
) -> Iterator[tuple[tuple[str, ...], Any]]:
    pending: list[tuple[tuple[str, ...], int, Any]] = [((), 0, document)]
    while pending:
        path, depth, value = pending.pop()
        if depth > DEEPEST:
            raise InputError(f"{label}: {shown('.'.join(path))}: {TOO_DEEP}")
        yield path, value
        if isinstance(value, Mapping):
            # A key with dots is opened into tables, unless it is a file's name in a manifest.
            opens = path != ("inputs",)
            pending += [
                ((*path, str(key)), depth + 1 + opens * str(key).count("."), child)
                for key, child in value.items()
            ]
        elif isinstance(value, list | tuple):
            pending += [(path, depth + 1, child) for child in value]
