"""Keeping the names that Tab offers, because loading a model takes about a second."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

import tbmodels
from tbmodels.files.writing import write_whole

Names = dict[str, list[str]]

FILE_NAME = "tbmodels-completion.json"
MOST_ENTRIES = 30


def recall(source: dict[str, str]) -> Names | None:
    """Nothing, if the code or any file has changed since."""
    with suppress(OSError, LookupError, TypeError):
        entry = _entries()[_key(source)]
        if all(_stamp(path) == entry["files"][path] for path in entry["files"]):
            names: Names = entry["names"]
            return names
    return None


def remember(source: dict[str, str], names: Names, files: list[str]) -> None:
    with suppress(OSError, tbmodels.RunError, tbmodels.InputError):
        stamps = {str(Path(path).absolute()): _stamp(path) for path in files}
        others = [pair for pair in _entries().items() if pair[0] != _key(source)]
        entries = [*others, (_key(source), {"files": stamps, "names": names})]
        write_whole({_path(): json.dumps(dict(entries[-MOST_ENTRIES:]))})


def _path() -> Path:
    return Path(os.environ.get("TBMODELS_CACHE_DIR") or user_cache_path("tbmodels")) / FILE_NAME


def _key(source: dict[str, str]) -> str:
    return json.dumps([tbmodels._imported_source, source], sort_keys=True)


def _stamp(path: str) -> list[int]:
    status = Path(path).stat()
    return [status.st_mtime_ns, status.st_size]


def _entries() -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(_path().read_bytes()))
    return {}
