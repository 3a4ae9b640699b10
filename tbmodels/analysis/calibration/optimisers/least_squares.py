"""A trust-region search on the deviance residuals, whose squares sum to the deviance.

scipy's method knows only bounds. So each coordinate says where a parameter stands in the range that
the constraints and the earlier parameters leave it, and the model never runs outside them.
"""

import numpy as np
from scipy.optimize import least_squares

from tbmodels.analysis.calibration.optimisers.search import Optimum, Precision, Search, Trail
from tbmodels.core.arrays import Floats

DIFFERENCE_STEP = 1e-6
STEPS_PER_ROUND = 40
# Each parameter has a residual of 0 with this share of the steepest slope. Without it, scipy
# overshoots at every step if a parameter has no slope, or parameters outnumber targets.
DAMPING = 1e-6
# The search ends at a step that gains less than this share of the precision that was asked for.
LAST_GAIN = 0.1
PROBE_STEPS = (-0.2, -0.05, 0.05, 0.2)


class Box:
    """The allowed values of a search's free parameters, as a unit cube."""

    def __init__(self, search: Search) -> None:
        self.space, count = search.space, len(search.space.keys)
        self.free = [column for column in range(count) if column not in search.pinned]
        bounds = self.space.bounds.copy()
        bounds[:, list(search.pinned)] = list(search.pinned.values())
        self.lower, self.upper = self.space.limits(*bounds)
        self.is_log = self.space.is_logarithmic
        smaller = [constraint.smaller.column for constraint in self.space.constraints]
        self.tied = sorted(set(self.space.tied_columns) & set(self.free), key=smaller.count)
        self.pinned = list(search.pinned)

    def _scaled(self, values: Floats) -> Floats:
        return np.where(self.is_log, np.log(np.where(self.is_log, values, 1)), values)

    def _between(self, lower: Floats, upper: Floats, shares: Floats) -> Floats:
        scaled = self._scaled(lower) + shares * (self._scaled(upper) - self._scaled(lower))
        return np.clip(np.where(self.is_log, np.exp(scaled * self.is_log), scaled), lower, upper)

    def point(self, coordinates: Floats) -> Floats:
        shares, lower, upper = np.zeros(len(self.lower)), self.lower.copy(), self.upper.copy()
        shares[self.free] = coordinates
        for column in self.tied:
            lower[column] = upper[column] = self._between(lower, upper, shares)[column]
            lower, upper = self.space.limits(lower, upper)
        return self.space.nearest_allowed(self._between(lower, upper, shares), self.pinned)

    def coordinates(self, point: Floats) -> Floats:
        """Those of a nearby point, if this one is not allowed."""
        lower, upper, shares = self.lower.copy(), self.upper.copy(), np.zeros(len(point))
        for column in [*(set(self.free) - set(self.tied)), *self.tied]:
            value = np.clip(point, lower, upper)
            low, middle, high = (self._scaled(each)[column] for each in (lower, value, upper))
            shares[column] = (middle - low) / (high - low) if high > low else 0.5
            lower[column] = upper[column] = value[column]
            lower, upper = self.space.limits(lower, upper)
        return shares[self.free]

    def points(self, coordinates: Floats) -> Floats:
        return np.array([self.point(row) for row in coordinates])


def _slopes(search: Search, box: Box, at: Floats, residuals: Floats, trail: Trail) -> Floats:
    """All steps are one batch. One that fails is taken the other way, or else has no slope."""
    slopes = np.full((len(at), len(residuals)), np.nan)
    for direction in (1, -1):
        steps = direction * np.where(at > 0.5, -DIFFERENCE_STEP, DIFFERENCE_STEP)
        columns = np.flatnonzero(np.isnan(slopes).any(axis=1))
        if len(columns):
            moved = box.points(np.clip(at + np.diag(steps)[columns], 0, 1))
            changes = trail.residuals(search, moved) - residuals
            slopes[columns] = changes / steps[columns, np.newaxis]
    return np.where(np.isfinite(slopes), slopes, 0).T


