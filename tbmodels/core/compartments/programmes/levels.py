"""Whom the programmes that change care or risk reach, by step, cell and band."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Records
from tbmodels.core.compartments.frame import Frame
from tbmodels.core.compartments.programmes.eligibility import Span, ranges_of_age, sorts_of
from tbmodels.core.compartments.tape import Rows
from tbmodels.core.programmes.care import Change
from tbmodels.core.programmes.kinds import Overlap
from tbmodels.core.programmes.offers import OFFER, Clock, in_every_step, set_whom
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.programmes.shares import in_order_of_precedence, shares_served

AnyProgramme = TypeVar("AnyProgramme", bound=Programme)
# From a step's numbers, and which of some offers are for a person, to that person's values.
Rule: TypeAlias = Callable[[Floats, Flags], Floats]
# A level that is worked out from rates can be this far from the number that gave them.
ROUNDING = 1e-13


class Levels:
    """It adds the tables that it needs to `tables`."""

    def __init__(
        self, frame: Frame, clock: Clock, span: Span, overlap: Overlap,
        tables: dict[Hashable, Floats],
    ) -> None:  # fmt: skip
        self.frame, self.clock, self.span, self.overlap = frame, clock, span, overlap
        self._tables, self._served = tables, dict[tuple[Programme, ...], Rows]()

    def in_order(self, programmes: Sequence[AnyProgramme]) -> list[AnyProgramme]:
        """Of precedence."""
        order = in_order_of_precedence(programmes, self.clock.reference_year)
        return [programmes[at] for at in order]

    def coverages(self, programmes: Sequence[Programme]) -> Floats:
        """Shape (steps, programmes)."""
        coverages = np.zeros((self.span.steps, len(programmes)))
        for position, programme in enumerate(programmes):
            offers = in_every_step(programme, self.clock, self.span.first + self.span.steps)
            coverages[offers["step"] - self.span.first, position] = offers["coverage"]
        return coverages

    def whom(self, programmes: Sequence[Programme]) -> Records:
        """An offer for each, which says only whom it is for."""
        offers = np.zeros(len(programmes), OFFER)
        for position, programme in enumerate(programmes):
            own = offers[position : position + 1]
            own["min_age"], own["max_age"] = np.multiply(programme.ages, self.span.steps_per_year)
            set_whom(own, programme, self.frame.structure.group_names)
        return offers

    def by_people(self, by_step: Floats, whom: Records, rule: Rule) -> Rows:
        """The mean of each of the rule's values in each cell and band."""
        sorts = sorts_of(self.frame.structure, whom)
        is_of_age, band_shares = ranges_of_age(whom, self.span)
        distinct, of_step = np.unique(by_step, axis=0, return_inverse=True)
        values = np.array(
            [
                [
                    [rule(row, of_sort & of_age) for of_age in is_of_age.T]
                    for of_sort in sorts.is_eligible.T
                ]
                for row in distinct
            ]
        )
        table = np.einsum("tsrv,trb->tvsb", values[of_step.ravel()], band_shares)
        name = "levels", len(self._tables)
        self._tables[name] = table.reshape(len(table), -1, table.shape[-1])
        return self.frame.tape.table(name, table.shape[1:3])[
            :, sorts.of_cell[: self.frame.cells[0]]
        ]

    def shares_served(self, programmes: Sequence[AnyProgramme]) -> list[tuple[AnyProgramme, Rows]]:
        """Each, with the share of people for whom it is the first to reach them."""
        in_order = tuple(self.in_order(programmes))

        def rule(coverages: Floats, is_for: Flags) -> Floats:
            return shares_served(np.where(is_for, coverages, 0.0), self.overlap)

        if in_order and in_order not in self._served:
            self._served[in_order] = self.by_people(
                self.coverages(in_order), self.whom(in_order), rule
            )
        return [(own, self._served[in_order][at]) for at, own in enumerate(in_order)]

    def moved(self, programmes: Sequence[Change], key: str, today: Rows) -> Rows:
        """The mean level. It is exactly today's wherever no programme sets another."""
        level = today
        for programme, share in self.shares_served(
            [own for own in programmes if key in own.levels]
        ):
            level = level.plus(share, gap_to(programme.levels[key], today))
        return level


def gap_to(level: float, today: Rows) -> Rows:
    """It is exactly 0 if they differ only by rounding."""
    gap = today.tape.number(level) - today
    return gap - gap.at_least(-ROUNDING).at_most(ROUNDING)
