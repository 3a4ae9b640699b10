"""Costs that must not grow faster than the work."""

import resource
import tempfile
from functools import partial
from pathlib import Path

from timing import Result, median_seconds, peak_megabytes, python

import tbmodels


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def report_results(folder):
    make = ("-m", "tbmodels", "simulate", "--model", "clinic", "--runs", "100", "--out", folder)
    report = ("-m", "tbmodels", "report", folder)
    making, reporting = median_seconds(
        lambda: python(*make), lambda: python(*report), repeats=3, clock=children_seconds
    )
    memory = peak_megabytes(*report) / peak_megabytes(*make)
    yield Result("report on 100 clinic runs: time over making them", reporting / making, at_most=1)
    yield Result("report on 100 clinic runs: memory over making them", memory, at_most=1)


def cluster_results():
    rows = tbmodels.load("thibela").document["clusters"]

    def run(function, count):
        clusters = [rows[i % len(rows)] | {"name": str(i)} for i in range(count)]
        function("thibela", set={"clusters": clusters}, scenario="trial", jobs=1)

    for function in (tbmodels.simulate, tbmodels.intervene):
        few, many = median_seconds(partial(run, function, 100), partial(run, function, 1000))
        name = f"Thibela, {function.__name__}: time for 1,000 clusters over 100"
        yield Result(name, many / few, at_most=12)


def results():
    with tempfile.TemporaryDirectory() as folder:
        yield from report_results(str(Path(folder, "runs")))
    yield from cluster_results()
