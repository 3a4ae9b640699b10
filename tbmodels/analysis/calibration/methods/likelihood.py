"""Maximum likelihood from many starts, with bootstrap and profile intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tbmodels.advice import advise
from tbmodels.analysis.calibration.emulator.mean_outputs import ERROR_DRAWS, Emulator
from tbmodels.analysis.calibration.evaluation import Evaluated
from tbmodels.analysis.calibration.methods import mean_posterior
from tbmodels.analysis.calibration.methods.fixed_outcome import FixedOutcome
from tbmodels.analysis.calibration.methods.likelihood_intervals import bootstrap_targets, profiles
from tbmodels.analysis.calibration.methods.particles import Schedule, from_prior
from tbmodels.analysis.calibration.optimisers import least_squares
from tbmodels.analysis.calibration.optimisers.search import (
    FINE,
    REFIT,
    ROUGH,
    Optimum,
    Search,
    Trail,
)
from tbmodels.analysis.calibration.optimisers.tasks import map_searches, search_all, slopes_at
from tbmodels.analysis.calibration.problem import Fit, Problem
from tbmodels.core.arrays import Floats, Integers
from tbmodels.execution.task_store import Arrays
from tbmodels.study.calibration_schema import LikelihoodOptions

SAME_OPTIMUM_DEVIANCE = 1.0
# A long step that gains more than this shows that the slopes have missed something.
ROUGHNESS_DEVIANCE = 0.05
LINEAR_STREAM, LINEAR_PARTICLES = 3, 1000
ON_A_PLANE = Schedule(moves=10, stages=200, is_thorough=True)
# In a target's standard deviations. It would make a profile interval about 10% too short.
LARGE_EMULATOR_ERROR = 0.5


@dataclass(frozen=True)
class _Emulated:
    """An emulator as a surface to search, with one of its possible errors or with none."""

    emulator: Emulator
    draw: int | None = None

    @property
    def keys(self) -> Sequence[str]:
        return self.emulator.space.keys

    def __call__(self, points: Floats, streams: Integers) -> Evaluated:
        draws = None if self.draw is None else np.full(len(points), self.draw % ERROR_DRAWS)
        return Evaluated(self.emulator(points, draws), np.full(len(points), ""))


def fit(problem: Problem, options: LikelihoodOptions) -> Fit:
    """The best fit. Intervals for a stochastic model come from an emulator, where they can."""
    by_simplex = options.simplex or problem.is_stochastic
    search = Search(problem.evaluator, problem.space, problem.targets, options.restarts, by_simplex)
    search = replace(search, with_priors=options.with_priors)
    if problem.is_stochastic and options.emulates_noise:
        return _on_an_emulator(problem, options, search)
    if problem.is_stochastic and (options.profile or options.bootstrap):
        advise("hold-with-chance")
    return _fitted(problem, options, search)


def _on_an_emulator(problem: Problem, options: LikelihoodOptions, search: Search) -> Fit:
    """One set of random numbers has luck of its own, which would shift every interval alike."""
    auto = problem.study.analyses.calibration.auto
    budget = mean_posterior.Budget.of(problem, "auto", auto.waves, auto.runs_per_wave)
    waves, emulator = mean_posterior.trained(problem, budget)
    search = replace(search, surface=_Emulated(emulator), by_simplex=options.simplex)
    found = _fitted(problem, options, search)
    near = found.points if found.posterior is None else found.posterior
    checked = mean_posterior.check(waves, emulator, near, budget)
    if options.profile and checked["emulator_error"] > LARGE_EMULATOR_ERROR:
        advise("narrow-profile")
    diagnostics = found.diagnostics | {"waves": len(waves.done)} | checked
    return replace(found, diagnostics=diagnostics, counts_chance_as_error=False)


def _fitted(problem: Problem, options: LikelihoodOptions, search: Search) -> Fit:
    starts = problem.space.latin_hypercube(options.samples, problem.rng())
    if options.with_priors:
        starts[0] = problem.space.centre
    fixed = FixedOutcome(problem, options.hold) if options.hold else None
    if fixed:
        search = replace(search, surface=fixed.evaluator).holding(fixed.first_value)
    best, agreeing = _from_starts(problem, search, starts, options)
    if options.probe and not search.by_simplex and _is_misled(problem, search, best):
        search = replace(search, by_simplex=True)
        best, agreeing = _from_starts(problem, search, starts, options, best)
    if not np.isfinite(best.deviance):
        raise problem.failures.none_succeeded()
    if fixed:
        search, best = fixed.settle(search, best)
    if not best.converged:
        advise("search-not-converged")
    if agreeing <= 1 < len(starts):
        advise("lone-optimum")

    members = _bootstrap(problem, options, search, best) if options.bootstrap else [best]
    diagnostics: dict[str, Any] = {"starts": len(starts), "starts_at_optimum": agreeing}
    diagnostics |= {"converged": best.converged, "bootstrap_data_sets": options.bootstrap}
    diagnostics["search"] = "simplex" if search.by_simplex else "least squares"
    return Fit(
        search.surface.keys,
        np.append(best.point, search.held),
        np.array([np.append(member.point, search.held) for member in members]),
        np.full(len(members), 1 / len(members)),
        np.array([member.deviance for member in members]),
        diagnostics,
        profiles(problem, search, best) if options.profile else {},
        None if search.by_simplex else _linear_posterior(problem, search, best.point),
    )


def _from_starts(
    problem: Problem, search: Search, starts: Floats, options: LikelihoodOptions, *known: Optimum
) -> tuple[Optimum, int]:
    """The best optimum, refined, and how many starts came near it."""
    found = search_all(problem, "Searching", [(search, start, ROUGH) for start in starts])
    best = min([*found, *known], key=lambda optimum: optimum.deviance)
    agreeing = sum(other.deviance < best.deviance + SAME_OPTIMUM_DEVIANCE for other in found)
    if np.isfinite(best.deviance):
        precision = FINE._replace(deviance=options.precision)
        (best,) = search_all(problem, "Refining", [(search, best.point, precision)])
    return best, agreeing


def _probe(task: tuple[Search, Floats], trail: Trail) -> Arrays:
    return (np.array(least_squares.probe(*task, trail)),)


def _is_misled(problem: Problem, search: Search, best: Optimum) -> bool:
    """As by a parameter that acts in steps, whose slope is 0 almost everywhere."""
    if not np.isfinite(best.deviance):
        return True
    ((least,),) = map_searches(problem, "Probing", search, _probe, [(search, best.point)])
    return bool(least < best.deviance - ROUGHNESS_DEVIANCE)


def _bootstrap(
    problem: Problem, options: LikelihoodOptions, search: Search, best: Optimum
) -> list[Optimum]:
    searches = [replace(search, targets=each) for each in bootstrap_targets(problem, options)]
    if isinstance(surface := search.surface, _Emulated):
        searches = [replace(s, surface=replace(surface, draw=n)) for n, s in enumerate(searches)]
    return search_all(problem, "Bootstrap", [(each, best.point, REFIT) for each in searches])


def _linear_posterior(problem: Problem, search: Search, best: Floats) -> Floats | None:
    """If the residuals kept their slopes. A bootstrap takes a flat direction for a sure one."""
    residuals, slopes = slopes_at(problem, search, best)
    if not np.isfinite(slopes).all():
        return None

    def deviance(stage: str, points: Floats, rows: Integers) -> Floats:
        squares: Floats = (residuals + (points - best) @ slopes) ** 2
        return squares @ np.ones(len(residuals))

    particles = from_prior(problem.space, deviance, LINEAR_PARTICLES, problem.rng(LINEAR_STREAM))
    return particles.anneal(ON_A_PLANE).points
