"""Running searches as tasks, by least squares or by simplex, and counting what they cost."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.optimisers import least_squares, simplex
from tbmodels.analysis.calibration.optimisers.search import Optimum, Precision, Search, Trail
from tbmodels.analysis.calibration.problem import Problem
from tbmodels.core.arrays import Floats
from tbmodels.execution.task_store import Arrays

Task = TypeVar("Task")


def descend(search: Search, start: Floats, precision: Precision, trail: Trail) -> Optimum:
    """One search, by the optimiser that it asks for."""
    method = simplex.descend if search.by_simplex else least_squares.descend
    return method(search, start, precision, trail)


def _with_trail(function: Callable[[Task, Trail], Arrays], task: Task) -> Arrays:
    trail = Trail()
    return (*function(task, trail), *trail.arrays())


def map_searches(
    problem: Problem,
    stage: str,
    search: Search,
    function: Callable[[Task, Trail], Arrays],
    tasks: Sequence[Task],
) -> Iterator[Arrays]:
    """Run tasks on the workers, and add their runs and failures to the problem's."""
    results = problem.checkpoint.map(stage, partial(_with_trail, function), tasks)
    for *result, count, failed, reasons in results:
        if isinstance(search.surface, Evaluator):
            problem.effort.add(int(count), search.surface)
        problem.failures.record(stage, failed, reasons)
        yield result


def _search(task: tuple[Search, Floats, Precision], trail: Trail) -> Arrays:
    point, deviance, converged = descend(*task, trail)
    return point, np.array([deviance, converged])


def search_all(
    problem: Problem, stage: str, tasks: Sequence[tuple[Search, Floats, Precision]]
) -> list[Optimum]:
    """The optimum of each search, from its start."""
    results = map_searches(problem, stage, tasks[0][0], _search, tasks)
    return [Optimum(point, float(found[0]), bool(found[1])) for point, found in results]


def _linearised(task: tuple[Search, Floats], trail: Trail) -> Arrays:
    return least_squares.linearised(*task, trail)


def slopes_at(problem: Problem, search: Search, point: Floats) -> Arrays:
    """The targets' residuals, and their slopes of shape (parameters, targets)."""
    tasks = [(replace(search, with_priors=False), point)]
    (found,) = map_searches(problem, "Taking slopes", search, _linearised, tasks)
    return tuple(found)
