"""What any input passes before other code sees it: limits on its shape, and printable names."""

import re
from collections.abc import Iterator, Mapping
from operator import is_
from typing import Any

from tbmodels.core.errors import InputError
from tbmodels.messages.names import CONTROL_CHARACTER, escaped, mended

DEEPEST = 32
LARGEST_INTEGER = 2**63 - 1
TOO_DEEP = f"tables and lists are nested deeper than the limit of {DEEPEST}. Check the brackets."
TOO_LARGE = f"a whole number is beyond the limit of {LARGEST_INTEGER:,}. Check its digits."
# Keys and columns whose text is never the name of anything, and so may run over lines.
FREE_TEXT = ("description", "source", "status", "constraints", "reason")
LONGEST_SHOWN = 60
# In a path, a control character comes from a backslash that TOML has read, as in "C:\temp\a.csv".
PATH = re.compile(r"\.(csv|tsv|txt|xlsx?|toml|zip|gz)$|^[a-z]:[\x00-\x1f]", re.IGNORECASE)


def shown(text: str, longest: int = LONGEST_SHOWN) -> str:
    """Users' text for a message: on one line, and not too long."""
    return escaped(text if len(text) <= longest else f"{text[:longest]}...")


def check_bounds(document: Mapping[str, Any], label: str) -> None:
    """Refuse nesting that is too deep, or a whole number that is too large."""
    for path, value in _everything_in(document, label):
        if isinstance(value, int) and abs(value) > LARGEST_INTEGER:
            raise InputError(f"{label}: {shown('.'.join(path))}: {TOO_LARGE}")


def check_printable(name: str, where: str) -> None:
    """Refuse a name or a path that holds a control character."""
    if found := CONTROL_CHARACTER.search(name):
        raise InputError(
            f"{where}: '{shown(name)}' holds the control character {shown(found[0])}. A name or "
            "a path may have no line break, tab or other control character. Remove it; in a "
            "Windows path, write / in place of \\."
        )


def with_names_mended(value: Any, label: str, key: str = "") -> Any:
    """With control characters written out; the same object if it has none. `key` holds it."""
    if isinstance(value, str):
        if not CONTROL_CHARACTER.search(value) or key.rpartition(".")[2].lower() in FREE_TEXT:
            return value
        if PATH.search(value):
            check_printable(value, f"{label}: {shown(key)}")
        return mended(value, label)
    if isinstance(value, list | tuple):
        entries = [with_names_mended(entry, label, key) for entry in value]
        return value if all(map(is_, entries, value)) else entries
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for written, child in value.items():
        name = mended(written, label) if isinstance(written, str) else written
        path = f"{key}.{name}" if key else name
        if name in table:
            raise InputError(
                f"{label}: {shown(path)}: two names differ only in how a control character is "
                "written. Rename one."
            )
        table[name] = with_names_mended(child, label, path)
    is_same = list(table) == list(value) and all(map(is_, table.values(), value.values()))
    return value if is_same else table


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
