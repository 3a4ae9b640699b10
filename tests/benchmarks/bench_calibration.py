import logging
import tempfile
import time
from unittest import mock

from timing import Result, median_seconds, peak_megabytes

import tbmodels
from tbmodels.backends.thibela import batches

DRAWS = 2048
PAPER_DRAWS = 2_280_000


def melding(draws, jobs):
    def run():
        with tempfile.TemporaryDirectory() as folder:
            tbmodels.calibrate("thibela", method="melding", samples=draws, jobs=jobs, out=folder)

    return run


def share_in_kernel():
    kernel, spent = batches._run_draws, []

    def timed(*arguments):
        start = time.thread_time()
        kernel(*arguments)
        spent.append(time.thread_time() - start)

    with mock.patch.object(batches, "_run_draws", timed):
        start = time.process_time()
        melding(2 * DRAWS, jobs=1)()
        return sum(spent) / (time.process_time() - start)


def memory(draws):
    call = f"import tbmodels; tbmodels.calibrate('thibela', method='melding', samples={draws})"
    return peak_megabytes("-c", call)


def results():
    logging.disable(logging.WARNING)
    one, two, tenth = median_seconds(
        melding(4 * DRAWS, jobs=1),
        melding(4 * DRAWS, jobs=2),
        melding(4 * DRAWS // 10, jobs=2),
        repeats=1,
        clock=time.perf_counter,
    )
    yield Result("Melding: share of time in the kernel", share_in_kernel(), at_least=0.8)
    yield Result("Melding: speed on two cores over one", one / two, at_least=1.7)
    yield Result("Melding: time for ten times the draws", two / tenth, at_most=11)
    yield Result("Melding: memory for ten times the draws", memory(5 * DRAWS) / memory(DRAWS // 2))
    minutes = two / (4 * DRAWS) * PAPER_DRAWS / 60
    yield Result("Melding: minutes for 2.28 million on two cores, scaled", minutes, at_most=60)
