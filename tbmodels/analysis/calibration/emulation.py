"""Standing in for a model whose single runs are too noisy to score.

In each wave the model is run once at many points, its outputs are regressed on the parameters, and
the sampler explores that regression. The next wave's points are drawn around the result, so the
regression need only be good near the posterior. Noise averages out across points, where it would
otherwise take dozens of replicates at each.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from tbmodels.analysis.calibration.problem import Problem
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError
from tbmodels.io.calibration_schema import SmcOptions

Result = TypeVar("Result")
Model = Callable[[str, Floats], Floats]

DESIGN_STREAM = 2
RUNS_PER_COEFFICIENT = 4
# Points are drawn in towards the posterior's centre, where the regression most needs to be right.
DESIGN_SPREAD = 0.5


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
        waves.append((points[succeeded], outputs[succeeded]))
        # The earlier half of the waves were too far out to be of use.
        kept = waves[len(waves) // 2 :]
        posterior, result = sample(
            _regression(problem, *map(np.concatenate, zip(*kept, strict=True)))
        )
        if len(waves) == options.waves:
            return result
        centre = posterior.mean(axis=0)
        points = centre + DESIGN_SPREAD * (
            posterior[rng.integers(len(posterior), size=count)] - centre
        )


def _regression(problem: Problem, points: Floats, outputs: Floats) -> Model:
    centre = problem.space.to_unit(points).mean(axis=0)

    def design(at: Floats) -> Floats:
        return np.column_stack([np.ones(len(at)), problem.space.to_unit(at) - centre])

    coefficients = np.linalg.lstsq(design(points), outputs)[0]
    return lambda stage, at: np.einsum("ij,jk->ik", design(at), coefficients)
