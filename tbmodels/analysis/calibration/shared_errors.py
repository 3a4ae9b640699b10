"""Targets whose errors are shared between years, as those of a modelled series are.

If one year's estimate is too high, so are its neighbours'. Twenty such years say little more about
the level than one does, but much about its change. The errors are in logarithms: otherwise a fit
could shrink the scatter of a noisy series by running below all of it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tbmodels.analysis.locations import Location
from tbmodels.analysis.runs import NORMAL_95
from tbmodels.core.arrays import Floats, Integers
from tbmodels.study.calibration_schema import SharedError

# Of a target's variance, added to keep two targets of one year from being the same.
LEAST_NOISE = 1e-4
SMALLEST_RATIO = 1e-12


class Scale(NamedTuple):
    """From a value to its error in standard deviations. Arrays have an entry for each target."""

    shift: Floats
    """Added before a logarithm is taken, where a range reaches 0."""
    below: Floats
    above: Floats
    """The length of each side of the range, in those logarithms."""

    @classmethod
    def of(cls, value: Floats, lower: Floats, upper: Floats) -> "Scale":
        shift = np.where(lower > 0, 0.0, upper - 2 * lower)
        low, middle, high = (np.log(own + shift) for own in (lower, value, upper))
        return cls(shift, middle - low, high - middle)

    def errors(self, fitted: Floats, value: Floats) -> Floats:
        """On a hyperbola through the value and both ends of its range.

        Two straight sides would meet in a corner, which shared errors would carry into the fit.
        """
        shift, below, above = self
        gaps = np.log(np.maximum((fitted + shift) / (value + shift), SMALLEST_RATIO))
        bend = np.minimum(below, above) / 2
        at_below, at_above, at_gaps = (np.hypot(own, bend) - bend for own in (below, above, gaps))
        size = NORMAL_95 / (above * at_below + below * at_above)
        errors: Floats = size * ((at_below + at_above) * gaps + (below - above) * at_gaps)
        return errors


class SharedErrors(NamedTuple):
    positions: Integers
    scale: Scale
    root: Floats
    """Of the covariance of those targets' errors, each in its own standard deviations."""
    inverse_root: Floats

    def residuals(self, fitted: Floats, value: Floats) -> Floats:
        """Both have every target. The result is for those with shared errors, made independent."""
        errors = self.scale.errors(fitted[..., self.positions], value[self.positions])
        # Not a matrix product, whose rounding depends on how many rows there are.
        separate: Floats = np.einsum("...j,ij->...i", errors, self.inverse_root)
        return separate

    def resampled(self, value: Floats, normal: Floats) -> Floats:
        errors, (shift, below, above) = self.root @ normal[self.positions], self.scale
        ratios = np.exp(errors * np.where(errors < 0, below, above) / NORMAL_95)
        values: Floats = (value[self.positions] + shift) * ratios - shift
        return values


def series_of(at: Location) -> Location:
    """What the years of one outcome, group and scenario have in common."""
    return at._replace(year=0, year_position=0)


def shared_errors(
    settings: Mapping[str, SharedError], places: Sequence[Location | None], ranges: Floats
) -> SharedErrors | None:
    """`ranges` has rows of values, lower ends and upper. A place of None shares nothing."""
    found = {position: at for position, at in enumerate(places) if at and at.outcome in settings}
    if not found:
        return None
    series = [series_of(at) for at in found.values()]
    years = np.array([at.year for at in found.values()])
    own = [settings[at.outcome] for at in series]
    is_one_series = np.array([[one == other for other in series] for one in series])
    apart = np.abs(years - years[:, np.newaxis]) / [each.years for each in own]
    value, scale = ranges[0, list(found)], Scale.of(*ranges[:, list(found)])
    noise = [each.noise for each in own] * value / (value + scale.shift)
    noise *= 2 * NORMAL_95 / (scale.below + scale.above)
    covariance = is_one_series * np.exp(-apart) + np.diag(noise**2 + LEAST_NOISE)
    root = np.linalg.cholesky(covariance).astype(float)
    return SharedErrors(np.array(list(found)), scale, root, np.linalg.inv(root).astype(float))
