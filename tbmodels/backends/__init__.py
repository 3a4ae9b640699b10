"""The models, found through an entry-point group so that one can live in a package of its own."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from importlib.resources import files
from pathlib import Path
from typing import Any

from tbmodels.core.backend import Backend
from tbmodels.core.errors import InputError, check_name, suggestion

ENTRY_POINT_GROUP = "tbmodels.backends"
SHIPPED_FOLDER = Path(str(files("tbmodels.params")))
SHIPPED_POLICIES = SHIPPED_FOLDER / "policies.toml"
SHIPPED_PROGRAMMES = SHIPPED_FOLDER / "programmes.toml"
SHIPPED_PLAN = SHIPPED_FOLDER / "national-plan.toml"
SHIPPED_COSTS = SHIPPED_FOLDER / "costs.toml"
SHIPPED_NATURAL_HISTORY = SHIPPED_FOLDER / "natural-history.toml"


@cache
def _registered() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


def model_names() -> list[str]:
    """Those of every installed package, in alphabetical order."""
    return sorted(_registered())


def backend_named(model: str, where: str = "") -> Backend[Any, Any]:
    """A new instance. `where` starts the error if no model has this name."""
    check_name("model", model, model_names(), where)
    backend: Backend[Any, Any] = _registered()[model].load()()
    return backend


def shipped_files(model: str) -> dict[str, Path]:
    """A model's own parameter files, by the names that `--model` and `extends` accept."""
    folder = backend_named(model).files
    paths = [folder / f"{model}.toml", *sorted(folder.glob(f"{model}-*.toml"))]
    return {path.stem: path for path in paths}


def shipped_file(name: str, where: str = "") -> Path:
    """The parameter file of this name, whichever model it belongs to."""
    for model in model_names():
        # Only a backend that could own the name is imported.
        if name.startswith(model) and name in shipped_files(model):
            return shipped_files(model)[name]
    names = [known for model in model_names() for known in shipped_files(model)]
    prefix = f"{where}: " if where else ""
    raise InputError(f"{prefix}unknown model '{name}'. {suggestion(name, names)}")
