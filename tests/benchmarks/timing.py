import math
import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass
class Result:
    name: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self):
        return self.at_least <= self.value <= self.at_most

    def cells(self):
        limits = [(">=", self.at_least), ("<=", self.at_most)]
        required = " ".join(f"{sign} {limit:g}" for sign, limit in limits if math.isfinite(limit))
        shown = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return self.name, shown, required, required and ("yes" if self.met else "NO")


def median_seconds(*functions, repeats=5, clock=time.process_time):
    """Time functions in turn, after a warm-up, so that a change in load hits them all alike."""
    for function in functions:
        function()
    seconds = [[] for _ in functions]
    for _ in range(repeats):
        for function, own in zip(functions, seconds, strict=True):
            start = clock()
            function()
            own.append(clock() - start)
    return [statistics.median(own) for own in seconds]


def python(*words):
    subprocess.run([sys.executable, *words], check=True, capture_output=True)


def peak_megabytes(*words):
    """Peak memory of a Python process. A small parent starts it: a child inherits the peak."""
    parent = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", parent, sys.executable, *words])
    return int(peak) / (1e6 if os.uname().sysname == "Darwin" else 1e3)
