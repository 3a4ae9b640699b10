"""Waves of real runs, each placed by an emulator of those before it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tbmodels.analysis.calibration.emulator.mean_outputs import (
    Emulator,
    Polynomials,
    Wave,
    fit_polynomials,
)
from tbmodels.analysis.calibration.methods.particles import Sample, Schedule, from_prior
from tbmodels.analysis.calibration.problem import Problem
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError

WAVE_STREAM = 2
RUNS_PER_COEFFICIENT = 4
FEWEST_DESIGN_PARTICLES = 400
ON_THE_EMULATOR = Schedule(moves=60, stages=200, is_thorough=True)
USUAL_CAUTION, CAUTION_STEP, MOST_CAUTION = 2.0, 4.0, 1e12
# A real run is overlooked if it is among the better ones, yet the emulator adds this much deviance.
BETTER_SHARE, OVERLOOKED_DEVIANCE = 0.25, 14.0


def tempered(emulator: Emulator, caution: float, exponent: float, points: Floats) -> Floats:
    """A guide for `Waves.design`, which is wider than the posterior if the exponent is below 1."""
    return exponent * emulator.lenient_deviance(points, caution)


class Waves:
    def __init__(self, problem: Problem, runs_per_wave: int, section: str) -> None:
        fewest = RUNS_PER_COEFFICIENT * (len(problem.space.keys) + 1)
        if runs_per_wave < fewest:
            raise InputError(
                f"{problem.study.where(f'calibration.{section}.runs_per_wave')}: must be at least "
                f"{fewest} for {len(problem.space.keys)} parameters."
            )
        self.problem, self.runs = problem, 0
        self.done: list[Wave] = []

    def rng(self, purpose: int) -> np.random.Generator:
        """Fresh for each step, so that a step which is read from a checkpoint changes no other."""
        return self.problem.rng(WAVE_STREAM, len(self.done), purpose)

    def from_prior(self, count: int) -> Floats:
        return self.problem.space.latin_hypercube(count, self.rng(0))

    def real_runs(self, stage: str, points: Floats) -> Wave:
        """With random numbers that no earlier run has had."""
        result = self.problem.evaluated(stage, points, self.runs + np.arange(len(points)))
        self.runs += len(points)
        # Only by chance can a value be undefined in one run and defined in the next.
        failed = result.has_failed if self.problem.is_stochastic else result.reasons != ""
        return Wave(points, np.where(failed[:, np.newaxis], np.nan, result.fitted), failed)

    def add(self, points: Floats) -> Wave:
        self.done.append(self.real_runs(f"Wave {len(self.done) + 1}", points))
        return self.done[-1]

    @property
    def can_emulate(self) -> bool:
        values = sum(np.isfinite(wave.outputs).sum(axis=0) for wave in self.done)
        return bool(np.all(values > len(self.problem.space.keys) + 1))

    def emulator(self) -> Emulator:
        problem = self.problem
        fit = partial(
            fit_polynomials,
            *(problem.space, problem.targets, self.done, problem.is_stochastic, self.rng(1)),
        )
        found = problem.checkpoint.kept(f"Emulating wave {len(self.done)}", fit)
        return Emulator(problem.space, problem.targets, Polynomials(*found))

    def caution(self, emulator: Emulator) -> float:
        """Enough that the emulator rules out no place where a real run did well."""
        points, outputs, _ = map(np.concatenate, zip(*self.done, strict=True))
        emulated, caution = emulator(points), USUAL_CAUTION
        latest = slice(-len(self.done[-1].points), None)
        while caution < MOST_CAUTION:
            real = emulator.leniently(outputs, caution)
            better = np.quantile(real[latest], BETTER_SHARE, method="lower")
            rows = np.isfinite(real) & (real <= better + OVERLOOKED_DEVIANCE / 2)
            lowest = np.nan_to_num(real.min())
            # Where even the best runs miss, a small error in an output is a large one in deviance.
            # That is let off while it is less than the wave's own spread.
            slack = np.minimum(2 * np.sqrt(OVERLOOKED_DEVIANCE * real[rows]), better - lowest)
            excess = emulator.leniently(emulated[rows], caution) - real[rows]
            if np.all(excess < OVERLOOKED_DEVIANCE + slack):
                break
            caution *= CAUTION_STEP
        return caution

    def design(self, guide: Callable[[Floats], Floats], count: int) -> Sample:
        """Points for the next wave, from the prior times exp(-guide / 2)."""
        rng, size = self.rng(2), max(count, FEWEST_DESIGN_PARTICLES)

        def drawn() -> Sample:
            particles = from_prior(self.problem.space, lambda _, at, __: guide(at), size, rng)
            return particles.anneal(ON_THE_EMULATOR).only(rng.permutation(size)[:count])

        return Sample(*self.problem.checkpoint.kept(f"Placing wave {len(self.done) + 1}", drawn))
