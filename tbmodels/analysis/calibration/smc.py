"""Adaptive sequential Monte Carlo, from the prior to the posterior in steps that it chooses.

Each stage raises the likelihood's exponent, or lowers the allowed distance, as far as leaves half
the particles' worth of weight. It then resamples and moves them by Metropolis-Hastings. Particles
live where the prior is standard normal. A move blends a particle with a draw from a normal
distribution fitted to the others (preconditioned Crank-Nicolson), which keeps working with dozens
of parameters where a random walk stalls.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from tbmodels.analysis.calibration.emulation import Model, in_waves
from tbmodels.analysis.calibration.problem import (
    Fit,
    Problem,
    normalised,
)
from tbmodels.analysis.ensembles import FEWEST_EFFECTIVE_SAMPLES, effective_size, systematic_sample
from tbmodels.core.arrays import Floats
from tbmodels.study.calibration_schema import SmcOptions

KEPT_SHARE = 0.5
AIMED_ACCEPTANCE = 0.25
# Moves stop once particles are this little correlated with where they stood.
ON_THE_WAY_CORRELATION, FINAL_CORRELATION = 0.5, 0.15
FINAL_MOVES_FACTOR = 3
STALLED_ACCEPTANCE = 0.01
SMALLEST_STEP = 0.1
EDGE = 1e-12


class Particles:
    def __init__(self, problem: Problem, options: SmcOptions, model: Model | None) -> None:
        self.problem, self.model, self.rng = problem, model, problem.rng()
        targets = problem.targets
        self.score = targets.deviance if options.criterion == "likelihood" else targets.distance
        self.evaluations, self.step = 0, 0.7
        points = problem.space.latin_hypercube(options.samples, self.rng)
        self.normal = ndtri(np.clip(problem.space.to_unit(points), EDGE, 1 - EDGE))
        self.scores = self._scores("Sampling the prior", self.normal)

    def points(self, normal: Floats) -> Floats:
        return self.problem.space.from_unit(ndtr(normal))

    def resample(self, weights: Floats) -> None:
        chosen = systematic_sample(weights, len(weights), self.rng.random())
        self.normal, self.scores = self.normal[chosen], self.scores[chosen]

    def mix(
        self, stage: str, log_fit: Callable[[Floats], Floats], moves: int, enough: float
    ) -> tuple[float, float]:
        """Move until mixed. Returns the share of moves accepted, and the correlation left."""
        start, accepted = self.normal.copy(), []
        for move in range(1, moves + 1):
            accepted.append(self._move(f"{stage}, move {move}", log_fit))
            self.step = np.clip(
                self.step * np.exp(accepted[-1] - AIMED_ACCEPTANCE), SMALLEST_STEP, 1
            )
            spread = start.var(axis=0) + self.normal.var(axis=0) + EDGE
            correlation = float(np.mean(1 - ((self.normal - start) ** 2).mean(axis=0) / spread))
            if correlation < enough:
                break
        return float(np.mean(accepted)), max(correlation, 0.0)

    def _scores(self, stage: str, normal: Floats) -> Floats:
        points = self.points(normal)
        allowed = self.problem.space.allows(points)
        streams = self.evaluations + np.arange(allowed.sum())
        self.evaluations += len(streams)
        scores = np.full(len(points), np.inf)
        model = self.model or partial(self.problem.evaluate, streams=streams)
        scores[allowed] = self.score(model(stage, points[allowed]))
        return scores

    def _move(self, stage: str, log_fit: Callable[[Floats], Floats]) -> float:
        proposed, log_ratio = np.empty_like(self.normal), np.empty(len(self.normal))
        # Each half is moved by a fit to the other, or particles would be drawn to themselves.
        first, second = slice(len(proposed) // 2), slice(len(proposed) // 2, None)
        for own, others in ((first, second), (second, first)):
            mean, root = _fitted_normal(self.normal[others])
            white = np.linalg.solve(root, (self.normal[own] - mean).T).T
            moved = np.sqrt(1 - self.step**2) * white + self.step * self.rng.normal(
                size=white.shape
            )
            proposed[own] = mean + np.einsum("ij,kj->ik", moved, root)
            log_ratio[own] = (moved**2 - white**2).sum(axis=1) / 2
        log_ratio -= (proposed**2 - self.normal**2).sum(axis=1) / 2
        scores = self._scores(stage, proposed)
        log_ratio += log_fit(scores) - log_fit(self.scores)
        accepted = -self.rng.exponential(size=len(scores)) < log_ratio
        self.normal[accepted], self.scores[accepted] = proposed[accepted], scores[accepted]
        return float(accepted.mean())


def _fitted_normal(normal: Floats) -> tuple[Floats, Floats]:
    """Mean, and a root of the covariance, padded so that few particles cannot flatten it."""
    count, dimensions = normal.shape
    centred = normal - normal.mean(axis=0)
    covariance = np.einsum("ij,ik->jk", centred, centred) / count
    ridge = covariance.diagonal() * (dimensions / count) ** 2 + EDGE
    return normal.mean(axis=0), np.linalg.cholesky(covariance + np.diag(ridge)).astype(float)


def _tempered(exponent: float, deviances: Floats) -> Floats:
    return np.where(np.isfinite(deviances), -exponent * np.nan_to_num(deviances) / 2, -np.inf)


def _inside(threshold: float, distances: Floats) -> Floats:
    return np.where(distances <= threshold, 0.0, -np.inf)


def _next_exponent(exponent: float, deviances: Floats) -> float:
    wanted = KEPT_SHARE * np.isfinite(deviances).sum()

    def surplus(rise: float) -> float:
        return float(effective_size(normalised(_tempered(rise, deviances))) - wanted)

    if surplus(1 - exponent) >= 0:
        return 1.0
    return exponent + float(brentq(surplus, 0, 1 - exponent, xtol=1e-300, maxiter=2000))


def fit(problem: Problem, options: SmcOptions) -> Fit:
    if not options.waves:
        return _sample(problem, options, None)

    def sample(model: Model) -> tuple[Floats, Fit]:
        found = _sample(problem, options, model)
        return found.points, found

    found = in_waves(problem, options, sample)
    effort = {"waves": options.waves, "evaluations": options.waves * options.runs_per_wave}
    return replace(found, diagnostics=found.diagnostics | effort)


def _sample(problem: Problem, options: SmcOptions, model: Model | None) -> Fit:
    particles = Particles(problem, options, model)
    if not np.isfinite(particles.scores).any():
        raise problem.failures.none_succeeded()
    by_likelihood = options.criterion == "likelihood"
    # The exponent rises to 1; the threshold falls to 1, where every target is within its range.
    level = 0.0
    for stage in range(1, options.stages + 1):
        scores = particles.scores
        if by_likelihood:
            previous, level = level, _next_exponent(level, scores)
            weights, log_fit = (
                normalised(_tempered(level - previous, scores)),
                partial(_tempered, level),
            )
        else:
            level = max(1.0, float(np.quantile(scores[np.isfinite(scores)], KEPT_SHARE)))
            weights, log_fit = normalised(_inside(level, scores)), partial(_inside, level)
        particles.resample(weights)
        label = f"Stage {stage} ({'exponent' if by_likelihood else 'distance'} {level:.3g})"
        moves = options.moves * (FINAL_MOVES_FACTOR if level == 1 else 1)
        enough = FINAL_CORRELATION if level == 1 else ON_THE_WAY_CORRELATION
        acceptance, correlation = particles.mix(label, log_fit, moves, enough)
        if level == 1 or (not by_likelihood and acceptance < STALLED_ACCEPTANCE):
            break

    points, count = particles.points(particles.normal), options.samples
    copies = np.unique(points, axis=0, return_counts=True)[1]
    size = min(effective_size(weights), effective_size(copies.astype(float)))
    best = points[particles.scores.argmin()]
    if problem.study.backend.is_stochastic(problem.study.parameters):
        # The best score of a noisy model is mostly luck.
        best = problem.space.nearest_allowed(points.mean(axis=0))
    diagnostics = {
        "particles": count,
        "stages": stage,
        "evaluations": particles.evaluations,
        "effective_sample_size": size,
        "converged": level == 1,
        "final_exponent" if by_likelihood else "final_distance": level,
        "final_acceptance": acceptance,
        "final_correlation": correlation,
    }
    warnings = _warnings(level, size, correlation)
    uniform = np.full(count, 1 / count)
    return Fit(problem.space.keys, best, points, uniform, particles.scores, diagnostics, warnings)


def _warnings(level: float, size: float, correlation: float) -> list[str]:
    checks = {
        f"The sampler stopped at {level:.3g} and not at 1, so the ensemble is wider than the "
        "targets allow. Check that the priors can meet them, or raise calibration.smc.stages.": (
            level != 1
        ),
        f"The weights have collapsed: the effective sample size is {size:.1f}. "
        "Use more --samples.": (size < FEWEST_EFFECTIVE_SAMPLES),
        f"The particles mixed poorly (correlation {correlation:.2f} with their parents), so "
        "intervals may be too narrow. Raise calibration.smc.moves, or calibration.runs.": (
            correlation > ON_THE_WAY_CORRELATION
        ),
    }
    return [warning for warning, applies in checks.items() if applies]
