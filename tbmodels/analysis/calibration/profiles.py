"""Profile-likelihood intervals: where refitting the others can no longer make up for one."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from tbmodels.analysis.calibration.problem import Problem
from tbmodels.analysis.calibration.search import REFIT, Optimum, Search, Trail
from tbmodels.analysis.calibration.searching import descend, map_searches
from tbmodels.analysis.runs import NORMAL_95
from tbmodels.execution.task_store import Arrays

# As a share of the way from the best value to the limit.
PROFILE_TOLERANCE = 0.002


def profiles(problem: Problem, search: Search, best: Optimum) -> dict[str, tuple[float, float]]:
    tasks = [(column, edge) for column in range(len(best.point)) for edge in (0.0, 1.0)]
    results = map_searches(problem, "Profiling", search, partial(_limit, search, best), tasks)
    limits = np.reshape([result[0] for result in results], (-1, 2)).tolist()
    return {key: (low, high) for key, (low, high) in zip(problem.space.keys, limits, strict=True)}


def _limit(search: Search, best: Optimum, task: tuple[int, float], trail: Trail) -> Arrays:
    """Where, on the way to an edge of the prior, the deviance has risen by 3.84; else the edge."""
    column, edge = task
    centre, inside = search.space.to_unit(best.point), {0.0: best.point}

    def value_at(way: float) -> float:
        unit = centre.copy()
        unit[column] += way * (edge - centre[column])
        return float(search.space.from_unit(unit)[column])

    @cache
    def excess(way: float) -> float:
        if way == 0:
            return -NORMAL_95
        pinned = replace(search, pinned={column: value_at(way)})
        found = descend(pinned, inside[max(inside)], REFIT, trail)
        if not np.isfinite(found.deviance):  # a simplex can walk out of where the model fails
            found = descend(replace(pinned, by_simplex=True, restarts=0), best.point, REFIT, trail)
        # On this scale a profile is nearly straight, so its root is found in a few steps.
        excess = float(np.sqrt(np.clip(found.deviance - best.deviance, 0, 1e6)) - NORMAL_95)
        if excess < 0:
            inside[way] = found.point
        return excess

    way = brentq(excess, 0, 1, xtol=1e-9, rtol=PROFILE_TOLERANCE) if excess(1) > 0 else 1
    return (np.array(value_at(way)),)
