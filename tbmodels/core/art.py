"""Antiretroviral therapy: its coverage over time, and its protection against TB."""

import numpy as np

from tbmodels.core.arrays import Drawn
from tbmodels.core.compilation import inner
from tbmodels.core.schema import Proportion, Section, about

# A power curve cannot be zero at one survey and positive at the next; this is as near as it gets.
SMALLEST_COVERAGE_RATIO = 1e-6


class ArtProtection(Section):
    protection: Proportion = about("Reduction in the rate of TB disease on ART")


def power_curve_exponent(
    first_time: Drawn, first_coverage: Drawn, last_time: Drawn, last_coverage: Drawn
) -> Drawn:
    """The exponent of the curve through two surveys, with times from the start of ART."""
    ratio = first_coverage / np.where(last_coverage > 0, last_coverage, 1.0)
    return np.log(np.maximum(ratio, SMALLEST_COVERAGE_RATIO)) / np.log(first_time / last_time)


@inner
def power_curve_coverage(time: float, last_time: float, last: float, exponent: float) -> float:
    """Coverage at a time since the start of ART. It stays level after the last survey."""
    if time <= 0:
        return 0.0
    if time >= last_time:
        return last
    return float(last * (time / last_time) ** exponent)


@inner
def scaled_up_coverage(at_start: float, target: float, elapsed: float, duration: float) -> float:
    """Coverage on a straight line from its level at the start of a scale-up to the target."""
    if elapsed >= duration:
        return target
    return at_start + (target - at_start) * elapsed / duration
