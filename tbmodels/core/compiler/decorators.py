"""The `@kernel` decorator and its kin: numba compilation, with a cache that can be trusted."""

import gc
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from tbmodels.advice import advise
from tbmodels.core.compiler.cache import CORE_FOLDER as CORE_FOLDER
from tbmodels.core.compiler.cache import cache_folder as cache_folder
from tbmodels.core.compiler.cache import cache_in, kernels_folder
from tbmodels.core.compiler.linking import inner_pipeline
from tbmodels.core.errors import CompilerOffError

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiling makes millions of objects that last, and looking for garbage among them is slow.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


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
    options = _options(forceinline=forceinline, _nrt=False)
    register_jitable(pipeline_class=inner_pipeline(), **options)(function)
    vars(function)["is_inlined"] = forceinline  # for the fingerprints of its callers
    return function


def _options(**for_speed: bool) -> dict[str, Any]:
    """Options that change no result are left out if this numba does not have them."""
    options: dict[str, Any] = {"error_model": "numpy"}
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        wanted = for_speed | {"no_cfunc_wrapper": True}
        options |= {name: wanted[name] for name in wanted if hasattr(CPUTargetOptions, name)}
    return options


def _compiled(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        # Another package's kernels may be plain enough to debug in this way.
        return _refusal(function) if function.__module__.startswith("tbmodels.") else function
    compiled = numba.njit(function, nogil=True, **_options(**options))
    if folder := kernels_folder():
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


# Without numba's events, a first run is slow and does not say why.
with suppress(ImportError):
    from numba.core import event

    class _WhileCompiling(event.Listener):  # type: ignore[misc]
        """Says once why the first run is slow. Loading from the cache raises no event."""

        given, depth, usual_threshold = False, 0, 0

        def on_start(self, compilation: Any) -> None:
            if self.depth == 0:
                self.usual_threshold = gc.get_threshold()[0]
                gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
            self.depth += 1
            if not self.given and compilation.data["dispatcher"].targetoptions.get("nogil"):
                self.given = True
                advise("compiling" if kernels_folder() else "compiling-uncached")

        def on_end(self, compilation: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                gc.set_threshold(self.usual_threshold)

    event.register("numba:compile", _WhileCompiling())
