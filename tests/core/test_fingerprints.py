"""What makes a kernel compile again, and what does not. Nothing is compiled here."""

import importlib
import itertools
import pkgutil
import re
import sys

import numba
import pytest
from helpers import ALL_MODELS, ROOT
from numba.extending import is_jitted

from tbmodels.core.compiler import fingerprint as module
from tbmodels.core.compiler.fingerprint import fingerprint

FILES = {
    "own/__init__.py": "",
    "own/kernel.py": """
import other.rates
from own import steps
from tbmodels.core.hazards import WEEKS_PER_YEAR
from tbmodels.core.compilation import inner, lean_kernel
from .records import PHASES, Stage, Pair, TABLE

@lean_kernel
def run(world, start=0.5):
    "Runs."
    first = Pair(start, 2.0).left  # a comment
    waits = [later(each) for each in PHASES]
    total = steps.apply(later, first) + other.rates.DEATH + TABLE[1] + Stage.ILL.value
    return total * WEEKS_PER_YEAR + waits[0] + world.people

@inner
def later(value):
    return later(value - 1) if value > 3 else len("short")

def pack():
    return 10
""",
    "own/steps.py": """
from tbmodels.core.compilation import inner, large_inner
from other.rates import BIRTH

GROWTH = BIRTH * 2

@inner
def apply(change, value, by=1.5):
    return change(value) * GROWTH + by
""",
    "own/records.py": """
import enum, json, pathlib, typing
import numpy as np

PHASES = tuple(json.loads(pathlib.Path(__file__).with_name("phases.json").read_text()))
TABLE = np.arange(2000.0)
TABLE[1000] = 7

class Stage(enum.IntEnum):
    WELL, ILL = 0, 1

class Pair(typing.NamedTuple):
    left: float
    right: float

class World(typing.NamedTuple):
    people: float
    houses: float
""",
    "own/phases.json": "[1, 2]",
    "own/report.py": "TITLE = 'Results'",
    "other/__init__.py": "",
    "other/rates.py": "BIRTH = 0.03\nDEATH = 0.02\nUNUSED = 0.01",
}


@pytest.fixture
def after(tmp_path, monkeypatch):
    """The fingerprint of a fresh copy of the two packages, with these replacements."""
    folders = (tmp_path / str(number) for number in itertools.count())
    monkeypatch.setattr("tbmodels.core.compiler.decorators.kernels_folder", lambda: None)

    def forget():
        for name in [name for name in sys.modules if re.match(r"(own|other)(\.|$)", name)]:
            del sys.modules[name]

    def of_copy(*replacements):
        folder, files = next(folders), FILES
        for old, new in replacements:
            assert any(old in text for text in files.values())
            files = {name: text.replace(old, new) for name, text in files.items()}
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        forget()
        monkeypatch.setattr(sys, "path", [str(folder), *sys.path])
        monkeypatch.setattr(module, "_first_values", {})
        run = importlib.import_module("own.kernel").run
        return fingerprint(run, (numba.typeof(sys.modules["own.records"].World(1.0, 2.0)),))

    yield of_copy
    forget()


DEPENDENCIES = {
    "its own code": ("total * WEEKS", "total + WEEKS"),
    "a number's type": ("Pair(start, 2.0)", "Pair(start, 2)"),
    "its default": ("start=0.5", "start=0.6"),
    "its decorator": ("lean_kernel", "kernel"),
    "a function that it hands on, and that is defined after it": ("value > 3", "value > 4"),
    "a function in a module": ("GROWTH + by", "GROWTH - by"),
    "that function's default": ("by=1.5", "by=2.5"),
    "that function's decorator": ("@inner\ndef apply", "@large_inner\ndef apply"),
    "a constant computed from another package": ("BIRTH = 0.03", "BIRTH = 0.04"),
    "an attribute of another package": ("DEATH = 0.02", "DEATH = 0.03"),
    "a constant under a released name": ("import WEEKS", "import MONTHS_PER_YEAR as WEEKS"),
    "a file of data": ("[1, 2]", "[1, 3]"),
    "the middle of a long array": ("TABLE[1000] = 7", "TABLE[1000] = 8"),
    "an enumeration": ("WELL, ILL", "ILL, WELL"),
    "a tuple's fields": ("left: float\n    right", "right: float\n    left"),
    "its argument's fields": ("people: float\n    houses", "houses: float\n    people"),
}
UNRELATED = {
    "a docstring": ('"Runs."', '"Runs a model."'),
    "a new docstring": ("def later(value):", "def later(value):\n    'Later.'"),
    "a comment": ("# a comment", "# another\n\n"),
    "a function that no kernel calls": ("return 10", "return 11"),
    "a constant that no kernel reads": ("UNUSED = 0.01", "UNUSED = 0.02"),
    "a file that it does not import": ("'Results'", "'Findings'"),
}


@pytest.mark.parametrize("edit", DEPENDENCIES)
def test_an_edit_to_what_a_kernel_depends_on_changes_its_fingerprint(after, edit):
    assert after(DEPENDENCIES[edit]) not in (after(), "")


@pytest.mark.parametrize("edit", UNRELATED)
def test_no_other_edit_does_and_nor_does_the_folder(after, edit):
    assert after(UNRELATED[edit]) == after() != ""


def test_a_docstring_counts_if_the_code_uses_the_same_text(after):
    used = ("def later(value):", 'def later(value):\n    "short"')
    assert after(used) != after(used, ('"short"', '"longer"'))


def test_each_of_more_than_256_constants_counts(after):
    lines = "".join(f"    by += {number}.25\n" for number in range(300))
    many = ("    return change(", f"{lines}    return change(")
    assert after(many) != after(many, ("299.25", "299.75"))


@pytest.mark.parametrize(
    "doubt",
    [("TITLE = ", "import numba.extending\nTITLE = "), ("TABLE[1000] = 7", "TABLE = {1}")],
    ids=["an extension of numba", "a value of an unknown kind"],
)
def test_in_doubt_all_of_a_package_counts(after, doubt):
    assert after(doubt) == after(doubt) != after(doubt, UNRELATED["a file that it does not import"])


def test_a_kernel_is_not_kept_if_it_reaches_a_closure(after):
    made = "def made(by):\n    return inner(lambda change, value: value + by)\napply = made(1)"
    assert after(("GROWTH + by", f"GROWTH + by\n{made}")) == ""


def test_a_kernel_is_not_kept_once_a_constant_has_been_replaced_in_this_process(after):
    assert after()
    sys.modules["own.steps"].GROWTH = 1.0
    assert fingerprint(sys.modules["own.kernel"].run, ()) == ""


def test_only_the_compilers_folder_extends_numba_since_only_its_source_names_the_cache():
    importers = {
        file.parent.name
        for file in (ROOT / "tbmodels").rglob("*.py")
        if re.search(r"(from|import) (numba|llvmlite)", file.read_text(encoding="utf-8"))
    }
    assert importers == {"compiler"}


@pytest.mark.parametrize("model", ALL_MODELS)
def test_shipped_kernels_are_kept_and_need_no_hash_of_all_the_source(model, monkeypatch):
    monkeypatch.setattr(module, "source_digest", lambda folder: pytest.fail("it is in doubt"))
    name = "tbmodels.core.compartments" if model == "country" else f"tbmodels.backends.{model}"
    files = pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}.")
    modules = [importlib.import_module(own.name) for own in files]
    kernels = {value for own in modules for value in vars(own).values() if is_jitted(value)}
    assert kernels
    assert all(fingerprint(own, ()) for own in kernels)
