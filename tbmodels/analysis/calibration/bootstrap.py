"""Data sets that could have been observed, for the intervals of a maximum-likelihood fit."""

import logging

import numpy as np

from tbmodels.analysis.calibration.problem import Problem
from tbmodels.analysis.calibration.targets import Targets
from tbmodels.analysis.runs import NORMAL_95
from tbmodels.core.arrays import Floats
from tbmodels.messages.names import spelled
from tbmodels.study.calibration_schema import LikelihoodOptions, RatioBootstrap
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study

BOOTSTRAP_STREAM = 1

log = logging.getLogger("tbmodels")


def bootstrap_targets(problem: Problem, options: LikelihoodOptions) -> list[Targets]:
    targets, rng = problem.targets, problem.rng(BOOTSTRAP_STREAM)
    if design := options.ratio_bootstrap:
        if pairs := _matched_controls(problem.study, targets, design):
            draws = draw_ratios(design, options.bootstrap, rng)
            return [_with_controls_divided(targets, pairs, ratios) for ratios in draws]
        log.info(
            "No baseline target has a match in '%s', so each is resampled alone.", design.scenario
        )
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
