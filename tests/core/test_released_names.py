"""Other packages import the core under the names that its modules had in releases."""

import importlib
import subprocess
import sys

import pytest
from helpers import ROOT

import tbmodels.core

ENGINE = """art_programmes art_series branching calendar health households policies prefetching
programmes random world"""
MODULES = """arrays art backend cd4_risk compilation curves disease engine errors forms hazards
health hiv kernel_cache lanes linking machine missing national natural_history offers outcomes
packing policies preventive_therapy programme_checks programmes progression reach schema services
shared_rounds sources tables treatment vaccine"""
RELEASED = [*(f"engine.{name}" for name in ENGINE.split()), *MODULES.split()]
# Each leaves `found` as what a program would get for {name} in tbmodels.core.{module}.
FORMS = {
    "import": "import tbmodels.core.{module}; found = tbmodels.core.{module}.{name}",
    "import as": "import tbmodels.core.{module} as own; found = own.{name}",
    "from the package": "from {package} import {last}; found = {last}.{name}",
    "from the module": "from tbmodels.core.{module} import {name} as found",
    "star": "from tbmodels.core.{module} import *; found = {name}",
    "pickle": "import pickle; found = pickle.loads(b'ctbmodels.core.{module}\\n{name}\\n.')",
}
RUNNER = """
import sys
for line in sys.stdin:
    exec(line, scope := {})
    found = scope["found"]
    # A second copy of a module would have classes that are not the ones in use.
    assert getattr(sys.modules[found.__module__], found.__name__) is found, line
"""


def promised():
    """Each module with one of its functions or classes."""
    fixtures = ROOT / "tests/fixtures"
    lines = (fixtures / "core-names.txt").read_text().splitlines()
    yield from (line.split()[:2] for line in lines)
    for line in (fixtures / "bf2d587/interface.txt").read_text().splitlines():
        if (path := line.split()[1]).startswith("tbmodels.core."):
            yield path.removeprefix("tbmodels.core.").rsplit(".", 1)


def statements(form):
    for module, name in promised():
        package, _, last = f"tbmodels.core.{module}".rpartition(".")
        yield FORMS[form].format(module=module, name=name, package=package, last=last)


def test_every_released_module_imports_and_no_other_name_does():
    for name in RELEASED:
        importlib.import_module(f"tbmodels.core.{name}")
    assert importlib.util.find_spec("tbmodels.core.engine.absent") is None
    for package in ("core", "core.programmes", "core.natural_history"):
        assert not hasattr(importlib.import_module(f"tbmodels.{package}"), "absent")


def test_a_released_module_is_an_attribute_of_the_core_without_an_import(monkeypatch):
    monkeypatch.delitem(vars(tbmodels.core), "hazards", raising=False)
    assert tbmodels.core.hazards.WEEKS_PER_YEAR == 52


def test_the_packages_that_took_a_modules_name_give_what_it_gave():
    from tbmodels.core.natural_history import WithNaturalHistory, parameters
    from tbmodels.core.programmes import HORIZON, ArtScaleUp, FasterDiagnosis, kinds

    # policies.py has other classes of these two names.
    assert (ArtScaleUp, FasterDiagnosis) == (kinds.ArtScaleUp, kinds.FasterDiagnosis)
    assert (HORIZON, WithNaturalHistory) == (2050, parameters.WithNaturalHistory)


@pytest.mark.thorough
@pytest.mark.parametrize("form", FORMS)
def test_every_released_name_can_be_had_in_every_way_in_a_fresh_process(form):
    lines = "\n".join(statements(form))
    command = [sys.executable, "-c", RUNNER]
    result = subprocess.run(command, input=lines, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
