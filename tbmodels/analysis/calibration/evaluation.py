"""Running the model at points in parameter space. This is all that a worker is sent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbmodels.analysis.places import Location, values_at
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.backend import Backend, Batch, Bounds
from tbmodels.core.schema import Section
from tbmodels.io.study import Study

NOT_FINITE = "the model gave no finite result"


class Evaluated(NamedTuple):
    fitted: Floats  # (points, locations); NaN where the model failed or stopped early
    reasons: NDArray[np.str_]  # why each point failed; empty if it did not


@dataclass(frozen=True)
class Evaluator:
    backend: Backend[Any, Any]
    parameters: Section
    interventions: Mapping[str, Section]
    keys: Sequence[str]
    locations: Sequence[Location]
    runs: int
    seed: int
    bounds: Bounds = field(default_factory=dict)

    @classmethod
    def of(
        cls, study: Study, keys: Sequence[str], locations: Sequence[Location], seed: int
    ) -> "Evaluator":
        names = dict.fromkeys(sorted(at.scenario for at in locations))
        interventions = {name: study.scenario(name).intervention for name in names}
        is_random = study.backend.is_stochastic(study.parameters)
        runs = study.analyses.calibration.runs if is_random else 1
        return cls(study.backend, study.parameters, interventions, keys, locations, runs, seed)

    @property
    def points_per_task(self) -> int:
        return max(1, self.backend.batch_size(self.parameters) // self.runs)

    def with_runs(self, runs: int) -> "Evaluator":
        return replace(self, runs=runs)

    def __call__(self, points: Floats, streams: Integers) -> Evaluated:
        """Points with the same stream number get the same random numbers."""
        try:
            fitted = self._run(points, streams)
        except MemoryError:
            raise
        except Exception as error:  # a backend's failure at one point must not end the fit
            if len(points) == 1:
                reason = f"{type(error).__name__}: {error}"
                return Evaluated(np.full((1, len(self.locations)), np.nan), np.array([reason]))
            half = len(points) // 2
            first, second = self(points[:half], streams[:half]), self(points[half:], streams[half:])
            return Evaluated(
                np.vstack([first.fitted, second.fitted]), np.append(first.reasons, second.reasons)
            )
        fitted[~np.isfinite(fitted)] = np.nan
        return Evaluated(fitted, np.where(np.isnan(fitted).any(axis=1), NOT_FINITE, ""))

    def _run(self, points: Floats, streams: Integers) -> Floats:
        batch = Batch(
            self.parameters,
            tuple(self.interventions.values()),
            dict(zip(self.keys, np.repeat(points, self.runs, axis=0).T, strict=True)),
            (streams[:, np.newaxis] * self.runs + np.arange(self.runs)).ravel(),
            self.seed,
            frozenset(at.outcome for at in self.locations),
            max(at.year for at in self.locations),
            # A mean over replicates can be in range when one of them is not.
            self.bounds if self.runs == 1 else {},
            frozenset(at.year for at in self.locations),
        )
        values = values_at(self.backend.run(batch), list(self.interventions), self.locations)
        means: Floats = values.reshape(len(points), self.runs, -1).mean(axis=1)
        return means
