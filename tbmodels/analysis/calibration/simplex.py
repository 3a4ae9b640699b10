"""One Nelder-Mead search for the least deviance, inside priors and constraints."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.priors import Space
from tbmodels.analysis.calibration.targets import Targets
from tbmodels.core.arrays import Floats

# Every evaluation uses the same random numbers, so that a stochastic model has one surface.
SAME_STREAM = np.zeros(1, np.int64)
# Outside the allowed region the deviance is that of the nearest point inside, plus this times the
# squared distance, which leads the simplex back.
OUTSIDE_PENALTY = 100.0
FAILED_DEVIANCE = 1e30
EVALUATIONS_PER_PARAMETER = 400


class Precision(NamedTuple):
    first_step: float  # in the unit cube
    deviance: float


ROUGH, FINE = Precision(0.2, 0.1), Precision(0.05, 1e-4)


@dataclass(frozen=True)
class Search:
    """`evaluator.keys` are those of the space, followed by any that `held` gives values for."""

    evaluator: Evaluator
    space: Space
    targets: Targets
    restarts: int
    held: tuple[float, ...] = ()
    pinned: Mapping[int, float] = field(default_factory=dict)
    """Columns of the space that a profile fixes, with their values."""

    def holding(self, value: float) -> "Search":
        return replace(self, held=(value,))

    def outputs(self, point: Floats) -> tuple[Floats, str]:
        fitted, reasons = self.evaluator(np.append(point, self.held)[np.newaxis], SAME_STREAM)
        return fitted[0], str(reasons[0])

    def run(self, start: Floats, precision: Precision) -> tuple[Floats, Floats, Floats, Floats]:
        """The best point; its deviance and whether it converged; failed points and reasons."""
        free = [column for column in range(len(start)) if column not in self.pinned]
        failed: list[tuple[Floats, str]] = []

        def inside(coordinates: Floats) -> Floats:
            unit = np.zeros(len(start))
            unit[free] = np.clip(coordinates, 0, 1)
            point = self.space.from_unit(unit)
            point[list(self.pinned)] = list(self.pinned.values())
            return self.space.nearest_allowed(point, fixed=self.pinned)

        def objective(coordinates: Floats) -> float:
            point = inside(coordinates)
            outside = ((coordinates - self.space.to_unit(point)[free]) ** 2).sum()
            if not self.space.allows(point):
                return FAILED_DEVIANCE
            fitted, reason = self.outputs(point)
            if reason:
                failed.append((np.append(point, self.held), reason))
            deviance = self.targets.deviance(fitted[: len(self.targets.rows)])
            return float(min(deviance + OUTSIDE_PENALTY * outside, FAILED_DEVIANCE))

        coordinates = self.space.to_unit(start)[free]
        lowest, converged = objective(coordinates), not free
        for _ in range(self.restarts + 1 if free else 0):
            inwards = np.where(coordinates > 0.5, -1, 1) * precision.first_step
            options = {
                "initial_simplex": np.vstack([coordinates, coordinates + np.diag(inwards)]),
                # Both must be met. This is loose, as a parameter without data never settles.
                "xatol": precision.first_step / 2,
                "fatol": precision.deviance,
                "maxfev": EVALUATIONS_PER_PARAMETER * len(free),
                "adaptive": len(free) > 2,
            }
            result = minimize(objective, coordinates, method="Nelder-Mead", options=options)
            gain, lowest = lowest - result.fun, result.fun
            coordinates = self.space.to_unit(inside(result.x))[free]
            converged = result.success and (gain < 10 * precision.deviance or not self.restarts)
            if converged:
                break
        deviance = lowest if lowest < FAILED_DEVIANCE else np.inf
        points = np.array([point for point, _ in failed]).reshape(-1, len(self.evaluator.keys))
        reasons = np.array([reason for _, reason in failed], str)
        return inside(coordinates), np.array([deviance, converged]), points, reasons
