"""Writing files so that each appears whole or not at all."""

import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TextIO, TypeAlias

from tbmodels.core.errors import InputError, RunError

PARTIAL_SUFFIX = ".partial"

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


def write_whole(
    files: Mapping[Path, Content], before_replacing: Callable[[], None] | None = None
) -> None:
    """Write every file aside, and only then move them into place, in order."""
    aside = {path: path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}") for path in files}
    path = next(iter(files))
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _write(aside[path], content)
        if before_replacing:
            before_replacing()
        for path in files:
            aside[path].replace(path)
    except OSError as error:
        raise RunError(
            f"{path}: could not be written ({error.strerror}). Mend that, and run the same "
            "command again."
        ) from None
    finally:
        for partial in aside.values():
            with suppress(OSError):
                partial.unlink()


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
