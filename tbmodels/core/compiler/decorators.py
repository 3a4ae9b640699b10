"""The `@kernel` decorator and its kin: numba compilation, with a cache that can be trusted."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from tbmodels.advice.uncoded import uncoded_note
from tbmodels.core.compiler.cache import CORE_FOLDER, cache_in
from tbmodels.core.compiler.cache import cache_folder as cache_folder
from tbmodels.core.compiler.linking import inner_pipeline
from tbmodels.core.errors import CompilerOffError

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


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
    if numba.config.DISABLE_JIT:
        # Another package's kernels may be plain enough to debug in this way.
        return _refusal(function) if function.__module__.startswith("tbmodels.") else function
    compiled = numba.njit(function, nogil=True, **_SHARED_OPTIONS, **options)
    if folder := cache_folder(Path(inspect.getfile(function)).parent):
        cache_in(folder, compiled)
    return cast(Function, compiled)


def _refusal(function: Function) -> Function:
    @wraps(function)
    def refuse(*arguments: Any, **keywords: Any) -> None:
        raise CompilerOffError(
            "NUMBA_DISABLE_JIT is set, but this model's kernels run only when they are compiled. "
            "Unset it, or set it to 0."
        )

    return cast(Function, refuse)


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Says once why the first run is slow. Loading from the cache raises no event."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"].targetoptions.get("nogil"):
            self.given = True
            if cache_folder(CORE_FOLDER) is None:
                uncoded_note(
                    "Compiling kernels. Set TBMODELS_CACHE_DIR to a writable folder to keep them."
                )
            else:
                uncoded_note("Compiling kernels. This happens once; later runs start quickly.")

    def on_end(self, compilation: Any) -> None:
        """numba requires this method; the end of a compilation needs no word."""


event.register("numba:compile", _CompilationNotice())
