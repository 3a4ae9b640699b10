"""Mending the names in a document that hold a control character, as format 1 allows."""

import re
from operator import is_
from typing import Any

from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import FREE_TEXT, check_printable, shown
from tbmodels.messages.names import CONTROL_CHARACTER, mended

# In a path, a control character comes from a backslash that TOML has read, as in "C:\temp\a.csv".
PATH = re.compile(r"\.(csv|tsv|txt|xlsx?|toml|zip|gz)$|^[a-z]:[\x00-\x1f]", re.IGNORECASE)


def with_names_mended(value: Any, label: str, key: str = "") -> Any:
    """The same object, if it needs no mending. `key` is the dotted key that holds it."""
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
