"""Running the model at points in parameter space. This is all that a worker is sent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbmodels.analysis.batch_results import COUNTS, failed_runs
from tbmodels.analysis.locations import Location, values_at
from tbmodels.core.arrays import Flags, Floats, Integers
from tbmodels.core.backend import Backend, Batch, Bounds
from tbmodels.core.nan_statistics import mean_of_defined
from tbmodels.core.schema import Section
from tbmodels.execution.faults import is_fault_of_values
from tbmodels.study.study import Study

NOT_FINITE = "the model gave no finite result"
# Followed by a place. Such a draw has not failed, but it cannot match what was observed there.
UNDEFINED = "undefined: "


class Evaluated(NamedTuple):
    fitted: Floats  # (points, locations); NaN where undefined, or the model failed or stopped early
    reasons: NDArray[np.str_]  # why each point has a NaN; empty if it has none

    @property
    def has_failed(self) -> Flags:
        failed: Flags = (self.reasons != "") & ~np.strings.startswith(self.reasons, UNDEFINED)
        return failed


@dataclass(frozen=True)
class Evaluator:
    """The model as a function from points to its values at `locations`, as means of `runs`."""

    backend: Backend[Any, Any]
    parameters: Section
    interventions: Mapping[str, Section]
    keys: Sequence[str]
    locations: Sequence[Location]
    runs: int
    seed: int
    wanted: frozenset[str]
    bounds: Bounds = field(default_factory=dict)

    @classmethod
    def of(
        cls, study: Study, keys: Sequence[str], locations: Sequence[Location], seed: int
    ) -> "Evaluator":
        names = dict.fromkeys(sorted(at.scenario for at in locations))
        interventions = {name: study.scenario(name).intervention for name in names}
        is_random = study.is_stochastic
        runs = study.analyses.calibration.runs if is_random else 1
        wanted = frozenset(at.outcome for at in locations)
        wanted |= COUNTS if any(map(study.is_yearly, wanted)) else frozenset()
        return cls(
            study.backend, study.parameters, interventions, keys, locations, runs, seed, wanted
        )

    @property
    def points_per_task(self) -> int:
        return max(1, self.backend.batch_size(self.parameters) // self.runs)

    def with_runs(self, runs: int) -> "Evaluator":
        return replace(self, runs=runs)

    def __call__(self, points: Floats, streams: Integers) -> Evaluated:
        """Points with the same stream number get the same random numbers."""
        try:
            fitted, failed = self._run(points, streams)
        except Exception as error:  # a backend's failure at one point must not end the fit
            if not is_fault_of_values(error):
                raise
            if len(points) == 1:
                reason = f"{type(error).__name__}: {error}"
                return Evaluated(np.full((1, len(self.locations)), np.nan), np.array([reason]))
            half = len(points) // 2
            first, second = self(points[:half], streams[:half]), self(points[half:], streams[half:])
            return Evaluated(
                np.vstack([first.fitted, second.fitted]), np.append(first.reasons, second.reasons)
            )
        fitted[~np.isfinite(fitted)] = np.nan
        reasons = [NOT_FINITE if has_failed else "" for has_failed in failed.tolist()]
        for row in np.flatnonzero(np.isnan(fitted).any(axis=1) & ~failed):
            reasons[row] = f"{UNDEFINED}{self.locations[np.isnan(fitted[row]).argmax()]}"
        return Evaluated(fitted, np.array(reasons, str))

    def _run(self, points: Floats, streams: Integers) -> tuple[Floats, Flags]:
        """Means over replicates, and whether any of a point's replicates failed."""
        batch = Batch(
            self.parameters,
            tuple(self.interventions.values()),
            dict(zip(self.keys, np.repeat(points, self.runs, axis=0).T, strict=True)),
            (streams[:, np.newaxis] * self.runs + np.arange(self.runs)).ravel(),
            self.seed,
            self.wanted,
            max(at.year for at in self.locations),
            # A mean over replicates can be in range when one of them is not.
            self.bounds if self.runs == 1 else {},
            frozenset(at.year for at in self.locations),
        )
        results = self.backend.run(batch)
        values = values_at(results, list(self.interventions), self.locations)
        failed = (
            failed_runs(self.backend, batch, results, values).reshape(-1, self.runs).max(axis=1)
        )
        values = values.reshape(len(points), self.runs, -1)
        means = values.mean(axis=1)
        gaps = np.isnan(means) & ~failed[:, np.newaxis]
        if gaps.any():
            means[gaps] = mean_of_defined(values.swapaxes(1, 2)[gaps])
        return means, failed