def descend(search: Search, start: Floats, precision: Precision, trail: Trail) -> Optimum:
    """Search from `start`, restarting until it converges. A failed start has infinite deviance."""
    box = Box(search)
    if np.any(box.lower > box.upper + 1e-12 * np.abs(box.upper)):
        return Optimum(start, np.inf, True)
    known: dict[bytes, Floats] = {}

    # scipy's first step is as long as the start is far from 0, so its coordinates are 1 more.
    def residuals(shifted: Floats) -> Floats:
        if (key := shifted.tobytes()) not in known:
            known[key] = trail.residuals(search, box.point(shifted - 1)[np.newaxis])[0]
        return np.append(known[key], np.zeros(len(shifted)))

    def slopes(shifted: Floats) -> Floats:
        if (key := b"slopes" + shifted.tobytes()) not in known:
            found = _slopes(search, box, shifted - 1, residuals(shifted)[: -len(shifted)], trail)
            known[key] = np.vstack([found, DAMPING * np.abs(found).max() * np.eye(len(shifted))])
        return known[key].copy()

    shifted = 1 + np.clip(box.coordinates(start), DIFFERENCE_STEP, 1 - DIFFERENCE_STEP)
    lowest, converged = float((residuals(shifted) ** 2).sum()), not box.free
    if not np.isfinite(lowest):
        return Optimum(start, np.inf, False)
    for _ in range(search.restarts + 1 if box.free else 0):
        # scipy's tolerance is relative, so a round that ends much lower was stricter than needed.
        tolerance = np.clip(LAST_GAIN * precision.deviance / max(lowest, 1), 1e-12, 1e-2)
        with np.errstate(all="ignore"):  # a parameter without data has no slope to divide by
            result = least_squares(
                *(residuals, shifted, slopes, (1, 2)),
                ftol=tolerance,
                xtol=1e-10,
                max_nfev=STEPS_PER_ROUND,
            )
        shifted, lowest, converged = result.x, 2 * result.cost, result.success
        if converged:
            break
    # scipy stays a hair inside, which would be shown as 2e-16.
    snapped = np.where(np.abs(shifted - 1.5) > 0.5 - DIFFERENCE_STEP, np.rint(shifted), shifted)
    if (on_bounds := float((residuals(snapped) ** 2).sum())) <= lowest + DIFFERENCE_STEP:
        shifted, lowest = snapped, on_bounds
    return Optimum(box.point(shifted - 1), lowest, converged)


def probe(search: Search, point: Floats, trail: Trail) -> float:
    """The least deviance after long steps in one parameter, which slopes cannot foresee."""
    box = Box(search)
    at = box.coordinates(point)
    moved = np.vstack([np.clip(at + step * np.eye(len(at)), 0, 1) for step in PROBE_STEPS])
    moved = np.unique(
        moved[np.abs(moved - at).max(axis=1) > min(map(abs, PROBE_STEPS)) / 2], axis=0
    )
    deviances = (trail.residuals(search, box.points(moved)) ** 2).sum(axis=1)
    return float(np.fmin.reduce(deviances, initial=np.inf))


def linearised(search: Search, point: Floats, trail: Trail) -> tuple[Floats, Floats]:
    """The residuals at a point, and their slopes in the parameters' own units."""
    box = Box(search)
    # A little inside, since in a corner a coordinate may have no room to move its parameter.
    at = np.clip(box.coordinates(point), 1e-3, 1 - 1e-3)
    steps = np.where(at > 0.5, -DIFFERENCE_STEP, DIFFERENCE_STEP)
    points = box.points(np.vstack([at, at + np.diag(steps)]))
    found, widths = trail.residuals(search, points), np.ptp(search.space.bounds, axis=0)
    moves = (points[1:] - points[0]) / widths
    slopes = np.linalg.pinv(moves) @ (found[1:] - found[0]) / widths[:, np.newaxis]
    return found[0] + (point - points[0]) @ slopes, slopes
