"""Bayesian melding: sample the prior, weight by the likelihood, and resample."""

from functools import partial

import numpy as np

from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.methods.samples import size_by_weights
from tbmodels.analysis.calibration.priors import Space
from tbmodels.analysis.calibration.problem import Fit, Problem, normalised, review_useful_draws
from tbmodels.analysis.calibration.targets import Targets
from tbmodels.analysis.ensembles import effective_size, systematic_sample
from tbmodels.core.arrays import Floats
from tbmodels.execution.task_store import Arrays
from tbmodels.study.calibration_schema import MeldingOptions

STAGE = "Sampling the prior"


def fit(problem: Problem, options: MeldingOptions) -> Fit:
    """Only each draw's deviance is kept; the few points that are resampled are drawn again."""
    size, space = problem.evaluator.points_per_task, problem.space
    starts = range(0, options.samples, size)
    task = partial(_score_block, problem.evaluator, space, problem.targets, options.samples)
    deviances = np.empty(options.samples)
    problem.effort.add(options.samples, problem.evaluator)
    results = problem.checkpoint.map(STAGE, task, starts)
    for (scores, failed, reasons), start in zip(results, starts, strict=True):
        deviances[start : start + size] = scores
        problem.failures.record(STAGE, failed, reasons)
    if not np.isfinite(deviances).any():
        raise problem.failures.none_succeeded()

    weights = normalised(-deviances / 2)
    kept, counts = np.unique(systematic_sample(weights, options.resamples), return_counts=True)
    points = np.concatenate(
        [
            _block(problem.evaluator, space, block * size)[kept[kept // size == block] % size]
            for block in np.unique(kept // size)
        ]
    )
    best = int(deviances.argmin())
    diagnostics = {
        "draws": options.samples,
        "effective_sample_size": size_by_weights(points, counts / counts.sum()),
        "distinct_resampled": len(kept),
    }
    review_useful_draws(effective_size(weights), options.samples)
    return Fit(
        space.keys,
        _block(problem.evaluator, space, best - best % size)[best % size],
        points,
        counts / counts.sum(),
        deviances[kept],
        diagnostics,
    )


def _block(evaluator: Evaluator, space: Space, start: int) -> Floats:
    return space.random(evaluator.points_per_task, np.random.default_rng([evaluator.seed, start]))


def _score_block(
    evaluator: Evaluator, space: Space, targets: Targets, total: int, start: int
) -> Arrays:
    points = _block(evaluator, space, start)[: total - start]
    fitted, reasons = evaluator(points, start + np.arange(len(points)))
    return targets.deviance(fitted), points[reasons != ""], reasons[reasons != ""]
