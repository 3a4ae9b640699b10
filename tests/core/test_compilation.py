"""The cache of kernels, as separate processes see it, and numba's private parts."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from helpers import spawn

from tbmodels.core.compiler import cache as kernel_cache
from tbmodels.core.compiler import linking
from tbmodels.core.compiler.decorators import inner, large_inner

pytestmark = pytest.mark.faults

CALLER = """
import logging
logging.basicConfig(level=logging.INFO, format="%(code)s")
from tbmodels.core.compiler.decorators import kernel
from constants import ANSWER

@kernel
def answer():
    return ANSWER

print(answer())
"""


def run_kernel(folder, cache, **variables):
    environment = os.environ | {"TBMODELS_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    environment |= variables
    command = [sys.executable, folder / "caller.py"]
    return subprocess.run(
        command, capture_output=True, text=True, env=environment, check=True, timeout=120
    )


def test_a_kernel_is_cached_until_a_constant_in_another_file_changes(caller):
    assert run_kernel(caller, caller / "cache").stderr.split() == ["compiling"]
    (caller / "constants.py").write_text('"""A docstring."""\nANSWER = 0x1234567\nUNUSED = 1')
    (caller / "unrelated.py").write_text("ANSWER = 3")
    assert run_kernel(caller, caller / "cache").stderr == ""
    (caller / "constants.py").write_text("ANSWER = 2")
    assert run_kernel(caller, caller / "cache").stdout == "2\n"


def test_copies_of_the_source_that_start_at_once_leave_one_kernel_that_all_can_use(tmp_path):
    copies = [tmp_path / name for name in ("first", "second", "third", "later")]
    for lines, copy in enumerate(copies):
        copy.mkdir()
        (copy / "caller.py").write_text("\n" * lines + CALLER)
        (copy / "constants.py").write_text("ANSWER = 1")
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda copy: run_kernel(copy, tmp_path / "cache"), copies[:3])
    assert [result.stdout for result in results] == ["1\n"] * 3
    assert len(list(tmp_path.rglob("*.kernel"))) == 1
    assert run_kernel(copies[-1], tmp_path / "cache").stderr == ""


def test_a_kernel_runs_uncached_when_the_cache_cannot_be_written(caller):
    result = run_kernel(caller, caller / "constants.py" / "under-a-file")
    assert (int(result.stdout), result.stderr.split()) == (0x1234567, ["compiling-uncached"])
    assert not [*caller.rglob("*.nbi"), *caller.rglob("*.kernel")]


FACTORY = """
import math, os
from tbmodels.core.compiler.decorators import kernel, large_inner

def made_for(factor):
    @large_inner
    def scaled(value):
        if value > 100:  # too long to be inlined
            return SUM
        return value * factor

    @kernel
    def answer(value):
        return scaled(value) + scaled(value + 1) + scaled(value + 2)

    return answer

print(*(made_for(float(word))(0) for word in os.environ["FACTORS"].split()))
""".replace("SUM", " + ".join(f"math.sin(value * {number})" for number in range(60)))


def test_kernels_from_one_factory_do_not_stand_in_for_each_other(tmp_path):
    """If each is cached by a process of its own, numba gives their machine code the same name."""
    (tmp_path / "caller.py").write_text(FACTORY)
    for factors, answers in (("1", "3.0"), ("2", "6.0"), ("1 2", "3.0 6.0")):
        assert run_kernel(tmp_path, tmp_path / "cache", FACTORS=factors).stdout.strip() == answers


@pytest.fixture
def caller(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "constants.py").write_text("ANSWER = 0x1234567")
    return tmp_path


@pytest.mark.parametrize(
    "damaged",
    [
        lambda content: content[: len(content) // 2],
        lambda content: bytes(len(content)),
        # The constant in the machine code, so that numba alone would give another answer.
        lambda content: content.replace(b"\x67\x45\x23\x01", b"\x68\x45\x23\x01"),
    ],
)
def test_a_damaged_kernel_is_compiled_again_and_cached_again(caller, damaged):
    run_kernel(caller, caller / "cache")
    (file,) = caller.rglob("*.kernel")
    content = file.read_bytes()
    if damaged(content) == content:
        pytest.skip("this processor does not store the constant whole")
    file.write_bytes(damaged(content))
    result = run_kernel(caller, caller / "cache")
    assert (int(result.stdout), "damaged-kernel" in result.stderr) == (0x1234567, True)
    assert run_kernel(caller, caller / "cache").stderr == ""


def test_saving_a_kernel_removes_those_that_have_gone_unused(caller):
    for answer, days_unused in ((1, 40), (2, 20), (3, 0)):
        before = set(caller.rglob("*.kernel"))
        (caller / "constants.py").write_text(f"ANSWER = {answer}")
        run_kernel(caller, caller / "cache")
        (new,) = set(caller.rglob("*.kernel")) - before
        os.utime(new, (time.time() - days_unused * 86400,) * 2)
    assert len(list(caller.rglob("*.kernel"))) == 2


@pytest.fixture
def cache_root(tmp_path, monkeypatch):
    monkeypatch.setenv("TBMODELS_CACHE_DIR", str(tmp_path))
    return tmp_path


def new_cache_folder():
    return kernel_cache.cache_folder.__wrapped__(kernel_cache.CORE_FOLDER)


def test_each_processor_has_its_own_cache_and_only_our_unused_ones_are_removed(
    cache_root, monkeypatch
):
    def made_on(processor):
        monkeypatch.setattr(kernel_cache.binding, "get_host_cpu_name", lambda: processor)
        return new_cache_folder()

    unused, recent = made_on("first"), made_on("second")
    theirs = [cache_root / name for name in ("kernels-thesis", f"kernels-{'0' * 20}", "backup")]
    for folder in theirs:
        folder.mkdir()
    (theirs[-1] / kernel_cache.MARKER).write_text("a copy of one of ours")
    for folder in (unused, *theirs):
        os.utime(folder, (time.time() - 40 * 86400,) * 2)
    newest = made_on("third")
    assert len({unused, recent, newest}) == 3
    assert set(cache_root.iterdir()) == {recent, newest, *theirs}


def test_turning_the_compiler_off_is_refused_for_our_kernels_alone(caller):
    words = ["calibrate", "--model", "vaccine", "--samples", "10", "--out", caller / "fit"]
    result = spawn(*words, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert result.returncode == 2
    assert "NUMBA_DISABLE_JIT" in result.stderr
    assert int(run_kernel(caller, caller / "cache", NUMBA_DISABLE_JIT="1").stdout) == 0x1234567


@pytest.mark.parametrize("newest_tested", [(0, 0), linking.NEWEST_TESTED_NUMBA])
def test_inner_functions_work_with_an_untested_numba_too(monkeypatch, newest_tested):
    monkeypatch.setattr(linking, "NEWEST_TESTED_NUMBA", newest_tested)

    @inner
    def square(value):
        return value * value

    @large_inner
    def sum_of_squares(values):
        total = 0
        for value in values:
            total += square(value)
        return total

    assert numba.njit(lambda values: sum_of_squares(values))(np.arange(101)) == 100 * 101 * 201 // 6
    assert sum_of_squares([3, 4]) == 25


PRINTER = """
from tbmodels.core.compiler.decorators import inner, kernel

