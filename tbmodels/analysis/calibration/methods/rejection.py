"""A Latin hypercube, of which the points that meet every target's range are kept."""

from dataclasses import replace

import numpy as np

from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.problem import Fit, Problem, review_useful_draws
from tbmodels.analysis.calibration.targets import Targets, build_targets
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.errors import NoFitError
from tbmodels.study.calibration_schema import RejectionOptions
from tbmodels.study.loading import changed_study
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study

TARGETS_BLAMED = 5


def fit(problem: Problem, options: RejectionOptions) -> Fit:
    """With `confirm`, the draws that pass wider ranges are run again under those changes."""
    study, rows = problem.study, problem.targets.rows
    points = problem.space.latin_hypercube(options.samples, problem.rng())
    screened = build_targets(study, [*rows, *options.screens])
    diagnostics = {"draws": options.samples}
    if options.confirm is not None:
        margin = (options.slack - 1) * (screened.upper - screened.lower) / 2
        screened = replace(screened, lower=screened.lower - margin, upper=screened.upper + margin)
    kept, distances = _accepted(
        problem, "Screening", study, screened, points, np.arange(len(points))
    )
    if options.confirm is not None:
        diagnostics["passed_screening"] = len(kept)
        confirming = changed_study(study, options.confirm)
        kept, distances = _accepted(
            problem, "Confirming", confirming, problem.targets, points, kept
        )
    review_useful_draws(len(kept), options.samples)
    return Fit(
        problem.space.keys,
        points[kept[distances.argmin()]],
        points[kept],
        np.full(len(kept), 1 / len(kept)),
        distances,
        diagnostics | {"accepted": len(kept), "accepted_share": len(kept) / options.samples},
    )


def _accepted(
    problem: Problem, stage: str, study: Study, targets: Targets, points: Floats, rows: Integers
) -> tuple[Integers, Floats]:
    """Those of `rows` that meet every range, with their distances from the real targets."""
    ranges = zip(targets.locations, targets.lower, targets.upper, strict=True)
    bounds = {
        (at.outcome, at.group, at.year): (low, high)
        for at, low, high in ranges
        if at.scenario == BASELINE
    }
    evaluator = Evaluator.of(study, problem.space.keys, targets.locations, problem.seed)
    evaluator = replace(evaluator, bounds=bounds)
    candidates, real = points[rows], len(problem.targets.rows)
    kept, distances, misses = [], [], np.zeros(len(targets.rows), int)
    for block, (fitted, reasons) in problem.evaluate_in_blocks(stage, candidates, rows, evaluator):
        outside = (fitted < targets.lower) | (fitted > targets.upper)
        misses += outside.sum(axis=0)
        # A run that was stopped early for being out of range is rejected, not failed.
        problem.failures.record(
            stage, candidates[block], np.where(outside.any(axis=1), "", reasons)
        )
        accepted = targets.within(fitted).all(axis=1)
        kept.append(rows[block][accepted])
        distances.append(problem.targets.distance(fitted[accepted, :real]))
    if not any(map(len, kept)):
        if not misses.any():
            raise problem.failures.none_succeeded()
        worst = [
            index for index in np.argsort(-misses, kind="stable")[:TARGETS_BLAMED] if misses[index]
        ]
        lines = [f"  {targets.locations[i]}: missed by {misses[i] / len(rows):.1%}" for i in worst]
        raise NoFitError(
            "\n".join(
                [f"No draw of {len(rows):,} was accepted. The targets that failed most:", *lines]
            )
            + "\nCheck those targets and the priors, or use more --samples, or --method auto."
        )
    return np.concatenate(kept), np.concatenate(distances)
