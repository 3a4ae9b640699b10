"""Refusing a job that is beyond a limit or the machine, with the memory that it would need."""

import sys

from tbmodels.core.errors import InputError
from tbmodels.core.machine import LEAST_BYTES_PER_PERSON, as_gigabytes, check_memory
from tbmodels.execution.workers import MOST_JOBS, Workers
from tbmodels.study.study import Study

MOST_RUNS = 1_000_000
LARGEST_SEED = 2**63 - 1
BYTES_PER_FLOAT = 8


def check_seed(seed: int) -> None:
    """Refuse one that is negative, or too large for 64 bits."""
    if not 0 <= seed <= LARGEST_SEED:
        raise InputError(f"--seed: must be between 0 and {LARGEST_SEED}, not {seed}.")


def check_count(option: str, count: int, most: int, bytes_each: int = 0) -> None:
    """Refuse one below 1 or over `most`, with the memory that it would need."""
    if not 1 <= count <= most:
        message = f"{option}: must be between 1 and {most:,}, not {count}."
        if bytes_each and most < count <= sys.maxsize:
            message += f" That many would need about {as_gigabytes(count * bytes_each)} of memory."
        raise InputError(message)


def bytes_per_run(study: Study) -> int:
    """For all the outcomes of one scenario."""
    return BYTES_PER_FLOAT * sum(len(o.groups) * len(o.years) for o in study.outcomes.values())


def check_runs(study: Study, runs: int) -> None:
    """Refuse a --runs that is beyond the limit."""
    check_count("--runs", runs, MOST_RUNS, bytes_per_run(study))


def check_population(
    study: Study, workers: Workers, tasks: int = MOST_JOBS, scenarios: int = 1
) -> None:
    """Each task under way here holds a population, and a copy if there are several scenarios."""
    at_once, people = workers.local_tasks(tasks), study.backend.most_people(study.parameters)
    fix = f"Each run has {people:,} people or more. Use a smaller population"
    fix += f", or fewer --jobs: {at_once} would run at once." if at_once > 1 else "."
    check_memory(people * LEAST_BYTES_PER_PERSON * min(scenarios, 2) * at_once, fix)
