"""Age bands, the people in them over time, and how those are spread within each band."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Drawn, Floats, Integers
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.national import OLDEST
from tbmodels.core.programmes.offers import Clock

# Growth in the number of people with each year of age. It is assumed in the last band, and is
# limited in the others.
SLOPE_OF_OLDEST, STEEPEST_SLOPE = -0.11, 0.1
# That assumption needs the last band to start no younger than this.
YOUNGEST_OPEN_BAND = 55
NEWBORN = np.eye(WIDTH)[0]
# Those among whom the prevalence of HIV is given.
HIV_AGES = 15, 50
ADULT_AGE = 15


def padded(values: Floats, length: int = WIDTH) -> Floats:
    """With zeros at the end of its last axis: by default, for the bands that a model lacks."""
    whole = np.zeros((*values.shape[:-1], length))
    whole[..., : values.shape[-1]] = values
    return whole


@dataclass(frozen=True)
class Bands:
    """By the age at which each starts. The last has no end."""

    ages: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.ages)

    @property
    def starts(self) -> Integers:
        """In years."""
        return np.array(self.ages)

    @property
    def widths(self) -> Integers:
        """In years."""
        return np.array([end - start for start, end in pairwise([*self.ages, OLDEST])])

    @property
    def names(self) -> list[str]:
        """Those of their groups."""
        closed = pairwise(self.ages)
        return [*(f"age_{start}_{end - 1}" for start, end in closed), f"age_{self.ages[-1]}_plus"]

    def years_within(self, youngest: float, end: float) -> Floats:
        """The share of each band's years of age that lie in this range."""
        ends = self.starts + self.widths
        inside = np.minimum(ends, end) - np.maximum(self.starts, youngest)
        return padded(np.maximum(inside, 0) / self.widths)

    def split_by(self, youngest: float, end: float) -> list[str]:
        """The bands of which these ages are a part, and not the whole. One age alone is a part."""
        limits = {age for age in (youngest, end) if age not in self.ages or youngest == end}
        return [
            f"{start}-{start + width - 1}" if start + width < OLDEST else f"{start} or over"
            for start, width in zip(self.ages, self.widths, strict=True)
            if any(start <= age < start + width for age in limits)
        ]

    def slopes(self, people: Floats) -> Floats:
        """Within each band, from the density of people in the bands on either side."""
        closed = len(self) - 1
        densities = np.log(people[..., :closed] / self.widths[:closed])
        middles = self.starts + self.widths / 2
        below, above = (np.clip(np.arange(closed) + side, 0, closed - 1) for side in (-1, 1))
        apart = np.maximum(middles[above] - middles[below], 1.0)
        slopes = (densities[..., above] - densities[..., below]) / apart
        slopes = np.clip(slopes, -STEEPEST_SLOPE, STEEPEST_SLOPE)
        oldest = np.full((*people.shape[:-1], 1), SLOPE_OF_OLDEST)
        # The formulas that use them divide by a slope.
        return np.concatenate([np.where(np.abs(slopes) < 1e-9, 1e-9, slopes), oldest], axis=-1)

    def share_below(self, slopes: Floats, ages: Drawn) -> Floats:
        """The share of each band who are younger than an age. The axis of bands is the last."""
        into_band = np.clip(ages - self.starts, 0, self.widths)
        shares: Floats = np.expm1(slopes * into_band) / np.expm1(slopes * self.widths)
        return shares

    def share_between(self, slopes: Floats, youngest: Floats, end: Floats) -> Floats:
        """For a range of ages in each row of `slopes`."""
        below = (self.share_below(slopes, own[..., np.newaxis]) for own in (end, youngest))
        return padded(np.subtract(*below))

    def single_ages(self, slopes: Floats, parts_of_year: int) -> tuple[Integers, Floats]:
        """The band of each part of each year of age, and its share of that band."""
        bands = np.repeat(np.arange(len(self)), self.widths * parts_of_year)
        since_start = np.arange(OLDEST * parts_of_year) / parts_of_year - self.starts[bands]
        first_part = self.share_below(slopes, self.starts + 1 / parts_of_year)
        return bands, first_part[..., bands] * np.exp(slopes[..., bands] * since_start)


class Demography(NamedTuple):
    """The people in each band at the middle of some years."""

    bands: Bands
    years: tuple[int, ...]
    people: tuple[tuple[float, ...], ...]

    def people_on(self, dates: Drawn) -> Floats:
        """Shape (dates, bands). Growth is steady between rows, and there is none beyond them."""
        middles = np.add(self.years, 0.5)
        people: Floats = np.exp([np.interp(dates, middles, own) for own in np.log(self.people).T]).T
        return people


class Calendar(NamedTuple):
    """What holds at the middle of each step, in every draw. Callers must not change it."""

    dates: Floats
    people: Floats
    slopes: Floats
    ageing: Floats
    """The share of each band who reach the next in the step."""


@lru_cache(maxsize=16)
def calendar_of(demography: Demography, clock: Clock, steps: int) -> Calendar:
    """From the clock's origin."""
    years, within_year = np.divmod(np.arange(steps), clock.steps_per_year)
    dates = clock.origin + years + (within_year + 0.5) / clock.steps_per_year
    bands, people = demography.bands, demography.people_on(dates)
    slopes = bands.slopes(people)
    staying = bands.share_below(slopes, bands.starts + bands.widths - 1 / clock.steps_per_year)
    return Calendar(dates, padded(people), slopes, padded(1 - staying[:, :-1]))
