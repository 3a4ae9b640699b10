"""Adaptive sequential Monte Carlo, from the prior to the posterior in steps that it chooses.

Each stage raises the likelihood's exponent, or lowers the allowed distance, as far as leaves half
the particles' worth of weight. It then resamples and moves them by Metropolis-Hastings. Particles
live where the prior is standard normal. A move blends a particle with a draw from a normal
distribution fitted to the others (preconditioned Crank-Nicolson), which keeps working with dozens
of parameters where a random walk stalls. A thorough schedule also moves a particle by the
difference between two others, which follows ridges and jumps between modes.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from tbmodels.analysis.calibration.priors import Space
from tbmodels.analysis.calibration.problem import normalised
from tbmodels.analysis.ensembles import effective_size, systematic_sample
from tbmodels.core.arrays import Floats, Integers

# From a stage's name, some points and the particles that they are for. Lower is better.
Score: TypeAlias = Callable[[str, Floats, Integers], Floats]
LogFit: TypeAlias = Callable[[Floats], Floats]
# From some particles and the others, to new places and the log of the ratio of the moves' chances.
Propose: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]

KEPT_SHARE = 0.5
AIMED_ACCEPTANCE = 0.25
# Moves stop once particles are this little correlated with where they stood.
ON_THE_WAY_CORRELATION, FINAL_CORRELATION = 0.5, 0.15
FINAL_MOVES_FACTOR = 3
STALLED_ACCEPTANCE = 0.01
SMALLEST_STEP = 0.1
EDGE = 1e-12
GENERATIONS_KEPT = 6
# The share of moves by a difference that take the whole of it, as a jump between modes must.
JUMP_SHARE = 0.2
SMALLEST_DIFFERENCE = 0.01


class Schedule(NamedTuple):
    moves: int
    stages: int
    by_likelihood: bool = True
    is_thorough: bool = False
    """Use both kinds of move, and go on until the slowest parameter has mixed."""


class Sample(NamedTuple):
    """All arrays, so that a checkpoint can keep it."""

    points: Floats
    scores: Floats
    ancestors: Integers  # (generations, points)
    progress: Floats  # the numbers of an `Ending`

    @property
    def ending(self) -> "Ending":
        stages, *others = self.progress.tolist()
        return Ending(int(stages), *others)

    def only(self, rows: Integers) -> "Sample":
        return Sample(self.points[rows], self.scores[rows], self.ancestors[:, rows], self.progress)

    def resampled(self, weights: Floats, count: int, rng: np.random.Generator) -> "Sample":
        rows = systematic_sample(weights, count, rng.random())
        chosen = self.only(rows)
        return chosen._replace(ancestors=np.vstack([chosen.ancestors, rows]))


class Ending(NamedTuple):
    stages: int
    level: float
    """The exponent rises to 1; the distance falls to 1, where every target is within its range."""
    acceptance: float
    correlation: float
    """That of the slowest parameter with its value before the last stage's moves."""


def to_normal(space: Space, points: Floats) -> Floats:
    """To the scale on which the prior is standard normal."""
    normal: Floats = ndtri(np.clip(space.to_unit(points), EDGE, 1 - EDGE))
    return normal


def from_normal(space: Space, normal: Floats) -> Floats:
    """The inverse of `to_normal`."""
    return space.from_unit(ndtr(normal))


