"""The Python functions. Each does what the command of the same name does."""

from importlib import import_module
from typing import Any

# Where each public name lives. A module is imported when its name is first used, because
# calibration's scipy modules would double the start-up time of the other commands.
HOMES = {
    "Study": "tbmodels.study.study",
    "Table": "tbmodels.tables.output",
    "FitTable": "tbmodels.results.fits",
    "EconomicsTable": "tbmodels.results.appraisals",
    "load": "tbmodels.api.inputs",
    "country_file": "tbmodels.api.countries",
    "simulate": "tbmodels.api.scenarios",
    "intervene": "tbmodels.api.scenarios",
    "economics": "tbmodels.api.appraisal",
    "calibrate": "tbmodels.api.fitting",
    "sensitivity": "tbmodels.api.fitting",
    "trial": "tbmodels.api.trials",
    "compare": "tbmodels.api.comparison",
    "reproduce": "tbmodels.api.reproduction",
    "report": "tbmodels.api.reports",
}


def public(name: str) -> Any:
    """A public function or class, imported when it is first asked for."""
    return getattr(import_module(HOMES[name]), name)
