"""A scenario runner for published tuberculosis models."""

from typing import TYPE_CHECKING, Any

from tbmodels import api, presentation
from tbmodels.core.errors import InputError, RunError
from tbmodels.core.machine import PACKAGE_FOLDER, source_digest
from tbmodels.tables import display

if TYPE_CHECKING:
    from tbmodels.api.appraisal import economics
    from tbmodels.api.comparison import compare
    from tbmodels.api.countries import country_file
    from tbmodels.api.fitting import calibrate, sensitivity
    from tbmodels.api.inputs import load
    from tbmodels.api.reports import report
    from tbmodels.api.reproduction import reproduce
    from tbmodels.api.scenarios import intervene, simulate
    from tbmodels.api.trials import trial
    from tbmodels.results.appraisals import EconomicsTable
    from tbmodels.results.fits import FitTable
    from tbmodels.study.study import Study
    from tbmodels.tables.output import Table

__version__ = "0.3.0"
# Taken now, because a process keeps the code that it imported when the files are upgraded.
_imported_source = source_digest(PACKAGE_FOLDER)
__all__ = [
    "EconomicsTable",
    "FitTable",
    "InputError",
    "RunError",
    "Study",
    "Table",
    "calibrate",
    "compare",
    "country_file",
    "economics",
    "intervene",
    "load",
    "report",
    "reproduce",
    "sensitivity",
    "simulate",
    "trial",
]

display.plot, display.html = presentation.plot, presentation.html


def __getattr__(name: str) -> Any:
    if name in api.HOMES:
        return api.public(name)
    raise AttributeError(f"module 'tbmodels' has no attribute {name!r}")
