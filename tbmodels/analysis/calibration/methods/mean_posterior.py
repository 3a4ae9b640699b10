"""The posterior for a noisy model's mean, from an emulator that averages the noise over many runs.

The emulator has an error of its own. So after the usual stages, each particle is given one of the
errors that the emulator could have, and moves on under that. Fresh runs then check the result.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tbmodels.advice import advise, listed
from tbmodels.analysis.calibration.emulator.mean_outputs import ERROR_DRAWS, Emulator
from tbmodels.analysis.calibration.emulator.waves import (
    ON_THE_EMULATOR,
    USUAL_CAUTION,
    Waves,
    tempered,
)
from tbmodels.analysis.calibration.methods.particles import Sample, Schedule, from_prior
from tbmodels.analysis.calibration.methods.samples import central_member, fit_of, worst_size
from tbmodels.analysis.calibration.problem import Fit, Problem, normalised
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.errors import NoFitError
from tbmodels.core.nan_statistics import error_of_mean, mean_of_defined

FEWEST_WAVES, MOST_WAVES = 3, 5
FEWEST_RUNS, RUNS_PER_PARAMETER = 300, 40
# Waves end early once the emulator's error alone would leave an effective sample of this size.
AIMED_SIZE = 400
# Waves are wider than the posterior, since slopes are best measured from afar.
DESIGN_EXPONENT = 0.5
MOST_MEMBERS_CHECKED = 100
# A miss counts if it is beyond doubt, and beyond this many of the target's standard deviations.
STANDARD_ERRORS, TOLERATED_MISS = 3.5, 0.5


class Budget(NamedTuple):
    section: str
    runs_per_wave: int
    fewest_waves: int
    most_waves: int

    @classmethod
    def of(
        cls, problem: Problem, section: str, waves: int | None, runs_per_wave: int | None
    ) -> "Budget":
        size = runs_per_wave or max(FEWEST_RUNS, RUNS_PER_PARAMETER * len(problem.space.keys))
        return cls(section, size, waves or FEWEST_WAVES, waves or MOST_WAVES)


def trained(problem: Problem, budget: Budget) -> tuple[Waves, Emulator]:
    """Run waves until the emulator is sure enough, or the budget is spent."""
    waves = Waves(problem, budget.runs_per_wave, budget.section)
    waves.add(waves.from_prior(budget.runs_per_wave))
    while not waves.can_emulate and len(waves.done) < budget.most_waves:
        waves.add(waves.from_prior(budget.runs_per_wave))
    if not waves.can_emulate:
        if not any(np.isfinite(wave.outputs).all(axis=1).any() for wave in waves.done):
            raise problem.failures.none_succeeded()
        raise NoFitError(
            f"Too few of {waves.runs:,} runs gave every target a value to fit an emulator. Narrow "
            "the priors to values that can run, or simulate more people."
        )
    while True:
        emulator, number = waves.emulator(), len(waves.done)
        if number >= budget.most_waves:
            return waves, emulator
        # The scatter is mostly noise by now, and less of it is allowed for in each wave.
        caution = waves.caution(emulator) / 2**number
        guide = partial(tempered, emulator, caution, DESIGN_EXPONENT)
        points = waves.design(guide, budget.runs_per_wave).points
        if number >= budget.fewest_waves and _errors(emulator, points).max() ** 2 < 1 / AIMED_SIZE:
            return waves, emulator
        waves.add(points)


def _with_each_error(emulator: Emulator, points: Floats) -> Floats:
    return np.array([emulator(points, np.full(len(points), draw)) for draw in range(ERROR_DRAWS)])


def _errors(emulator: Emulator, points: Floats) -> Floats:
    """The emulator's standard error at these points, in each target's standard deviations."""
    variances = _with_each_error(emulator, points[:MOST_MEMBERS_CHECKED]).var(axis=0)
    errors: Floats = np.sqrt(variances.mean(axis=0)) / emulator.targets.sd
    return errors


def _shifts(emulator: Emulator, points: Floats) -> Floats:
    """The variance that the emulator's error gives each parameter's mean, over its own variance.

    To first order, the mean moves by the parameter's covariance with the change in log-likelihood.
    """
    changes = emulator.targets.deviance(_with_each_error(emulator, points)) / 2
    changes -= changes.mean(axis=0)
    standard = (points - points.mean(axis=0)) / np.maximum(points.std(axis=0), 1e-300)
    shifts: Floats = (changes @ standard / len(points)).var(axis=0, ddof=1)
    return shifts / (1 + shifts)  # the ensemble's own variance takes them in


def _sampled(
    waves: Waves, emulator: Emulator, count: int, schedule: Schedule
) -> tuple[Sample, Floats]:
    targets = emulator.targets
    criterion = targets.deviance if schedule.by_likelihood else targets.distance

    def score(points: Floats, draws: Integers | None) -> Floats:
        penalty = emulator.hopelessness(points) if schedule.by_likelihood else 0.0
        return criterion(emulator(points, draws)) + penalty

    def drawn() -> list[Any]:
        rng = waves.rng(3)
        particles = from_prior(emulator.space, lambda _, at, __: score(at, None), count, rng)
        sample = particles.anneal(schedule)
        draws = rng.permutation(count) % ERROR_DRAWS
        particles.score = lambda _, at, rows: score(at, draws[rows])
        particles.scores = score(sample.points, draws)
        for _ in range(2):  # a particle's own correlation does not show that the cloud has widened
            particles.mix("", sample.ending.level, schedule)
        moved = sample._replace(
            points=particles.points, scores=criterion(emulator(particles.points))
        )
        return [*moved, _shifts(emulator, sample.points[:2000])]

    *sample, shifts = waves.problem.checkpoint.kept("Sampling the emulator", drawn)
    return Sample(*sample), shifts


def fit(problem: Problem, budget: Budget, count: int, schedule: Schedule = ON_THE_EMULATOR) -> Fit:
    """`count` members from the emulator, checked against fresh runs."""
    waves, emulator = trained(problem, budget)
    sample, shifts = _sampled(waves, emulator, count, schedule)
    if any(wave.failed.any() for wave in waves.done):
        sample = _without_failures(waves, emulator, sample, schedule)
    found = fit_of(problem, sample, budget.section, schedule.by_likelihood, shifts)
    within = problem.targets.within(emulator(sample.points)).all(axis=1)
    diagnostics = {
        "waves": len(waves.done),
        **found.diagnostics,
        "evaluations": sum(len(wave.points) for wave in waves.done),
        "emulator_sample_size": worst_size(np.maximum(shifts, 1e-6)),
        "members_within_ranges": float(within.mean()),
        **check(waves, emulator, sample.points, budget),
    }
    best = central_member(problem.space, sample, schedule.by_likelihood)
    return replace(found, best=best, diagnostics=diagnostics, counts_chance_as_error=False)


def _without_failures(
    waves: Waves, emulator: Emulator, sample: Sample, schedule: Schedule
) -> Sample:
    """The emulator has a value everywhere, so only a real run shows that a member has one."""
    failed = waves.real_runs("Trying the members", sample.points).failed
    if failed.all():
        raise NoFitError(
            "The model fails at every parameter set that would fit the targets. Check the targets, "
            "or narrow the priors to values that can run."
        )
    discounts = emulator.hopelessness(sample.points) / 2 * schedule.by_likelihood
    weights = normalised(np.where(failed, -np.inf, discounts))
    return sample.resampled(weights, len(weights), waves.rng(4))


def check(waves: Waves, emulator: Emulator, points: Floats, budget: Budget) -> dict[str, Any]:
    """Two fresh runs at each of some points. Only what both miss by is the emulator's fault."""
    targets, count = emulator.targets, min(MOST_MEMBERS_CHECKED, max(budget.runs_per_wave // 3, 8))
    points = points[waves.rng(5).permutation(len(points))[:count]]
    repeats = 2 if waves.problem.is_stochastic else 1
    runs = waves.real_runs("Checking the emulator", np.tile(points, (repeats, 1))).outputs
    misses = (runs.reshape(repeats, len(points), -1) - emulator(points)) / targets.sd
    means, products = misses.mean(axis=0).T, (misses[0] * misses[-1]).T
    bias = np.abs(mean_of_defined(means)) - STANDARD_ERRORS * error_of_mean(means)
    squares = mean_of_defined(products) - STANDARD_ERRORS * error_of_mean(products)
    proven, errors = np.fmax(bias, np.sqrt(np.fmax(squares, 0))), _errors(emulator, points)
    if missed := np.flatnonzero(proven > TOLERATED_MISS + errors).tolist():
        places = listed(str(targets.locations[index]) for index in missed)
        advise("emulator-disagrees", targets=places, section=budget.section)
    if overlooks := waves.caution(emulator) > USUAL_CAUTION:
        advise("emulator-overlooks", section=budget.section)
    return {
        "emulator_error": float(errors.max()),
        "emulator_confirmed": not (missed or overlooks),
        "fresh_runs": len(runs),
        "fresh_runs_within_ranges": float(targets.within(runs).all(axis=1).mean()),
    }
