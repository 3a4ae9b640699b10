"""The `@kernel` decorator: numba compilation with a cache that cannot go stale.

numba's own cache looks only at the file that defines a function, so it misses a change to a
function or constant elsewhere, and it fails where site-packages and HOME are read-only.
"""

import hashlib
import inspect
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable
from platformdirs import user_cache_path

from tbmodels.core.linking import inner_pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

CORE_FOLDER = Path(__file__).parent
UNUSED_CACHE_SECONDS = 30 * 24 * 3600
CACHE_PREFIX = "kernels-"
_SHARED_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

log = logging.getLogger("tbmodels")


def kernel(function: Function) -> Function:
    """Compile a function on first use, to run without the GIL."""
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so is spared numba's counting of references.

    That counting, at every call that passes arrays, would cost more than most events do.
    """
    return _compiled(function, _nrt=False)


def inner(function: Function) -> Function:
    """A function for kernels to call. It allocates nothing, and from Python it runs uncompiled."""
    return _for_kernels(function, forceinline=True)


def large_inner(function: Function) -> Function:
    """An `inner` function that is too large to be worth compiling again at each of its calls."""
    return _for_kernels(function, forceinline=False)


def _for_kernels(function: Function, forceinline: bool) -> Function:
    options = {"forceinline": forceinline, "_nrt": False, "pipeline_class": inner_pipeline()}
    register_jitable(**_SHARED_OPTIONS, **options)(function)
    return function


def _compiled(function: Function, **options: bool) -> Function:
    compiled = numba.njit(function, nogil=True, **_SHARED_OPTIONS, **options)
    folder = cache_folder(Path(inspect.getfile(function)).parent)
    if folder is not None and not numba.config.DISABLE_JIT:
        _cache_in(folder, compiled)
    return cast(Function, compiled)


@cache
def cache_folder(package: Path) -> Path | None:
    """A writable folder for the kernels of a package, named by all that they can depend on."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sorted({*CORE_FOLDER.rglob("*.py"), *package.glob("*.py")}):
        digest.update(source.read_bytes())
    root = Path(os.environ.get("TBMODELS_CACHE_DIR") or user_cache_path("tbmodels"))
    folder = root / f"{CACHE_PREFIX}{digest.hexdigest()[:20]}"
    try:
        if not folder.exists():
            folder.mkdir(parents=True, exist_ok=True)
            _remove_unused(root)
        tempfile.TemporaryFile(dir=folder).close()
        folder.touch()
    except OSError:
        return None
    return folder


def _remove_unused(root: Path) -> None:
    for folder in root.glob(f"{CACHE_PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > UNUSED_CACHE_SECONDS:
                shutil.rmtree(folder)


def _cache_in(folder: Path, compiled: Any) -> None:
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual_folder
    save = compiled._cache.save_overload

    def save_if_possible(signature: Any, code: Any) -> None:
        # A full disk costs a recompile next time; it need not cost this run.
        with suppress(OSError):
            save(signature, code)

    compiled._cache.save_overload = save_if_possible


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Says once why the first run is slow. Loading from the cache raises no event."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"].targetoptions.get("nogil"):
            self.given = True
            if cache_folder(CORE_FOLDER) is None:
                log.info(
                    "Compiling kernels. Set TBMODELS_CACHE_DIR to a writable folder to keep them."
                )
            else:
                log.info("Compiling kernels. This happens once; later runs start quickly.")

    def on_end(self, compilation: Any) -> None:
        """numba requires this method; the end of a compilation needs no word."""


event.register("numba:compile", _CompilationNotice())
