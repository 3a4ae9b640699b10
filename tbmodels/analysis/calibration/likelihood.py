"""Maximum likelihood from many starts, with bootstrap and profile intervals."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from tbmodels.analysis.calibration.bootstrap import bootstrap_targets
from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.problem import Fit, Problem
from tbmodels.analysis.calibration.simplex import FINE, ROUGH, Precision, Search
from tbmodels.analysis.calibration.targets import NORMAL_95
from tbmodels.analysis.places import locate
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError, check_name
from tbmodels.execution.task_store import Arrays
from tbmodels.study.calibration_schema import Hold, LikelihoodOptions, Prior

SAME_OPTIMUM_DEVIANCE = 1.0
HOLD_TOLERANCE = 1e-3
MOST_HOLD_ROUNDS = 20
REFIT = Precision(0.05, 0.005)
PROFILE_TOLERANCE = 0.002


class Optimum(NamedTuple):
    point: Floats
    deviance: float
    converged: bool


def fit(problem: Problem, options: LikelihoodOptions) -> Fit:
    search = Search(problem.evaluator, problem.space, problem.targets, options.restarts)
    starts = problem.space.latin_hypercube(options.samples, problem.rng())
    holding = _Holding(problem, options.hold) if options.hold else None
    if holding:
        search = replace(search, evaluator=holding.evaluator).holding(holding.first_value)
    found = _search_all(problem, "Searching", [(search, start, ROUGH) for start in starts])
    best = min(found, key=lambda optimum: optimum.deviance)
    if not np.isfinite(best.deviance):
        raise problem.failures.none_succeeded()
    agreeing = sum(other.deviance < best.deviance + SAME_OPTIMUM_DEVIANCE for other in found)
    (best,) = _search_all(problem, "Refining", [(search, best.point, FINE)])
    warnings: list[str] = []
    if holding:
        search, best, warnings = holding.settle(search, best)
    if not best.converged:
        warnings.append("The search did not converge. Raise calibration.likelihood.restarts.")
    if agreeing == 1 < len(starts):
        warnings.append("Only one start reached this optimum. Use more --samples.")

    members = [best]
    if options.bootstrap:
        data_sets = bootstrap_targets(problem, options)
        tasks = [(replace(search, targets=targets), best.point, REFIT) for targets in data_sets]
        members = _search_all(problem, "Bootstrap", tasks)
    diagnostics: dict[str, Any] = {"starts": len(starts), "starts_at_optimum": agreeing}
    diagnostics |= {"converged": best.converged, "bootstrap_data_sets": options.bootstrap}
    return Fit(
        search.evaluator.keys,
        np.append(best.point, search.held),
        np.array([np.append(member.point, search.held) for member in members]),
        np.full(len(members), 1 / len(members)),
        np.array([member.deviance for member in members]),
        diagnostics,
        warnings,
        _profiles(problem, search, best) if options.profile else {},
    )


def _search(task: tuple[Search, Floats, Precision]) -> Arrays:
    search, start, precision = task
    return search.run(start, precision)


def _search_all(
    problem: Problem, stage: str, tasks: Sequence[tuple[Search, Floats, Precision]]
) -> list[Optimum]:
    found = []
    for point, (deviance, converged), failed, reasons in problem.map(stage, _search, tasks):
        problem.failures.record(stage, failed, reasons)
        found.append(Optimum(point, float(deviance), bool(converged)))
    return found


class _Holding:
    """Fit at a fixed value of one parameter, adjust that value, and repeat."""

    def __init__(self, problem: Problem, hold: Hold) -> None:
        study, self.problem, self.hold = problem.study, problem, hold
        where = study.where("calibration.likelihood.hold")
        check_name("prior", hold.parameter, study.analyses.priors, where)
        self.range: Prior = study.analyses.priors[hold.parameter]
        study.check_range(hold.parameter, (self.range.lower, self.range.upper), where)
        if isinstance(hold.value, str):
            check_name("numeric parameter", hold.value, study.numbers, where)
        self.wanted = study.numbers[hold.value] if isinstance(hold.value, str) else hold.value
        if self.wanted == 0:
            raise InputError(f"{where}: value must not be 0, because it is met in relative terms.")
        keys = [*problem.space.keys, hold.parameter]
        locations = [*problem.targets.locations, locate(study, hold, where)]
        self.evaluator = Evaluator.of(study, keys, locations, problem.seed)
        # The file's own values are the best guess there is of where the fit will end.
        at_file = Evaluator.of(study, [hold.parameter], locations, problem.seed)
        search = Search(at_file, problem.space, problem.targets, restarts=0)
        self.first_value = self._solved(search, np.empty(0))

    def _excess(self, search: Search, point: Floats, value: float) -> float:
        return float(search.holding(value).outputs(point)[0][-1] / self.wanted - 1)

    def _solved(self, search: Search, point: Floats) -> float:
        """The value that gives the wanted outcome at a point, or else the nearest bound."""
        excess = partial(self._excess, search, point)
        ends = (self.range.lower, self.range.upper)
        if excess(ends[0]) * excess(ends[1]) < 0:
            with suppress(ValueError):  # brentq stops at a value where the model fails
                return float(brentq(excess, *ends, rtol=1e-8))
        return min(ends, key=lambda end: np.nan_to_num(abs(excess(end)), nan=np.inf))

    def settle(self, search: Search, best: Optimum) -> tuple[Search, Optimum, list[str]]:
        tried: list[tuple[float, float]] = []
        for round_ in range(1, MOST_HOLD_ROUNDS + 1):
            value = search.held[0]
            excess = self._excess(search, best.point, value)
            if abs(excess) < HOLD_TOLERANCE:
                return search, best, []
            if tried and excess != tried[-1][1]:
                step = excess * (value - tried[-1][0]) / (excess - tried[-1][1])
                following = float(np.clip(value - step, self.range.lower, self.range.upper))
            else:
                following = self._solved(search, best.point)
            if following == value or not np.isfinite(following):
                break
            tried.append((value, excess))
            search = search.holding(following)
            stage = f"Holding {self.hold.outcome}, round {round_}"
            (best,) = _search_all(self.problem, stage, [(search, best.point, FINE)])
        reached = (1 + self._excess(search, best.point, search.held[0])) * self.wanted
        warning = (
            f"{self.hold.outcome} is {reached:.3g}, and could not be held at {self.wanted:g}. "
            f"Widen the prior of {self.hold.parameter}."
        )
        return search, best, [warning]


def _profiles(problem: Problem, search: Search, best: Optimum) -> dict[str, tuple[float, float]]:
    tasks = [(column, edge) for column in range(len(best.point)) for edge in (0.0, 1.0)]
    results = problem.map("Profiling", partial(_profile_limit, search, best), tasks)
    limits = np.reshape([result[0] for result in results], (-1, 2)).tolist()
    return {key: (low, high) for key, (low, high) in zip(problem.space.keys, limits, strict=True)}


def _profile_limit(search: Search, best: Optimum, task: tuple[int, float]) -> Arrays:
    """Where, on the way to an edge of the prior, the deviance has risen by 3.84; else the edge."""
    column, edge = task
    centre = search.space.to_unit(best.point)

    def value_at(coordinate: float) -> float:
        unit = centre.copy()
        unit[column] = coordinate
        return float(search.space.from_unit(unit)[column])

    def excess(coordinate: float) -> float:
        if coordinate == centre[column]:
            return -NORMAL_95
        pinned = replace(search, pinned={column: value_at(coordinate)})
        rise = pinned.run(best.point, REFIT)[1][0] - best.deviance
        # On this scale a profile is nearly straight, so its root is found in a few steps.
        return float(np.sqrt(np.clip(rise, 0, 1e6)) - NORMAL_95)

    if excess(edge) > 0:
        edge = brentq(excess, centre[column], edge, xtol=PROFILE_TOLERANCE)
    return (np.array(value_at(edge)),)
