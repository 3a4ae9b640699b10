"""What a method of calibration is given, and what it gives back."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from tbmodels.advice import advise, listed
from tbmodels.analysis.calibration.evaluation import UNDEFINED, Evaluated, Evaluator
from tbmodels.analysis.calibration.priors import Space
from tbmodels.analysis.calibration.targets import Targets
from tbmodels.analysis.ensembles import FEWEST_EFFECTIVE_SAMPLES
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.errors import NoFitError
from tbmodels.execution.checkpoint import Checkpoint
from tbmodels.execution.task_store import Arrays
from tbmodels.study.study import Study

MOST_FAILURES_KEPT = 10_000


@dataclass
class Failures:
    """Draws that gave no result. All are counted, and the first are kept."""

    count: int = 0
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    undefined: Counter[str] = field(default_factory=Counter)
    """By target, the draws that ran but had no value for it. They are not failures."""

    def record(self, stage: str, points: Floats, reasons: Any) -> None:
        is_undefined = np.strings.startswith(reasons, UNDEFINED)
        self.undefined.update(text.removeprefix(UNDEFINED) for text in reasons[is_undefined])
        failed = np.flatnonzero((reasons != "") & ~is_undefined)
        self.count += len(failed)
        for row in failed[: MOST_FAILURES_KEPT - len(self.rows)]:
            self.rows.append((stage, str(reasons[row]), *points[row].tolist()))

    def none_succeeded(self) -> NoFitError:
        if self.undefined.total() > self.count:
            return NoFitError(
                f"No draw could be fitted: the model has no value for {listed(self.undefined)}, "
                "with nobody to count there. Remove that target; or, if that is by chance, "
                "simulate more people."
            )
        reason = f" (first: {self.rows[0][1]})" if self.rows else ""
        return NoFitError(f"Every draw failed{reason}. Narrow the priors to values that can run.")


@dataclass
class Effort:
    draws: int = 0
    model_runs: int = 0
    """A draw may be the mean of several runs."""

    def add(self, draws: int, evaluator: Evaluator) -> None:
        self.draws += draws
        self.model_runs += draws * evaluator.runs


@dataclass(frozen=True)
class Problem:
    study: Study
    space: Space
    targets: Targets
    evaluator: Evaluator
    seed: int
    checkpoint: Checkpoint
    failures: Failures = field(default_factory=Failures)
    effort: Effort = field(default_factory=Effort)

    @property
    def is_stochastic(self) -> bool:
        return self.study.is_stochastic

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose])

    def evaluate_in_blocks(
        self, stage: str, points: Floats, streams: Integers, evaluator: Evaluator | None = None
    ) -> Iterator[tuple[slice, Evaluated]]:
        evaluator = evaluator or self.evaluator
        self.effort.add(len(points), evaluator)
        size = evaluator.points_per_task
        blocks = [slice(start, start + size) for start in range(0, len(points), size)]
        tasks = [(points[block], streams[block]) for block in blocks]
        results = self.checkpoint.map(stage, partial(_evaluate, evaluator), tasks)
        for result, block in zip(results, blocks, strict=True):
            yield block, Evaluated(*result)

    def evaluated(
        self, stage: str, points: Floats, streams: Integers, evaluator: Evaluator | None = None
    ) -> Evaluated:
        """Failures are recorded, and are NaN."""
        fitted = np.empty((len(points), len((evaluator or self.evaluator).locations)))
        reasons = [np.empty(0, str)]
        for block, result in self.evaluate_in_blocks(stage, points, streams, evaluator):
            fitted[block] = result.fitted
            reasons.append(result.reasons)
            self.failures.record(stage, points[block], result.reasons)
        return Evaluated(fitted, np.concatenate(reasons))

    def evaluate(
        self, stage: str, points: Floats, streams: Integers, evaluator: Evaluator | None = None
    ) -> Floats:
        """Fits of shape (points, targets)."""
        return self.evaluated(stage, points, streams, evaluator).fitted


def _evaluate(evaluator: Evaluator, task: tuple[Floats, Integers]) -> Arrays:
    return evaluator(*task)


@dataclass(frozen=True)
class Fit:
    keys: Sequence[str]
    best: Floats
    points: Floats  # (members, keys)
    weights: Floats
    scores: Floats  # lower is better
    diagnostics: dict[str, Any]
    profile: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    posterior: Floats | None = None
    """For a method whose ensemble is no posterior: points that show what the data say."""
    counts_chance_as_error: bool = True
    """Whether the noise in a stochastic model's runs is added to that of the targets."""


def normalised(log_weights: Floats) -> Floats:
    """Weights that sum to 1, from their logarithms."""
    weights = np.exp(log_weights - log_weights.max())
    shares: Floats = weights / weights.sum()
    return shares


def review_useful_draws(useful: float, draws: int) -> None:
    """Warn if too few were accepted, or if the weights are worth too few."""
    if useful < FEWEST_EFFECTIVE_SAMPLES:
        advise("few-useful-draws", useful=int(useful), draws=draws)
