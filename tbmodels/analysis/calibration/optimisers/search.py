"""One search for the least deviance, as a worker is sent it, and the runs that it makes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from tbmodels.analysis.calibration.evaluation import Evaluated
from tbmodels.analysis.calibration.priors import Space
from tbmodels.analysis.calibration.targets import Targets
from tbmodels.core.arrays import Floats, Integers
from tbmodels.execution.task_store import Arrays


class Surface(Protocol):
    """The model, or an emulator of it."""

    @property
    def keys(self) -> Sequence[str]: ...

    def __call__(self, points: Floats, streams: Integers) -> Evaluated: ...


class Precision(NamedTuple):
    first_step: float  # of a simplex, in the unit cube
    deviance: float


ROUGH, REFIT, FINE = Precision(0.2, 0.1), Precision(0.05, 0.005), Precision(0.05, 1e-4)


class Optimum(NamedTuple):
    point: Floats
    deviance: float
    converged: bool


@dataclass(frozen=True)
class Search:
    """`surface.keys` are those of the space, followed by any that `held` gives values for."""

    surface: Surface
    space: Space
    targets: Targets
    restarts: int
    by_simplex: bool = False
    held: tuple[float, ...] = ()
    pinned: Mapping[int, float] = field(default_factory=dict)
    """Columns of the space that a profile fixes, with their values."""
    with_priors: bool = False
    """If so, the priors' residuals follow the targets', and are part of every deviance."""

    def holding(self, value: float) -> "Search":
        return replace(self, held=(value,))


@dataclass
class Trail:
    """The evaluations of one task, which are counted and whose failures are kept."""

    count: int = 0
    failed: list[tuple[Floats, str]] = field(default_factory=list)

    def outputs(self, search: Search, points: Floats) -> Floats:
        """Every point has the same random numbers, so that a stochastic model has one surface."""
        points = np.column_stack([points, np.tile(search.held, (len(points), 1))])
        fitted, reasons = search.surface(points, np.zeros(len(points), np.int64))
        self.count += len(points)
        self.failed += [(points[row], str(reasons[row])) for row in np.flatnonzero(reasons != "")]
        return fitted

    def residuals(self, search: Search, points: Floats) -> Floats:
        fitted = self.outputs(search, points)
        residuals = search.targets.residuals(fitted[:, : len(search.targets.rows)])
        if search.with_priors:
            return np.column_stack([residuals, search.space.residuals(points)])
        return residuals

    def arrays(self) -> Arrays:
        reasons = np.array([reason for _, reason in self.failed], str)
        return np.array(self.count), np.array([point for point, _ in self.failed]), reasons
