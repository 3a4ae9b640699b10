"""Sequential Monte Carlo on the model itself or, with `waves`, on its emulator."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tbmodels.analysis.calibration.methods import mean_posterior, samples
from tbmodels.analysis.calibration.methods.particles import Schedule
from tbmodels.analysis.calibration.problem import Fit, Problem
from tbmodels.core.arrays import Floats
from tbmodels.core.nan_statistics import mean_of_defined
from tbmodels.study.calibration_schema import SmcOptions

# Each round of the choice of `best` keeps a quarter of the members, and runs those longer.
CONTEST = ((64, 4), (16, 16), (4, 64))
CONTEST_STREAM = 2**39


def fit(problem: Problem, options: SmcOptions) -> Fit:
    """The final particles, equally weighted."""
    by_likelihood = options.criterion == "likelihood"
    schedule = Schedule(options.moves, options.stages, by_likelihood, bool(options.waves))
    if options.waves:
        budget = mean_posterior.Budget.of(problem, "smc", options.waves, options.runs_per_wave)
        return mean_posterior.fit(problem, budget, options.samples, schedule)
    criterion = problem.targets.deviance if by_likelihood else problem.targets.distance
    sample = samples.particles_on_the_model(problem, criterion, options.samples).anneal(schedule)
    found = samples.fit_of(problem, sample, "smc", by_likelihood)
    if problem.is_stochastic:
        found = replace(found, best=_best_when_rerun(problem, sample.points, criterion))
    return found


def _best_when_rerun(
    problem: Problem, points: Floats, criterion: Callable[[Floats], Floats]
) -> Floats:
    """A noisy model's best score is mostly luck, and the members' mean may lie off a ridge."""
    problem.checkpoint.leave_format_1()
    central = samples.by_centrality(points)[: max(len(points) // 2, 1)]
    points = points[central[:: max(len(central) // CONTEST[0][0], 1)]]
    scale = min(len(points) / CONTEST[0][0], 1)
    for number, (count, runs) in enumerate(CONTEST):
        points = points[: max(round(count * scale), 1)]
        streams = CONTEST_STREAM * (1 + number / 4) + np.tile(np.arange(runs), len(points))
        repeated, single = np.repeat(points, runs, axis=0), problem.evaluator.with_runs(1)
        outputs = problem.evaluate("Choosing the best", repeated, streams.astype(int), single)
        means = mean_of_defined(outputs.reshape(len(points), runs, -1).swapaxes(1, 2))
        points = points[np.argsort(criterion(means), kind="stable")]
    best: Floats = points[0]
    return best
