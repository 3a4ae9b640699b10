"""Making sure that a Dask worker runs the same program as the command that sends it tasks."""

import pickle
import sys
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tbmodels.core.backend import Backend
from tbmodels.core.errors import MachineError
from tbmodels.core.machine import PACKAGE_FOLDER, source_digest
from tbmodels.execution.faults import run_task

LIBRARIES = ("numpy", "scipy", "numba", "pydantic")
PACKAGE = "tbmodels"
UPGRADED = "files that changed after they were imported"


@cache
def library_versions() -> dict[str, str]:
    """Those on which a result depends."""
    return {name: version(name) for name in LIBRARIES}


def code_here(job: str) -> dict[str, str]:
    """For tbmodels, and for each other package with a model in use, the code that runs here."""
    package = sys.modules[PACKAGE]
    is_current = package._imported_source == _source_now(PACKAGE_FOLDER, job)
    own = f"version {package.__version__} with code {package._imported_source[:12]}"
    code = {PACKAGE: own if is_current else UPGRADED}
    for name, path in _other_models(Backend):
        first = _source_at_first(path)
        code[name] = f"code {first[:12]}" if first == _source_now(path, job) else UPGRADED
    return code


def run_checked(job: str, expected: dict[str, str], packed: bytes) -> tuple[Any, dict[str, str]]:
    """On a worker. Releases must agree on this function's name and arguments."""
    _check(job, expected)  # another tbmodels may not even be able to unpack the task
    try:
        function, task = run_task(pickle.loads, packed)
    finally:
        _check(job, expected)  # unpacking has imported the model, even if it then failed
    return run_task(function, task), library_versions()


def _check(job: str, expected: dict[str, str]) -> None:
    for name, code in code_here(job).items():
        if expected.get(name, code) != code:
            raise MachineError(
                f"It has another {name}: {code}, where this command has {expected[name]}. Install "
                "the same one on every worker, and restart them."
            )


@cache
def _source_at_first(path: Path) -> str:
    return source_digest(path)


@lru_cache
def _source_now(path: Path, job: str) -> str:
    """Read once for each job, and not for each of its tasks."""
    return source_digest(path)


def _other_models(base: Any) -> Iterator[tuple[str, Path]]:
    """The name and source of each package or lone module that defines a backend."""
    for model in base.__subclasses__():
        name = model.__module__.partition(".")[0]
        module = sys.modules.get(name)
        # A class in a script is sent whole with each task.
        if name not in (PACKAGE, "__main__") and module:
            paths = [*getattr(module, "__path__", ()), getattr(module, "__file__", None)]
            if paths[0]:
                yield name, Path(paths[0])
        yield from _other_models(model)
