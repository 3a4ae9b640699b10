"""The engine of declared models: against the release, against Atomica, and as a plan grows."""

import logging
import os
import statistics
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path
from unittest import mock

import atomica
import numpy as np
from bench_release import ROOT, TURNS, seconds, unpack_release, worker_in
from plans import TWELVE, scenario_of, unlike_programmes
from timing import Result, median_seconds, python

import tbmodels
from tbmodels.backends import SHIPPED_PLAN
from tbmodels.core.compartments.programmes import scenario
from tbmodels.modelling import Batch, WithProgrammes
from tbmodels.study.loading import with_policy

RELEASE, DRAWS = "bf2d587", 64
FIRST_STRUCTURE = "country-structure-1"
# A fit draws these among others. Each needs a series of its own for every run.
DRAWN = [f"trends.{name}.period_2" for name in ("risk", "detection", "fatality")]
SETUP = f"""
import numpy as np
from tbmodels import load, simulate
from tbmodels.core.backend import Batch
from tbmodels.backends import shipped_files
# The same structure in both, which the release has under the model's own name.
country = load(list(shipped_files("country"))[-1])
def run(count):
    draws = dict.fromkeys({DRAWN}, np.linspace(0, 0.01, count))
    arms, wanted = (country.intervention("baseline"),), frozenset(["tb_incidence", "tb_deaths"])
    country.backend.run(Batch(country.parameters, arms, draws, np.arange(count), 0, wanted, 2050))
"""
CALLS = {f"in a batch of {DRAWS}": f"run({DRAWS})", "alone": "run(1)"}
EVERY_KIND = "adolescent-vaccine+yearly-screening+hiv-therapy+disruption+art-scale-up"


def against_release():
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(Path(folder), RELEASE)
        with worker_in(Path(folder), SETUP) as release, worker_in(ROOT, SETUP) as current:
            for name, call in CALLS.items():
                ratios = [seconds(current, call) / seconds(release, call) for _ in range(TURNS + 1)]
                ratio = statistics.median(ratios[1:])  # the first turn compiles
                yield Result(f"A baseline run {name}: time over {RELEASE}'s", ratio, at_most=2)


def run(study, programmes, count):
    """With the plan's set-up, which a job makes once."""
    scenario._recorded.cache_clear()
    draws = dict.fromkeys(DRAWN, np.linspace(0, 0.01, count))
    arms, wanted = (WithProgrammes(**scenario_of(programmes)),), ["tb_incidence", "tb_deaths"]
    study.backend.run(
        Batch(study.parameters, arms, draws, np.arange(count), 0, frozenset(wanted), 2050)
    )


def against_atomica(study):
    project = atomica.demo("tb", do_run=False)
    instructions = atomica.ProgramInstructions(start_year=2019)
    national = with_policy(tbmodels.load("country"), SHIPPED_PLAN)
    example = [
        own.model_dump(exclude_unset=True)
        for own in national.intervention("national-plan").programmes.values()
    ]
    theirs, batch, alone, full, shipped = median_seconds(
        partial(project.run_sim, project.parsets[0], project.progsets[0], instructions),
        partial(run, study, TWELVE, DRAWS),
        partial(run, study, TWELVE, 1),
        partial(run, tbmodels.load("country"), TWELVE, DRAWS),
        partial(run, national, example, DRAWS),
        repeats=9,
    )
    yield Result(f"Atomica {atomica.__version__}: CPU ms for its TB example", 1000 * theirs)
    yield Result(f"12 programmes: CPU ms for a run in a batch of {DRAWS}", 1000 * batch / DRAWS)
    yield Result("12 programmes: times as fast as Atomica", theirs * DRAWS / batch, at_least=20)
    yield Result("12 programmes: the same for one run with all the set-up", theirs / alone)
    yield Result("Those in the full model: times as fast as Atomica", theirs * DRAWS / full)
    yield Result("`national-plan` in the full model: CPU ms for a run", 1000 * shipped / DRAWS)
    yield Result("That, as times as fast as Atomica", theirs * DRAWS / shipped, at_least=10)


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(study):
    calls = [partial(run, study, unlike_programmes(count), 16) for count in (4, 16, 32)]
    for noun, sizes in (("time", median_seconds(*calls)), ("memory", [*map(peak_bytes, calls)])):
        yield Result(f"16 programmes over 4: {noun}", sizes[1] / sizes[0], at_most=5)
        yield Result(f"32 programmes over 16: {noun}", sizes[2] / sizes[1], at_most=2.5)


def first_run():
    command = partial(python, "-m", "tbmodels", "intervene", "--model", "country")
    command = partial(command, "--scenario", EVERY_KIND)

    def compiling():
        with (
            tempfile.TemporaryDirectory() as empty,
            mock.patch.dict(os.environ, TBMODELS_CACHE_DIR=empty),
        ):
            command()

    first, later = median_seconds(compiling, command, repeats=3, clock=time.perf_counter)
    yield Result("intervene with every kind of programme: seconds for a first run", first)
    yield Result("That over a later run", first / later, at_most=3)


def results():
    logging.disable(logging.WARNING)
    study = tbmodels.load(FIRST_STRUCTURE)
    yield from against_release()
    yield from against_atomica(study)
    yield from growth(study)
    yield from first_run()
