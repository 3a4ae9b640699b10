"""What every part of a step works with: the tape, the model's formulas on it, and its counts."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Literal, NamedTuple

import numpy as np

from tbmodels.core.arrays import Flags, Integers
from tbmodels.core.compartments import formulas
from tbmodels.core.compartments.formulas import NUMBER, WITH_INFECTION, Term
from tbmodels.core.compartments.structure import Role, Structure
from tbmodels.core.compartments.tape import BEFORE, OPENING, Operand, Rows, Tape

# The names of a tape's inputs. A declared series has its position for a name.
NUMBERS, PEOPLE, RISE = "numbers", "people", "rise"
BAND_SIZES, AGEING = "band sizes", "ageing"
IS_REPORTED, CENSUS_WEIGHT = "is reported", "census weight"

_ON_TAPE: Mapping[str, Callable[[Rows, Rows], Rows]] = {
    formulas.SUM: Rows.__add__,
    formulas.DIFFERENCE: Rows.__sub__,
    formulas.PRODUCT: Rows.__mul__,
    formulas.QUOTIENT: Rows.__truediv__,
    formulas.LOWER: Rows.at_most,
    formulas.HIGHER: Rows.at_least,
}


class Count(NamedTuple):
    """Something that is added up in each period, for each cell and band."""

    kind: Literal["events", "years", "people", "people at the end"]
    event: str = ""
    states: tuple[int, ...] = ()


class Frame:
    """People on its tape have the axes layer, state, HIV and other strata.

    It leaves out the states and the level of HIV that only a programme can put anyone in, unless
    told otherwise, so its states are not numbered as the structure's are.
    """

    def __init__(
        self, structure: Structure, counts: Sequence[Count] = (), hiv_levels: int = 0,
        can_cure: bool = False,
    ) -> None:  # fmt: skip
        self.structure, self.tape = structure, Tape(1 / structure.steps_per_year)
        in_use = {own.target for own in structure.flows}
        self.states = [
            at
            for at, role in enumerate(structure.roles)
            if role != "cleared" or at in in_use or can_cure
        ]
        usual_levels = structure.hiv.interrupted if structure.hiv else 1
        self.cells = hiv_levels or usual_levels, structure.cells[1]
        self.shape = len(self.states), *self.cells
        self._counts = {count: position for position, count in enumerate(counts)}
        self._levels = [own[: self.cells[0]] for own in structure.levels()]
        self._values: dict[int, Rows] = {}
        numbers = sum(own.operation == NUMBER for own in structure.terms)
        self._numbers = self.tape.given(NUMBERS, (numbers,))

    def states_with(self, *roles: Role) -> list[int]:
        """Their positions among its own."""
        return [at for at, own in enumerate(self.states) if self.structure.roles[own] in roles]

    def places(self) -> Integers:
        """Where its compartments lie among all those of the structure."""
        whole = len(self.structure.states), *self.structure.cells
        return np.arange(math.prod(whole)).reshape(whole)[self.states, : self.cells[0]].ravel()

    def value(self, position: int) -> Rows:
        """Of a formula without infection. It has an axis of one where cells do not differ."""
        return self.values_under(None)(position)

    def values_under(self, forces: Rows | None) -> Callable[[int], Rows]:
        """For formulas that may have these forces of infection in them."""
        with_infection: dict[int, Rows] = {}

        def value(position: int) -> Rows:
            term = self.structure.terms[position]
            known = with_infection if term.changes == WITH_INFECTION else self._values
            if position not in known:
                operands = [value(own) for own in term.operands]
                if term.changes == WITH_INFECTION:
                    known[position] = self._rows_of(term, operands, forces)
                else:
                    with self.outside_the_step(position):
                        known[position] = self._rows_of(term, operands, forces)
            return known[position]

        return value

    def _rows_of(self, term: Term, operands: list[Rows], forces: Rows | None) -> Rows:
        if term.operation == NUMBER:
            return self._numbers[term.source].reshape(1, 1)
        if term.operation == formulas.SERIES:
            return self.tape.series(term.source).reshape(1, 1)
        if term.operation == formulas.FORCE and forces is not None:
            return forces[term.source].reshape(1, 1)
        if term.operation == formulas.CHOICE:
            choices = [own.at for own in operands]
            return Rows(self.tape, np.choose(self._levels[term.source], choices))
        with self.tape.sharing():
            return _ON_TAPE[term.operation](*operands)

    def outside_the_step(self, *positions: int) -> AbstractContextManager[None]:
        """For what depends on these formulas alone, and so need not be worked out in every step."""
        changes = any(self.structure.terms[own].changes for own in positions)
        return self.tape.section(OPENING if changes else BEFORE)

    def birth_shares(self) -> Rows:
        """Those of each cell, before any baby has HIV."""
        positions = [own.at_birth for own in self.structure.strata]
        shares = self.tape.number(1.0).spread(*self.cells)
        with self.outside_the_step(*positions):
            for own in positions:
                shares = shares * self.value(own)
        return shares.with_rows(~self.has_births(), self.tape.number(0.0))

    def has_births(self) -> Flags:
        """The cells that can, whatever their HIV."""
        found = np.ones(self.cells, bool)
        for stratum, levels in zip(self.structure.strata, self._levels, strict=True):
            found &= ~np.isin(levels, stratum.without_births)
        return found

    @property
    def counts(self) -> list[Count]:
        """Those that are wanted."""
        return list(self._counts)

    def wants(self, event: str) -> bool:
        """Whether these events are counted."""
        return Count("events", event) in self._counts

    def count(
        self, count: Count | str, rows: Rows, times: Operand = 1.0, cells: Integers | None = None
    ) -> None:
        """If it is wanted. Unless `cells` has their numbers, the last axes are those of cells."""
        position = self._counts.get(Count("events", count) if isinstance(count, str) else count)
        if position is not None:
            if cells is None:
                cells = np.arange(math.prod(self.cells)).reshape(self.cells)
            self.tape.count(position * math.prod(self.structure.cells) + cells, rows, times)

    def count_total(self, event: str, rows: Rows) -> None:
        """If it is wanted. The last axes are those of cells, and the others are summed."""
        if self.wants(event):
            self.count(event, rows.reshape(-1, *self.cells).sum(), self.tape.table(IS_REPORTED))