class Particles:
    """They follow the prior times exp(-guide / 2) at first, and the fit by `score` comes on top."""

    def __init__(
        self,
        space: Space,
        score: Score,
        rng: np.random.Generator,
        points: Floats,
        scores: Floats | None = None,
        guide: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self.space, self.score, self.rng, self.guide, self.step = space, score, rng, guide, 0.7
        self.normal = to_normal(space, points)
        self.scores = self._scores("Sampling the prior", self.normal) if scores is None else scores
        self.ancestors: list[Integers] = []

    def anneal(self, schedule: Schedule) -> Sample:
        level, by_likelihood, stage = 0.0, schedule.by_likelihood, 0
        while stage < schedule.stages:
            stage, scores = stage + 1, self.scores
            if by_likelihood:
                previous, level = level, _next_exponent(level, scores)
                self._resample(_tempered(level - previous, scores))
            else:
                level = max(1.0, float(np.quantile(scores[np.isfinite(scores)], KEPT_SHARE)))
                self._resample(_inside(level, scores))
            label = f"Stage {stage} ({'exponent' if by_likelihood else 'distance'} {level:.3g})"
            acceptance, correlation = self.mix(label, level, schedule)
            if level == 1 or (not by_likelihood and acceptance < STALLED_ACCEPTANCE):
                break
        generations = np.linspace(0, len(self.ancestors) - 1, GENERATIONS_KEPT).round().astype(int)
        ending = np.array(Ending(stage, level, acceptance, correlation))
        return Sample(self.points, self.scores, np.array(self.ancestors)[generations], ending)

    @property
    def points(self) -> Floats:
        return from_normal(self.space, self.normal)

    def mix(self, stage: str, level: float, schedule: Schedule) -> tuple[float, float]:
        """Move until mixed. Returns the share of moves accepted, and the worst correlation left."""
        log_fit = partial(_tempered if schedule.by_likelihood else _inside, level)
        moves = schedule.moves * (FINAL_MOVES_FACTOR if level == 1 else 1)
        enough = FINAL_CORRELATION if level == 1 else ON_THE_WAY_CORRELATION
        start, accepted, blended = self.normal.copy(), [], 1.0
        for move in range(1, moves + 1):
            label = f"{stage}, move {move}"
            # While whole steps are accepted, the normal distribution fits, and nothing is quicker.
            if schedule.is_thorough and move % 2 == 0 and min(self.step, 2 * blended) < 0.5:
                accepted.append(self._move(label, log_fit, self._by_difference))
                continue
            blended = self._move(label, log_fit, self._by_blending)
            accepted.append(blended)
            self.step = np.clip(self.step * np.exp(blended - AIMED_ACCEPTANCE), SMALLEST_STEP, 1)
            slowest = slowest_correlation(start, self.normal)
            if (
                slowest if schedule.is_thorough else _correlations(start, self.normal).mean()
            ) < enough:
                break
        return float(np.mean(accepted)), slowest

    def move(self, stage: str, propose: Propose) -> float:
        """One move of each particle under the whole likelihood. Returns the share accepted."""
        return self._move(stage, partial(_tempered, 1.0), propose)

    def _resample(self, log_weights: Floats) -> None:
        chosen = systematic_sample(normalised(log_weights), len(log_weights), self.rng.random())
        self.normal, self.scores = self.normal[chosen], self.scores[chosen]
        self.ancestors = [*(labels[chosen] for labels in self.ancestors), chosen]

    def _scores(self, stage: str, normal: Floats) -> Floats:
        points = from_normal(self.space, normal)
        rows = np.flatnonzero(self.space.allows(points))
        scores = np.full(len(points), np.inf)
        scores[rows] = self.score(stage, points[rows], rows)
        return scores

    def _move(self, stage: str, log_fit: LogFit, propose: Propose) -> float:
        proposed, log_ratio = np.empty_like(self.normal), np.empty(len(self.normal))
        # Each half is moved by a fit to the other, or particles would be drawn to themselves.
        first, second = slice(len(proposed) // 2), slice(len(proposed) // 2, None)
        for own, others in ((first, second), (second, first)):
            proposed[own], log_ratio[own] = propose(self.normal[own], self.normal[others])
        log_ratio -= (proposed**2 - self.normal**2).sum(axis=1) / 2
        if self.guide:
            after = self.guide(from_normal(self.space, proposed))
            log_ratio -= (after - self.guide(self.points)) / 2
        scores = self._scores(stage, proposed)
        with np.errstate(invalid="ignore"):  # a move between two impossible places is refused
            log_ratio += log_fit(scores) - log_fit(self.scores)
        accepted = -self.rng.exponential(size=len(scores)) < log_ratio
        self.normal[accepted], self.scores[accepted] = proposed[accepted], scores[accepted]
        return float(accepted.mean())

    def _by_blending(self, own: Floats, others: Floats) -> tuple[Floats, Floats]:
        mean, root = _fitted_normal(others)
        white = np.linalg.solve(root, (own - mean).T).T
        moved = np.sqrt(1 - self.step**2) * white + self.step * self.rng.normal(size=white.shape)
        return mean + moved @ root.T, (moved**2 - white**2).sum(axis=1) / 2

    def _by_difference(self, own: Floats, others: Floats) -> tuple[Floats, Floats]:
        """Of many sizes, and in some parameters only, since no one choice suits every shape."""
        rng, (count, dimensions) = self.rng, own.shape
        ends = others[rng.integers(len(others), size=(2, count))]
        scales = SMALLEST_DIFFERENCE ** np.maximum(rng.random((count, 1)) - JUMP_SHARE, 0)
        shares = float(dimensions) ** -np.maximum(rng.random((count, 1)) - JUMP_SHARE, 0)
        draws = rng.random(own.shape)
        is_moved = draws <= np.maximum(shares, draws.min(axis=1, keepdims=True))
        return own + is_moved * scales * (ends[0] - ends[1]), np.zeros(count)


def from_prior(space: Space, score: Score, count: int, rng: np.random.Generator) -> Particles:
    """Particles that start as a Latin hypercube."""
    return Particles(space, score, rng, space.latin_hypercube(count, rng))


def _correlations(before: Floats, after: Floats) -> Floats:
    spread = before.var(axis=0) + after.var(axis=0) + EDGE**2
    correlations: Floats = 1 - ((after - before) ** 2).mean(axis=0) / spread
    return correlations


def slowest_correlation(before: Floats, after: Floats) -> float:
    """Less what the largest of so many would be by chance alone."""
    by_chance = np.sqrt(np.log(before.shape[1]) / len(before))
    return max(float(_correlations(before, after).max() - by_chance), 0.0)


def _fitted_normal(normal: Floats) -> tuple[Floats, Floats]:
    """Mean, and a root of the covariance, padded so that few particles cannot flatten it."""
    count, dimensions = normal.shape
    centred = normal - normal.mean(axis=0)
    covariance = centred.T @ centred / count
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
