import time

import numpy as np
from backends.thibela.reference import run_reference
from timing import Result, median_seconds, peak_megabytes, python

import tbmodels
from tbmodels.backends.thibela.batches import run_settings
from tbmodels.backends.thibela.settings import build_settings

DRAWS = 64
SIMULATE = ("-m", "tbmodels", "simulate", "--model", "thibela")


def results():
    study = tbmodels.load("thibela", set={"transmission.contact_rate_per_year": 10.0})
    arms = [study.intervention(name) for name in ("baseline", "trial")]
    settings = build_settings(study.parameters, arms, DRAWS, years=0)
    tuned, reference = median_seconds(
        lambda: run_settings(settings, np.ones(DRAWS, bool), years=0),
        lambda: run_reference(settings[0], years=0),
    )
    yield Result("Thibela: CPU ms for a trial evaluation", 1000 * tuned / DRAWS)
    yield Result("Thibela: times as fast as the reference", reference * DRAWS / tuned, at_least=6)

    command, numba = median_seconds(
        lambda: python(*SIMULATE), lambda: python("-c", "import numba"), clock=time.perf_counter
    )
    yield Result("simulate --model thibela: seconds", command)
    yield Result("simulate --model thibela: time over importing numba", command / numba, at_most=5)
    yield Result("simulate --model thibela: peak MB", peak_megabytes(*SIMULATE), at_most=400)
