"""Writing files so that each appears whole or not at all."""

import os
import re
import secrets
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, Self, TextIO, TypeAlias

from tbmodels.core.errors import InputError, RunError

PARTIAL = re.compile(r"\.(?P<name>.+)\.\d+\.partial")

Content: TypeAlias = str | bytes | Callable[[TextIO], None]


def check_writable(path: Path, option: str, is_folder: bool = False) -> None:
    """Refuse, before any work and without making anything, a path that cannot be written."""
    try:
        if path.exists() and path.is_dir() != is_folder:
            kind, other = ("folder", "file") if is_folder else ("file", "folder")
            raise InputError(f"{option} {path}: this is a {other}. Name a {kind}.")
        candidates = [path, *path.absolute().parents] if is_folder else path.absolute().parents
        tempfile.TemporaryFile(dir=next(filter(Path.exists, candidates))).close()
    except OSError as error:
        raise InputError(
            f"{option} {path}: cannot be written ({error.strerror}). Choose another place."
        ) from None


def is_same_file(one: Path | str, other: Path) -> bool:
    """Through any link, and however the paths are written."""
    try:
        return other.samefile(one)
    except OSError:
        return False


class Staging:
    """Files that are written aside, and moved into place only when all of them are whole."""

    def __init__(self) -> None:
        self._aside: dict[Path, Path] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        for partial in self._aside.values():
            with suppress(OSError):
                partial.unlink()

    def add(self, path: Path, content: Content) -> Path:
        """Returns where the content is for now."""
        # Not the process number, which machines that share a disk can have in common.
        partial = path.with_name(f".{path.name}.{secrets.randbelow(10**9)}.partial")
        self._aside[path] = partial
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            _write(partial, content)
        return partial

    def put_in_place(self) -> None:
        """In the order in which they were added."""
        for path, partial in self._aside.items():
            with writing(path):
                partial.replace(path)


def write_whole(files: Mapping[Path, Content]) -> None:
    """None is put in place until all are written."""
    with Staging() as staging:
        for path, content in files.items():
            staging.add(path, content)
        staging.put_in_place()


def remove_partials(folder: Path, names: Collection[str]) -> None:
    """Those of these files that a killed command left. The caller holds the folder's lock."""
    for file in folder.glob(".*.partial"):
        if (partial := PARTIAL.fullmatch(file.name)) and partial["name"] in names:
            with suppress(OSError):
                file.unlink()


def set_aside(path: Path) -> Path:
    """Rename a file that is in the way, and that may be the user's."""
    names = (f"{path.stem}.kept-{number}{path.suffix}" for number in count(1))
    kept = next(free for free in map(path.with_name, names) if not os.path.lexists(free))
    with writing(kept):
        return path.rename(kept)


def start_of(path: Path, size_bytes: int = 4096) -> bytes:
    """With LF line ends, to look for a marker in. Empty if it is not a file that can be read."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(size_bytes).replace(b"\r\n", b"\n")
    return b""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's failure to write into a RunError that names the path."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"{path}: could not be written ({error.strerror}). Mend that, and run the same "
            "command again."
        ) from None


def _write(path: Path, content: Content) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        if isinstance(content, bytes):
            stream.buffer.write(content)
        elif isinstance(content, str):
            stream.write(content)
        else:
            content(stream)
        stream.flush()
        os.fsync(stream.fileno())
