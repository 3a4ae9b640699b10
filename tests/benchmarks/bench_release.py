"""Each model against the first release, which is taken from git and timed in turns with ours."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import Result

RELEASE = "03e2bfa"
ROOT = Path(__file__).parent.parent.parent
TURNS = 15
# Each is the source of a call that both versions understand.
CALLS = {
    "thibela, one run": "simulate(thibela, scenario='baseline,trial', jobs=1)",
    "thibela, 64 runs": "simulate(thibela, scenario='baseline,trial', runs=64, **one_outcome)",
    "clinic": "simulate(clinic, scenario='baseline,masks', runs=8, **one_outcome)",
    "zamstar": "simulate(zamstar, scenario='baseline,household-f', runs=8, **one_outcome)",
    "vaccine": "simulate(vaccine, scenario='baseline,mine-targeted', runs=2, **one_outcome)",
    "vaccine's twin": "simulate(twin, runs=64, **one_outcome)",
}
SETUP = """
from tbmodels import load, simulate
thibela, clinic, zamstar, vaccine = map(load, ("thibela", "clinic", "zamstar", "vaccine"))
twin, one_outcome = load(vaccine, set={"engine": "twin"}), {"outcome": "tb_cases", "jobs": 1}
"""
WORKER = """
import logging, sys, time
from tbmodels import __file__ as source
logging.disable(logging.WARNING)
exec(sys.argv[1])
print(source, flush=True)
for call in sys.stdin:
    start = time.process_time()
    eval(call)
    print(time.process_time() - start, flush=True)
"""


def unpack_release(folder, commit=RELEASE):
    """As a wheel would have it, with cli/ and params/ inside the package."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    for name in ("cli", "params"):
        (folder / name).rename(folder / "tbmodels" / name)


def worker_in(folder, setup=SETUP):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(folder)}
    worker = subprocess.Popen(
        [sys.executable, "-c", WORKER, setup], cwd=folder, env=environment, **pipes
    )
    if hasattr(os, "sched_setaffinity"):  # cores of a shared machine can differ by a fifth
        os.sched_setaffinity(worker.pid, {max(os.sched_getaffinity(0))})
    assert Path(worker.stdout.readline().strip()).resolve().is_relative_to(folder.resolve())
    return worker


def seconds(worker, call):
    print(call, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def results():
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(Path(folder))
        with worker_in(Path(folder)) as release, worker_in(ROOT) as current:
            for name, call in CALLS.items():
                ratios = [seconds(current, call) / seconds(release, call) for _ in range(TURNS + 1)]
                ratio = statistics.median(ratios[1:])  # the first turn compiles
                yield Result(f"{name}: time over the first release's", ratio, at_most=1.1)
