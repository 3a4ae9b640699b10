"""Whom offers are for, in terms of a declared model's cells and bands."""

from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Integers, Records
from tbmodels.core.compartments.ages import Bands, Calendar
from tbmodels.core.compartments.structure import Structure
from tbmodels.core.natural_history.hiv import NO_HIV
from tbmodels.core.programmes.schedules import numbered


class Span(NamedTuple):
    """The steps of a scenario, from its first offer to the end of the run."""

    first: int
    steps: int
    steps_per_year: int
    bands: Bands
    slopes: Floats

    @classmethod
    def since(cls, first: int, structure: Structure, calendar: Calendar) -> "Span":
        """From this step of the calendar."""
        slopes = calendar.slopes[first:]
        return cls(first, len(slopes), structure.steps_per_year, structure.bands, slopes)

    def share_of_bands(self, offers: Records) -> Floats:
        """For each offer, the share of each band who are of its ages."""
        youngest, end = (offers[name] / self.steps_per_year for name in ("min_age", "max_age"))
        return self.bands.share_between(self.slopes[offers["step"] - self.first], youngest, end)


def ranges_of_age(offers: Records, span: Span) -> tuple[Flags, Floats]:
    """For those that the offers tell apart: which each is for, and their shares of the bands.

    The shapes are (offers, ranges) and (steps, ranges, bands).
    """
    youngest, end = offers["min_age"][:, np.newaxis], offers["max_age"][:, np.newaxis]
    edges = np.unique([0.0, np.inf, *np.unique([youngest, end])])
    ages = edges / span.steps_per_year
    band_shares = span.bands.share_between(span.slopes[:, np.newaxis], ages[:-1], ages[1:])
    return (youngest <= edges[:-1]) & (edges[1:] <= end), band_shares


class Sorts(NamedTuple):
    """Cells are of one *sort* if no offer tells them apart."""

    of_cell: Integers
    is_eligible: Flags
    """Shape (offers, sorts), whatever the age."""

    @property
    def size(self) -> int:
        """How many there are."""
        return int(self.is_eligible.shape[1])


def sorts_of(structure: Structure, offers: Records) -> Sorts:
    """For these offers."""
    has_hiv = np.repeat(structure.hiv_statuses() != NO_HIV, structure.cells[1]).astype(int)
    required, excluded = offers["required"][:, np.newaxis], offers["excluded"][:, np.newaxis]
    is_suited = structure.traits().ravel() & (required | excluded) == required
    by_cell = is_suited & (offers["reaches"][:, has_hiv] > 0)
    patterns: dict[bytes, int] = {}
    sorts = np.array([patterns.setdefault(own.tobytes(), len(patterns)) for own in by_cell.T])
    return Sorts(sorts.reshape(structure.cells), by_cell[:, numbered(sorts)[0]])
