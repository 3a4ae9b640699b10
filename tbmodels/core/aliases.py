"""The names under which releases had the core's modules, which other packages may still import."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

CORE = "tbmodels.core."
# Each released module or package, and where its contents are now.
ALIASES = {
    "art": "natural_history.art",
    "cd4_risk": "natural_history.cd4_risk",
    "compilation": "compiler.decorators",
    "curves": "natural_history.curves",
    "disease": "natural_history.disease",
    "engine": "individuals",
    "forms": "natural_history.forms",
    "hazards": "time_steps",
    "hiv": "natural_history.hiv",
    "kernel_cache": "compiler.cache",
    "lanes": "compiler.lanes",
    "linking": "compiler.linking",
    "missing": "nan_statistics",
    "natural_history": "natural_history.parameters",
    "offers": "programmes.offers",
    "packing": "arrays",
    "policies": "programmes.policies",
    "preventive_therapy": "programmes.protection",
    "programme_checks": "programmes.checks",
    "programmes": "programmes.kinds",
    "progression": "natural_history.progression",
    "reach": "compartments.reach",
    "services": "programmes.services",
    "shared_rounds": "programmes.shared_rounds",
    "sources": "machine",
    "tables": "arrays",
    "treatment": "natural_history.treatment",
    "vaccine": "programmes.protection",
}
# The modules that hold the rest of a released one.
SPLIT_OFF = {"programmes": ["programmes.programme"]}


def released_module(name: str) -> Any:
    """For `__getattr__` of the core, where importing one module used to bring its neighbours."""
    if name not in ALIASES:
        raise AttributeError(f"module 'tbmodels.core' has no attribute {name!r}")
    return import_module(CORE + name)


def released_name(package: str, name: str) -> Any:
    """For `__getattr__` of a package that has taken the name of a released module."""
    # `from package import module` asks here first, before it looks for a file.
    if name != "__all__" and (name.startswith("_") or find_spec(f"{package}.{name}")):
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    released = package.removeprefix(CORE)
    homes = [import_module(CORE + own) for own in (ALIASES[released], *SPLIT_OFF.get(released, ()))]
    if name == "__all__":
        return list({own: None for home in homes for own in vars(home) if not own.startswith("_")})
    return getattr(next((home for home in homes if hasattr(home, name)), homes[0]), name)


def _home_of(module: str) -> str:
    """Empty unless this is a name that no file has any longer."""
    first, dot, rest = module.removeprefix(CORE).partition(".")
    if not module.startswith(CORE) or first not in ALIASES:
        return ""
    is_now_a_package = ALIASES[first].startswith(f"{first}.")
    return "" if is_now_a_package else CORE + ALIASES[first] + dot + rest


class AliasFinder(MetaPathFinder, Loader):
    """Imports a released name as the very module that holds its contents now."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """None for any other name, which Python then looks for as usual."""
        home = _home_of(fullname)
        return ModuleSpec(fullname, self) if home and find_spec(home) else None

    def exec_module(self, module: ModuleType) -> None:
        """Python returns whatever this leaves in `sys.modules`."""
        sys.modules[module.__name__] = import_module(_home_of(module.__name__))
