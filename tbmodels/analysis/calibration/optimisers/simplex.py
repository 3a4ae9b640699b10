"""A Nelder-Mead search, for a deviance that is too rough to have useful slopes."""

import numpy as np
from scipy.optimize import minimize

from tbmodels.analysis.calibration.optimisers.search import Optimum, Precision, Search, Trail
from tbmodels.core.arrays import Floats

# Outside the allowed region the deviance is that of the nearest point inside, plus this times the
# squared distance, which leads the simplex back.
OUTSIDE_PENALTY = 100.0
FAILED_DEVIANCE = 1e30
EVALUATIONS_PER_PARAMETER = 400


def descend(search: Search, start: Floats, precision: Precision, trail: Trail) -> Optimum:
    """Search from `start`, with a fresh simplex for as long as the last one gained much."""
    space, pinned = search.space, search.pinned
    free = [column for column in range(len(start)) if column not in pinned]

    def inside(coordinates: Floats) -> Floats:
        unit = np.zeros(len(start))
        unit[free] = np.clip(coordinates, 0, 1)
        point = space.from_unit(unit)
        point[list(pinned)] = list(pinned.values())
        return space.nearest_allowed(point, fixed=pinned)

    def objective(coordinates: Floats) -> float:
        point = inside(coordinates)
        outside = ((coordinates - space.to_unit(point)[free]) ** 2).sum()
        if not space.allows(point):
            return FAILED_DEVIANCE
        (fitted,) = trail.outputs(search, point[np.newaxis])
        deviance = search.targets.deviance(fitted[: len(search.targets.rows)])
        if search.with_priors:
            deviance += space.implausibility(point[np.newaxis])[0]
        return float(min(deviance + OUTSIDE_PENALTY * outside, FAILED_DEVIANCE))

    coordinates = space.to_unit(start)[free]
    lowest, converged = objective(coordinates), not free
    for _ in range(search.restarts + 1 if free else 0):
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
        coordinates = space.to_unit(inside(result.x))[free]
        converged = result.success and (gain < 10 * precision.deviance or not search.restarts)
        if converged:
            break
    return Optimum(inside(coordinates), lowest if lowest < FAILED_DEVIANCE else np.inf, converged)
