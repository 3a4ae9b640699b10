"""A numba pipeline for functions that only kernels call, which makes no machine code for them.

numba optimises each function and makes its machine code, and then does both again inside every
caller. Here that happens once, in the kernel. It relies on numba's internals, so a version that
it has not been tested with gets the usual pipeline, which is slower to compile and no less right.
"""

from typing import Any

import numba

try:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler
except ImportError:
    JITCodeLibrary = Compiler = object

NEWEST_TESTED_NUMBA = (0, 68)
TAKES_THE_GIL = "numba_gil_ensure"
NEEDED = ("_optimize_final_module", "_finalize_final_module", "_ensure_finalized")


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    @property
    def _calls_python(self) -> bool:
        """As `print` does. Such a function needs its environment, so it takes the usual route."""
        return any(each.name == TAKES_THE_GIL for each in self._final_module.functions)

    def _optimize_final_module(self) -> None:
        if self._calls_python:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._calls_python:
            super()._finalize_final_module()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        """Zero is numba's word for a function that cannot be called from Python."""
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return self._codegen if self._calls_python else _WithoutEnvironment(self._codegen)


class _WithoutEnvironment:
    """numba would write a Python object's address into the machine code, and there is none."""

    def __init__(self, usual: Any) -> None:
        self._usual = usual

    def __getattr__(self, name: str) -> Any:
        return getattr(self._usual, name)

    def set_env(self, name: str, environment: Any) -> None:
        """Code that does not call Python never reads that address."""


class _LinkingPipeline(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, library or _LinkedOnly(target.codegen(), "inner"), *others)


def inner_pipeline() -> Any:
    """The `pipeline_class` of an inner function. None is numba's word for its usual one."""
    is_tested = numba.version_info.short <= NEWEST_TESTED_NUMBA
    is_possible = all(hasattr(JITCodeLibrary, name) for name in NEEDED)
    return _LinkingPipeline if is_tested and is_possible else None
