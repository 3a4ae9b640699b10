"""The wait between detection and treatment, as weekly chances of starting."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.time_steps import chance_per_step

# Someone who has not started by then is lost to follow-up.
FOLLOW_UP_WEEKS = 26
# Follow-up data come in four-week months.
FOLLOW_UP_MONTH_WEEKS = 4


def starts_from_follow_up(untreated_by_month: Sequence[float]) -> Floats:
    """Weekly chances that leave the observed share untreated at the end of each month."""
    untreated = np.array([1.0, *untreated_by_month])
    monthly = chance_per_step(1 - untreated[1:] / untreated[:-1], FOLLOW_UP_MONTH_WEEKS)
    weekly = np.repeat(monthly, FOLLOW_UP_MONTH_WEEKS)
    return np.concatenate([weekly, np.zeros(FOLLOW_UP_WEEKS - len(weekly))])


def starts_from_deadline(lost: float, treated_share: float, by_week: int) -> Floats:
    """Weekly chances, one for the first month and one after, that meet a deadline and a loss."""
    if lost > 1 - treated_share:
        raise ValueError(
            f"a loss to follow-up of {lost:g} leaves fewer than {treated_share:g} to be treated"
        )
    later = chance_per_step(1 - lost / (1 - treated_share), FOLLOW_UP_WEEKS - by_week)
    after_first_month = (1 - treated_share) / (1 - later) ** (by_week - FOLLOW_UP_MONTH_WEEKS)
    if after_first_month > 1:
        raise ValueError(f"no rates treat {treated_share:g} by week {by_week} and lose {lost:g}")
    return _two_rates(after_first_month, lost)


def starts_from_mean_delay(lost: float, mean_weeks: float) -> Floats:
    """Weekly chances, one for the first month and one after, with a given mean wait and loss."""
    return _two_rates(_untreated_after_first_month(lost, mean_weeks), lost)


def mean_delay_weeks(starts: Floats) -> float:
    """The mean wait of those who are treated. A start in the first week counts as one week."""
    treated = starts * np.concatenate([[1.0], np.cumprod(1 - starts)[:-1]])
    return float(np.average(np.arange(1, len(starts) + 1), weights=treated))


def _two_rates(untreated_after_first_month: float, lost: float) -> Floats:
    first = chance_per_step(1 - untreated_after_first_month, FOLLOW_UP_MONTH_WEEKS)
    later_weeks = FOLLOW_UP_WEEKS - FOLLOW_UP_MONTH_WEEKS
    later = chance_per_step(1 - lost / untreated_after_first_month, later_weeks)
    return np.repeat([first, later], [FOLLOW_UP_MONTH_WEEKS, later_weeks])


@cache
def _untreated_after_first_month(lost: float, mean_weeks: float) -> float:
    def delay(untreated: float) -> float:
        return mean_delay_weeks(_two_rates(untreated, lost))

    low, high = lost, 1.0
    if not delay(low) <= mean_weeks <= delay(high):
        raise ValueError(
            f"with a loss to follow-up of {lost:g} the mean delay must be between "
            f"{delay(low):.2f} and {delay(high):.2f} weeks, not {mean_weeks:g}"
        )
    # Plain bisection: every command checks this scenario, and scipy.optimize is slow to import.
    while (middle := (low + high) / 2) not in (low, high):
        low, high = (middle, high) if delay(middle) < mean_weeks else (low, middle)
    return middle
