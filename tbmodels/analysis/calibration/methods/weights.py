"""A Latin hypercube weighted by errors that are scaled by their medians, as for ZAMSTAR."""

import numpy as np

from tbmodels.analysis.calibration.methods.samples import size_by_weights
from tbmodels.analysis.calibration.problem import Fit, Problem, normalised, review_useful_draws
from tbmodels.analysis.calibration.targets import Targets
from tbmodels.analysis.ensembles import effective_size
from tbmodels.core.arrays import Floats
from tbmodels.study.calibration_schema import WeightsOptions


def summed_error(targets: Targets, fitted: Floats) -> Floats:
    """Each target's squared relative error over its median across draws, summed."""
    by_model = np.array([row.relative_to == "model" for row in targets.rows])
    scale = np.where(by_model, fitted, np.where(targets.value == 0, targets.sd, targets.value))
    with np.errstate(all="ignore"):
        errors = ((fitted - targets.value) / scale) ** 2
    pools: dict[str | int, list[int]] = {}
    for index, row in enumerate(targets.rows):
        pools.setdefault(row.pool or index, []).append(index)
    terms = np.column_stack([errors[:, members].mean(axis=1) for members in pools.values()])
    finite = np.isfinite(terms).all(axis=1)
    total = np.full(len(fitted), np.inf)
    if finite.any():
        medians = np.median(terms[finite], axis=0)
        total[finite] = (terms[finite] / np.where(medians > 0, medians, 1.0)).sum(axis=1)
    return total


def fit(problem: Problem, options: WeightsOptions) -> Fit:
    """Every draw that ran is a member. The targets' ranges and counts play no part."""
    points = problem.space.latin_hypercube(options.samples, problem.rng())
    fitted = problem.evaluate("Sampling the prior", points, np.arange(len(points)))
    errors = summed_error(problem.targets, fitted)
    finite = np.isfinite(errors)
    if not finite.any():
        raise problem.failures.none_succeeded()
    scale = np.quantile(errors[finite], 0.01) if options.scale == "first-percentile" else 1.0
    weights = normalised(-errors / (scale or 1.0))
    review_useful_draws(effective_size(weights), options.samples)
    return Fit(
        problem.space.keys,
        points[errors.argmin()],
        points[finite],
        weights[finite],
        errors[finite],
        {"draws": options.samples, "effective_sample_size": size_by_weights(points, weights)},
        counts_chance_as_error=False,  # it has no ranges for chance to widen
    )
