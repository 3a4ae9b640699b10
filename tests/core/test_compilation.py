import os
import subprocess
import sys
import time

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
logging.basicConfig(level=logging.INFO)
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


def test_a_kernel_is_cached_until_a_constant_in_another_file_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "constants.py").write_text("ANSWER = 1")
    assert "Compiling" in run_kernel(tmp_path, tmp_path / "cache").stderr
    assert "Compiling" not in run_kernel(tmp_path, tmp_path / "cache").stderr
    (tmp_path / "constants.py").write_text("ANSWER = 2")
    assert run_kernel(tmp_path, tmp_path / "cache").stdout == "2\n"


def test_a_kernel_runs_uncached_when_the_cache_cannot_be_written(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "constants.py").write_text("ANSWER = 1")
    result = run_kernel(tmp_path, tmp_path / "constants.py" / "under-a-file")
    assert result.stdout == "1\n"
    assert "TBMODELS_CACHE_DIR" in result.stderr
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.fixture
def caller(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "constants.py").write_text("ANSWER = 0x1234567")
    return tmp_path


@pytest.mark.parametrize(
    ("pattern", "damaged"),
    [
        ("*.nbi", lambda content: content[: len(content) // 2]),
        ("*.nbc", lambda content: bytes(len(content))),
        # The constant in the machine code, so that numba alone would give another answer.
        ("*.nbc", lambda content: content.replace(b"\x67\x45\x23\x01", b"\x68\x45\x23\x01")),
    ],
)
def test_a_damaged_kernel_is_compiled_again_and_cached_again(caller, pattern, damaged):
    run_kernel(caller, caller / "cache")
    (file,) = caller.rglob(pattern)
    content = file.read_bytes()
    if damaged(content) == content:
        pytest.skip("this processor does not store the constant whole")
    file.write_bytes(damaged(content))
    result = run_kernel(caller, caller / "cache")
    assert (int(result.stdout), "is damaged" in result.stderr) == (0x1234567, True)
    assert run_kernel(caller, caller / "cache").stderr == ""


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
    assert "NUMBA_DISABLE_JIT is set" in result.stderr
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
