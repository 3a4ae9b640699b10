"""Standing in for a model whose single runs are too noisy to score.

In each wave the model is run once at many points, its outputs are regressed on the parameters, and
the sampler explores that regression. The next wave's points are drawn around the result, so the
regression need only be good near the posterior. Noise averages out across points, where it would
otherwise take dozens of replicates at each.

Close together, the points cannot tell a slope from noise, and a false slope would pull the fit and
narrow it. So the first wave, which spans the prior, says how steep each slope can be.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from tbmodels.analysis.calibration.problem import Problem
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError
from tbmodels.study.calibration_schema import SmcOptions

Result = TypeVar("Result")
Model = Callable[[str, Floats], Floats]

DESIGN_STREAM = 2
RUNS_PER_COEFFICIENT = 4
# Points are drawn in towards the posterior's centre, where the regression most needs to be right.
DESIGN_SPREAD = 0.5


class Plane(NamedTuple):
    """A least-squares fit of each output. Slopes have shape (parameters, outputs)."""

    slopes: Floats
    slope_variances: Floats
    noise_variances: Floats


def in_waves(
    problem: Problem, options: SmcOptions, sample: Callable[[Model], tuple[Floats, Result]]
) -> Result:
    """`sample` takes a model, and returns posterior points and whatever else it found."""
    space, count, rng = problem.space, options.runs_per_wave, problem.rng(DESIGN_STREAM)
    fewest = RUNS_PER_COEFFICIENT * (len(space.keys) + 1)
    if count < fewest:
        where = problem.study.where("calibration.smc.runs_per_wave")
        raise InputError(f"{where}: must be at least {fewest} for {len(space.keys)} parameters.")
    points = space.latin_hypercube(count, rng)
    waves: list[tuple[Floats, Floats]] = []
    while True:
        stage, streams = (
            f"Wave {len(waves) + 1} of {options.waves}",
            len(waves) * count + np.arange(count),
        )
        outputs = problem.evaluate(stage, points, streams)
        succeeded = np.isfinite(outputs).all(axis=1)
        if not succeeded.any():
            raise problem.failures.none_succeeded()
        waves.append((space.to_unit(points[succeeded]), outputs[succeeded]))
        # The earlier half of the waves were too far out to place the regression.
        near, near_outputs = map(np.concatenate, zip(*waves[len(waves) // 2 :], strict=True))
        posterior, result = sample(_regression(problem, near, near_outputs, plane(*waves[0])))
        if len(waves) == options.waves:
            return result
        centre = posterior.mean(axis=0)
        points = centre + DESIGN_SPREAD * (
            posterior[rng.integers(len(posterior), size=count)] - centre
        )


def plane(points: Floats, outputs: Floats) -> Plane:
    design, response = points - points.mean(axis=0), outputs - outputs.mean(axis=0)
    inverse = np.linalg.pinv(design)
    slopes = np.einsum("ji,ik->jk", inverse, response)
    residuals = response - np.einsum("ij,jk->ik", design, slopes)
    noise = (residuals**2).sum(axis=0) / max(len(points) - len(slopes) - 1, 1)
    return Plane(slopes, np.outer((inverse**2).sum(axis=1), noise), noise)


def local_slopes(points: Floats, outputs: Floats, wide: Plane) -> Floats:
    """Bayesian regression. Each slope's prior is the wide one, give or take its size and error."""
    design, near = points - points.mean(axis=0), plane(points, outputs)
    gram, slopes = np.einsum("ij,ik->jk", design, design), wide.slopes.copy()
    for output, scale in enumerate(np.sqrt(wide.slopes**2 + wide.slope_variances).T):
        precision = gram * np.outer(scale, scale)
        precision += near.noise_variances[output] * np.eye(len(scale))
        pull = scale * (gram @ (near.slopes - wide.slopes)[:, output])
        slopes[:, output] += scale * np.linalg.lstsq(precision, pull)[0]
    return slopes


def _regression(problem: Problem, points: Floats, outputs: Floats, wide: Plane) -> Model:
    """`points` are in the unit cube; the model that is returned takes parameter values."""
    centre, level = points.mean(axis=0), outputs.mean(axis=0)
    slopes = local_slopes(points, outputs, wide)
    return lambda stage, at: (
        level + np.einsum("ij,jk->ik", problem.space.to_unit(at) - centre, slopes)
    )
