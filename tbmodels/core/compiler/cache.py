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
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from tbmodels.advice.uncoded import uncoded_note

CORE_FOLDER = Path(__file__).parent.parent
UNUSED_CACHE_SECONDS = 30 * 24 * 3600
FOLDER_NAME = re.compile(r"kernels-[0-9a-f]{20}")
MARKER = "made-by-tbmodels.txt"
MARKER_TEXT = (
    "tbmodels keeps compiled kernels here, and removes this folder after 30 days unused.\n"
)
SETTINGS = ("BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")


@cache
def cache_folder(package: Path) -> Path | None:
    """A writable folder for the kernels of a package, named by all that they can depend on."""
    digest = hashlib.sha256(" ".join(_compiler_and_processor()).encode())
    for source in sorted({*CORE_FOLDER.rglob("*.py"), *package.glob("*.py")}):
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
    yield from (numba.__version__, llvmlite.__version__)
    yield from (str(getattr(numba.config, name)) for name in SETTINGS)
    yield from (binding.get_process_triple(), binding.get_host_cpu_name())
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor
        yield binding.get_host_cpu_features().flatten()


def _remove_unused(root: Path) -> None:
    for folder in root.iterdir():
        with suppress(OSError):
            is_ours = FOLDER_NAME.fullmatch(folder.name) and (folder / MARKER).is_file()
            if is_ours and time.time() - folder.stat().st_mtime > UNUSED_CACHE_SECONDS:
                shutil.rmtree(folder)


def cache_in(folder: Path, compiled: Any) -> None:
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual_folder
    compiled._cache._cache_file = _SealedFiles(compiled._cache._cache_file, folder)
    save = compiled._cache.save_overload

    def save_if_possible(signature: Any, code: Any) -> None:
        # A full disk costs a recompile next time; it need not cost this run.
        with suppress(OSError):
            save(signature, code)

    compiled._cache.save_overload = save_if_possible


class _SealedFiles:
    """Stands in for the files of one kernel's cache, and checks code against a hash before use."""

    def __init__(self, files: Any, folder: Path) -> None:
        self._files, self._folder = files, folder

    def flush(self) -> None:
        self._files.flush()

    def save(self, key: Any, code: Any) -> None:
        packed = dumps((key, code))
        sealed = (self._seal(packed), packed)
        try:
            self._files.save(key, sealed)
        except Exception:  # the index is damaged, so begin a new one
            self._files.flush()
            self._files.save(key, sealed)

    def load(self, key: Any) -> Any:
        """None makes numba compile the kernel."""
        with suppress(Exception):  # a damaged pickle can raise anything
            if (sealed := self._files.load(key)) is None:
                return None
            seal, packed = sealed
            if seal == self._seal(packed):
                # Two jobs that save at once can leave the index pointing at the other's code.
                saved_key, code = pickle.loads(packed)
                return code if saved_key == key else None
        uncoded_note("A kernel in %s is damaged, so it is compiled again.", self._folder)
        return None

    def _seal(self, packed: bytes) -> bytes:
        return hashlib.sha256(self._folder.name.encode() + packed).digest()
