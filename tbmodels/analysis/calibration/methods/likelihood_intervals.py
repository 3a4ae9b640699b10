"""The intervals of a maximum-likelihood fit: data sets for its bootstrap, and its profiles."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from tbmodels.advice import advise
from tbmodels.analysis.calibration.optimisers.search import REFIT, Optimum, Search, Trail
from tbmodels.analysis.calibration.optimisers.tasks import descend, map_searches
from tbmodels.analysis.calibration.problem import Problem
from tbmodels.analysis.calibration.targets import Targets
from tbmodels.analysis.runs import NORMAL_95
from tbmodels.core.arrays import Floats
from tbmodels.execution.task_store import Arrays
from tbmodels.messages.names import spelled
from tbmodels.study.calibration_schema import LikelihoodOptions, RatioBootstrap
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study

BOOTSTRAP_STREAM = 1
# As a share of the way from the best value to the limit.
PROFILE_TOLERANCE = 0.002


def bootstrap_targets(problem: Problem, options: LikelihoodOptions) -> list[Targets]:
    """Data sets that could have been observed, by a trial's ratios if those match any target."""
    targets, rng = problem.targets, problem.rng(BOOTSTRAP_STREAM)
    if design := options.ratio_bootstrap:
        if pairs := _matched_controls(problem.study, targets, design):
            draws = draw_ratios(design, options.bootstrap, rng)
            return [_with_controls_divided(targets, pairs, ratios) for ratios in draws]
        advise("unmatched-ratios", scenario=design.scenario)
    return [targets.resampled(rng) for _ in range(options.bootstrap)]


def draw_ratios(design: RatioBootstrap, count: int, rng: np.random.Generator) -> Floats:
    """Log-normal ratios of shape (count, outcomes), every two equally correlated."""
    estimate, lower, upper = np.log(
        [(r.estimate, r.lower, r.upper) for r in design.ratios.values()]
    ).T
    shared = np.sqrt(design.correlation) * rng.normal(size=(count, 1))
    own = np.sqrt(1 - design.correlation) * rng.normal(size=(count, len(estimate)))
    ratios: Floats = np.exp(estimate + (shared + own) * (upper - lower) / (2 * NORMAL_95))
    return ratios


def _matched_controls(
    study: Study, targets: Targets, design: RatioBootstrap
) -> list[tuple[int, int, int]]:
    """Positions of a control's target, of its trial arm's target, and of their ratio."""
    position = {at: index for index, at in enumerate(targets.locations)}
    scenario = study.scenarios.spelled(design.scenario)
    outcomes = [spelled(name, study.outcomes) for name in design.ratios]
    return [
        (index, position[match], outcomes.index(at.outcome))
        for at, index in position.items()
        if at.scenario == BASELINE
        and at.outcome in outcomes
        and (match := at._replace(scenario=scenario)) in position
    ]


def _with_controls_divided(
    targets: Targets, pairs: list[tuple[int, int, int]], ratios: Floats
) -> Targets:
    value = targets.value.copy()
    for control, trial, ratio in pairs:
        value[control] = targets.value[trial] / ratios[ratio]
    return targets.with_values(np.where(targets.binomial, np.minimum(value, targets.whole), value))


def profiles(problem: Problem, search: Search, best: Optimum) -> dict[str, tuple[float, float]]:
    """Each parameter's 95% profile-likelihood interval, within its prior."""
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
