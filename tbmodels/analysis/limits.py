"""Refusing a job that is beyond a limit or the machine, with the memory that it would need."""

import sys

from tbmodels.core.errors import InputError
from tbmodels.core.schema import leaves
from tbmodels.execution.workers import MOST_JOBS, Workers
from tbmodels.io.memory import BYTES_PER_PERSON, as_gigabytes, check_memory
from tbmodels.io.study import Study

MOST_RUNS = 1_000_000
LARGEST_SEED = 2**63 - 1
BYTES_PER_FLOAT = 8


def check_seed(seed: int) -> None:
    if not 0 <= seed <= LARGEST_SEED:
        raise InputError(f"--seed: must be between 0 and {LARGEST_SEED}, not {seed}.")


def check_count(option: str, count: int, most: int, bytes_each: int = 0) -> None:
    if not 1 <= count <= most:
        message = f"{option}: must be between 1 and {most:,}, not {count}."
        if bytes_each and most < count <= sys.maxsize:
            message += f" That many would need about {as_gigabytes(count * bytes_each)} of memory."
        raise InputError(message)


def bytes_per_run(study: Study) -> int:
    """For all the outcomes of one scenario."""
    return BYTES_PER_FLOAT * sum(len(o.groups) * len(o.years) for o in study.outcomes.values())


def check_runs(study: Study, runs: int) -> None:
    check_count("--runs", runs, MOST_RUNS, bytes_per_run(study))


def check_population(study: Study, workers: Workers, tasks: int = MOST_JOBS) -> None:
    """Each task that is under way on this machine holds a population of individuals."""
    at_once = workers.local_tasks(tasks)
    if not at_once or not study.backend.is_stochastic(study.parameters):
        return
    section = getattr(study.parameters, "population", None)
    for leaf in leaves(section, "population."):
        if leaf.unit == "people" and type(leaf.value) is int:
            fix = "Use fewer people" + f", or fewer --jobs: {at_once} would run at once" * (
                at_once > 1
            )
            check_memory(
                leaf.value * BYTES_PER_PERSON * at_once,
                f"{fix}. A population that grows needs more.",
                study.where(leaf.key),
            )
