"""What a newcomer waits for: the command that compiles a model's kernels."""

import os
import tempfile
import time
from unittest import mock

from timing import Result, median_seconds, python

MODELS = ("thibela", "clinic", "zamstar", "vaccine")


def first_run(model):
    with (
        tempfile.TemporaryDirectory() as empty,
        mock.patch.dict(os.environ, TBMODELS_CACHE_DIR=empty),
    ):
        python("-m", "tbmodels", "simulate", "--model", model, "--runs", "1")


def results():
    for model in MODELS:
        (seconds,) = median_seconds(
            lambda model=model: first_run(model), repeats=1, clock=time.perf_counter
        )
        yield Result(f"simulate --model {model}: seconds for a first run, which compiles", seconds)