@inner
def shown(value):
    print("value", value)
    return value

@inner
def doubled(value):
    return 2 * shown(value)

@kernel
def answer(value):
    return doubled(value)

print(answer(21))
"""


def test_an_inner_function_can_print_when_compiled_and_when_cached(tmp_path):
    (tmp_path / "caller.py").write_text(PRINTER)
    for _ in range(2):
        assert run_kernel(tmp_path, tmp_path / "cache").stdout == "value 21\n42\n"


# Each takes a private part away from tbmodels, and leaves numba itself able to work.
REMOVALS = {
    "_cache": "from numba.core.dispatcher import Dispatcher; hide(Dispatcher, '_cache')",
    "_cache_file": "from numba.core.caching import Cache; hide(Cache, '_cache_file')",
    "dumps": "del numba.core.serialize.dumps",
    "_nrt": "del numba.core.cpu.CPUTargetOptions.__bases__[0]._nrt",
    "cpu": "del numba.core.cpu.CPUTargetOptions",
    "codegen": "del numba.core.codegen.JITCodeLibrary",
    "compiler": "del numba.core.compiler.Compiler",
    "_ensure_finalized": "numba.core.codegen.JITCodeLibrary = type('Library', (), {})",
    "event": "del numba.core.event; sys.modules['numba.core.event'] = None",
}
WITHOUT = """
import sys, numba

def hide(kind, name):
    def usual(self):
        if sys._getframe(1).f_globals["__name__"].startswith("tbmodels"):
            raise AttributeError(name)
        return vars(self)[name]

    setattr(kind, name, property(usual, lambda self, value: vars(self).update({name: value})))

numba.njit(lambda: min(1, 2))()  # so that numba has imported all that it needs
REMOVAL
from tbmodels.core.compiler.decorators import inner, lean_kernel
from constants import ANSWER

@inner
def doubled(value):
    return 2 * value * ANSWER

@lean_kernel
def answer(value):
    return doubled(value)

print(answer(1), sum(answer.stats.cache_hits.values()))
"""


@pytest.mark.parametrize("part", REMOVALS)
def test_without_a_private_part_of_numba_kernels_are_still_cached_and_never_stale(tmp_path, part):
    (tmp_path / "source").mkdir()
    (tmp_path / "source/caller.py").write_text(WITHOUT.replace("REMOVAL", REMOVALS[part]))
    # Outside the kernel's own folder, where no hash of that folder's source would notice it.
    for constant, answer_and_hits in ((1, "2 0"), (1, "2 1"), (4, "8 0")):
        (tmp_path / "constants.py").write_text(f"ANSWER = {constant}")
        result = run_kernel(tmp_path / "source", tmp_path / "cache", PYTHONPATH=str(tmp_path))
        assert result.stdout.strip() == answer_and_hits
    uses_numbas_files = part in ("_cache", "_cache_file", "dumps")
    assert any(tmp_path.rglob("*.nbi")) == uses_numbas_files
