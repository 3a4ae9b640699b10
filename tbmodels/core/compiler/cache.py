"""Where compiled kernels are kept between runs.

numba's own cache looks only at the file that defines a function, so it misses a change to a
function or constant elsewhere. It fails where site-packages and HOME are read-only, and it runs
whatever machine code it finds in its files.
"""

import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from platformdirs import user_cache_path

from tbmodels.advice import advise
from tbmodels.core.compiler.fingerprint import fingerprint, package_source

CORE_FOLDER = Path(__file__).parent.parent
UNUSED_CACHE_SECONDS = 30 * 24 * 3600
FOLDER_NAME = re.compile(r"kernels-[0-9a-f]{20}")
MARKER = "made-by-tbmodels.txt"
MARKER_TEXT = (
    "tbmodels keeps compiled kernels here, and removes this folder after 30 days unused.\n"
)
SETTINGS = ("BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT")


@cache
def kernels_folder() -> Path | None:
    """The writable folder that all kernels share, which is named by what compiles them."""
    return _folder_named_by(*Path(__file__).parent.glob("*.py"))


@cache
def cache_folder(package: Path) -> Path | None:
    """A writable folder for a package's own use, named by its source and the core's."""
    return _folder_named_by(*CORE_FOLDER.rglob("*.py"), *package.glob("*.py"))


def _folder_named_by(*sources: Path) -> Path | None:
    digest = hashlib.sha256(" ".join(_compiler_and_processor()).encode())
    for source in sorted(sources):
        digest.update(source.read_bytes())
    root = Path(os.environ.get("TBMODELS_CACHE_DIR") or user_cache_path("tbmodels"))
    folder = root / f"kernels-{digest.hexdigest()[:20]}"
    try:
        if not (folder / MARKER).exists():
            folder.mkdir(parents=True, exist_ok=True)
            (folder / MARKER).write_text(MARKER_TEXT, encoding="utf-8")
            _remove_unused(root)
        tempfile.TemporaryFile(dir=folder).close()
        folder.touch()
    except OSError:
        return None
    return folder


def _compiler_and_processor() -> Iterator[str]:
    """Machines of several kinds can share one home folder."""
    yield from (sys.version, np.__version__, numba.__version__, llvmlite.__version__)
    yield from (str(getattr(numba.config, name, None)) for name in SETTINGS)
    yield from (binding.get_process_triple(), binding.get_host_cpu_name())
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor
        yield binding.get_host_cpu_features().flatten()


def _is_unused(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > UNUSED_CACHE_SECONDS


def _remove_unused(root: Path) -> None:
    for folder in root.iterdir():
        with suppress(OSError):
            is_ours = FOLDER_NAME.fullmatch(folder.name) and (folder / MARKER).is_file()
            if is_ours and _is_unused(folder):
                shutil.rmtree(folder)


def cache_in(folder: Path, compiled: Any) -> None:
    """Keep a numba function's machine code in this folder, under its fingerprint."""
    package_source(compiled.py_func)  # now, before its files can be edited
    _enable_caching(folder, compiled)
    try:
        _seal_files(folder, compiled)
    except (AttributeError, ImportError):
        # This numba has other internals. Its own cache is safe in a folder that any edit renames.
        name = fingerprint(compiled, (), all_source=True) or uuid4().hex
        _enable_caching(folder / name[:20], compiled)


def _enable_caching(folder: Path, compiled: Any) -> None:
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual_folder


def _seal_files(folder: Path, compiled: Any) -> None:
    from numba.core.serialize import dumps

    usual_cache = compiled._cache
    save, _ = usual_cache.save_overload, usual_cache._cache_file

    def save_if_possible(signature: Any, code: Any) -> None:
        # A full disk costs a recompile next time; it need not cost this run.
        with suppress(OSError):
            save(signature, code)

    usual_cache._cache_file = _SealedFiles(folder, compiled, dumps)
    usual_cache.save_overload = save_if_possible


class _SealedFiles:
    """Stands in for the files of one kernel's cache, and checks code against a hash before use."""

    def __init__(self, folder: Path, compiled: Any, dumps: Any) -> None:
        self._folder, self._compiled, self._dumps = folder, compiled, dumps

    def flush(self) -> None:
        """numba asks for this before it recompiles, but a changed kernel has another file."""

    def save(self, key: Any, code: Any) -> None:
        if not (file := self._file(key)):
            return
        packed = self._dumps((key, code))
        # Several jobs can save at once, and none may see part of a file.
        unfinished = self._folder / f"{uuid4().hex}.kernel"
        try:
            unfinished.write_bytes(_seal(file, packed) + packed)
            unfinished.replace(file)
        finally:
            unfinished.unlink(missing_ok=True)
        for other in filter(_is_unused, self._folder.glob("*.kernel")):
            other.unlink()

    def load(self, key: Any) -> Any:
        """None makes numba compile the kernel."""
        if not (file := self._file(key)):
            return None
        try:
            content = file.read_bytes()
            os.utime(file)
        except OSError:
            return None
        packed = content[hashlib.sha256().digest_size :]
        if content != _seal(file, packed) + packed:
            advise("damaged-kernel", folder=self._folder)
            return None
        with suppress(Exception):  # a class that it names may have gone
            saved_key, code = pickle.loads(packed)
            # numba tells apart types that a fingerprint cannot, such as those of functions.
            return code if saved_key == key else None
        return None

    def _file(self, key: Any) -> Path | None:
        digest = fingerprint(self._compiled, key)[:32]
        return self._folder / f"{self._compiled.__name__}-{digest}.kernel" if digest else None


def _seal(file: Path, packed: bytes) -> bytes:
    return hashlib.sha256(f"{file.parent.name}/{file.name}".encode() + packed).digest()
