"""A scenario runner for published tuberculosis models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tbmodels.core.errors import InputError, RunError

if TYPE_CHECKING:
    from tbmodels.api import Study, Table, intervene, load, simulate

__version__ = "0.1.0"
__all__ = ["InputError", "RunError", "Study", "Table", "intervene", "load", "simulate"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `tbmodels --help` does not wait for numpy and pydantic.
    if name in __all__:
        return getattr(import_module("tbmodels.api"), name)
    raise AttributeError(f"module 'tbmodels' has no attribute {name!r}")
