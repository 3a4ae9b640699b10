"""Keeping an outcome at a given value through a maximum-likelihood fit."""

from contextlib import suppress
from functools import partial

import numpy as np
from scipy.optimize import brentq

from tbmodels.advice import advise
from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.optimisers.search import FINE, Optimum, Search, Trail
from tbmodels.analysis.calibration.optimisers.tasks import search_all
from tbmodels.analysis.calibration.problem import Problem
from tbmodels.analysis.locations import locate
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError, check_name
from tbmodels.study.calibration_schema import Hold, Prior

HOLD_TOLERANCE = 1e-3
MOST_HOLD_ROUNDS = 20


class FixedOutcome:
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
        self.problem.effort.add(1, self.evaluator)
        (outputs,) = Trail().outputs(search.holding(value), point[np.newaxis])
        return float(outputs[-1] / self.wanted - 1)

    def _solved(self, search: Search, point: Floats) -> float:
        """The value that gives the wanted outcome at a point, or else the nearest bound."""
        excess = partial(self._excess, search, point)
        ends = (self.range.lower, self.range.upper)
        if excess(ends[0]) * excess(ends[1]) < 0:
            with suppress(ValueError):  # brentq stops at a value where the model fails
                return float(brentq(excess, *ends, rtol=1e-8))
        return min(ends, key=lambda end: np.nan_to_num(abs(excess(end)), nan=np.inf))

    def settle(self, search: Search, best: Optimum) -> tuple[Search, Optimum]:
        tried: list[tuple[float, float]] = []
        for round_ in range(1, MOST_HOLD_ROUNDS + 1):
            value = search.held[0]
            excess = self._excess(search, best.point, value)
            if abs(excess) < HOLD_TOLERANCE:
                return search, best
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
            (best,) = search_all(self.problem, stage, [(search, best.point, FINE)])
        reached = (1 + self._excess(search, best.point, search.held[0])) * self.wanted
        outcome, key = self.hold.outcome, self.hold.parameter
        advise("outcome-not-held", outcome=outcome, reached=reached, wanted=self.wanted, key=key)
        return search, best
