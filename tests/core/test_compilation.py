import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from tbmodels.core import linking
from tbmodels.core.compilation import inner, large_inner

CALLER = """
import logging
logging.basicConfig(level=logging.INFO)
from tbmodels.core.compilation import kernel
from constants import ANSWER

@kernel
def answer():
    return ANSWER

print(answer())
"""


def run_kernel(folder, cache):
    environment = os.environ | {"TBMODELS_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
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
from tbmodels.core.compilation import inner, kernel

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
