"""The rates of a declared model: formulas of parameters, strata, age, time and infection."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from tbmodels.core.arrays import Drawn, Floats, Integers
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.errors import InputError

# A `Formula`, a number, or an array with a number for each draw.
Amount: TypeAlias = "Formula | Drawn"
# From dates of shape (steps, 1) to values of shape (steps, 1) or (steps, draws).
Series: TypeAlias = Callable[[Floats], Drawn]

NUMBER, SERIES, FORCE, CHOICE = "number", "series", "force", "choice"
SUM, DIFFERENCE, PRODUCT, QUOTIENT, LOWER, HIGHER = "+", "-", "*", "/", "lower", "higher"
# What a term changes with. Each includes those before it.
WITH_NOTHING, WITH_TIME, WITH_INFECTION = range(3)

_IN_NUMPY: Mapping[str, Callable[[Floats, Floats], Floats]] = {
    SUM: np.add,
    DIFFERENCE: np.subtract,
    PRODUCT: np.multiply,
    QUOTIENT: np.divide,
    LOWER: np.minimum,
    HIGHER: np.maximum,
}


class DeclarationError(InputError):
    """A model's declaration cannot be run. The message is in the declaration's own terms."""


class Term(NamedTuple):
    """A formula's form, without its numbers."""

    operation: str
    operands: tuple[int, ...] = ()
    """The positions of earlier terms."""
    source: int = 0
    """The position of its number, series or force, or of the stratum that it chooses by."""
    changes: int = WITH_NOTHING


@dataclass
class Formulas:
    """All those of one declaration. A term is known by its position."""

    terms: list[Term] = field(default_factory=list)
    numbers: list[Drawn] = field(default_factory=list)
    """Each is one number, or a tuple with one for each age band."""
    series: list[Series] = field(default_factory=list)

    def add(self, term: Term) -> "Formula":
        """Its operands must be here already."""
        self.terms.append(term)
        return Formula(self, len(self.terms) - 1)

    def number(self, value: Drawn) -> "Formula":
        """One that does not change during a run."""
        self.numbers.append(value)
        return self.add(Term(NUMBER, (), len(self.numbers) - 1))

    def position_of(self, amount: Amount) -> int:
        """A plain number becomes a term."""
        if isinstance(amount, Formula):
            if amount.formulas is not self:
                raise DeclarationError("a rate was made from another declaration than its own")
            return amount.position
        if not isinstance(amount, float | int | np.ndarray | np.number):
            raise DeclarationError(
                f"{amount!r} is not a number or a rate. For values that differ between people, "
                "use by_age, or the method by of a stratum"
            )
        return self.number(amount).position

    def combined(self, operation: str, amounts: Sequence[Amount], source: int = 0) -> "Formula":
        """A term of others."""
        operands = tuple([self.position_of(own) for own in amounts])
        changes = max([self.terms[own].changes for own in operands])
        return self.add(Term(operation, operands, source, changes))

    def number_rows(self, draws: int) -> Floats:
        """Shape (draws, numbers, bands)."""
        rows = np.zeros((len(self.numbers), WIDTH, draws))
        for row, value in zip(rows, self.numbers, strict=True):
            if isinstance(value, tuple):
                for band, own in enumerate(value):
                    row[band] = own
            else:
                row[...] = value
        return rows.transpose(2, 0, 1)

    def series_values(self, position: int, dates: Drawn) -> Floats:
        """Shape (draws, steps), or (1, steps) if no draw changes it."""
        values = np.asarray(self.series[position](dates[:, np.newaxis]), float)
        return np.broadcast_to(values, (len(dates), values.shape[-1] if values.ndim else 1)).T


class Formula:
    """A quantity that may differ between people and over time. Combine them with + - * and /."""

    __slots__ = ("formulas", "position")
    # An array of draws then leaves the arithmetic to this class.
    __array_ufunc__ = None

    def __init__(self, formulas: Formulas, position: int) -> None:
        self.formulas, self.position = formulas, position

    def __add__(self, other: Amount) -> "Formula":
        return self.formulas.combined(SUM, (self, other))

    def __sub__(self, other: Amount) -> "Formula":
        return self.formulas.combined(DIFFERENCE, (self, other))

    def __rsub__(self, other: Amount) -> "Formula":
        return self.formulas.combined(DIFFERENCE, (other, self))

    def __mul__(self, other: Amount) -> "Formula":
        return self.formulas.combined(PRODUCT, (self, other))

    def __truediv__(self, other: Amount) -> "Formula":
        return self.formulas.combined(QUOTIENT, (self, other))

    def __rtruediv__(self, other: Amount) -> "Formula":
        return self.formulas.combined(QUOTIENT, (other, self))

    def __bool__(self) -> bool:
        raise DeclarationError("a formula has many values, so `if` cannot test it")

    __radd__, __rmul__ = __add__, __mul__

    def at_most(self, ceiling: Amount) -> "Formula":
        """This, or the ceiling where that is lower."""
        return self.formulas.combined(LOWER, (self, ceiling))

    def at_least(self, floor: Amount) -> "Formula":
        """This, or the floor where that is higher."""
        return self.formulas.combined(HIGHER, (self, floor))


class PlainValues:
    """A declaration's formulas in numpy, for one draw. Their axes end in HIV, strata and ages."""

    def __init__(self, formulas: Formulas, levels: Sequence[Integers], dates: Floats) -> None:
        """`levels` has each stratum's level in each cell."""
        self._terms, self._levels = formulas.terms, levels
        self._numbers = formulas.number_rows(1)[0]
        positions = range(len(formulas.series))
        self._series = [formulas.series_values(own, dates)[0] for own in positions]
        self._known: list[dict[int, Floats]] = [{}, {}, {}]
        self._steps: int | slice = 0
        self._forces: Sequence[float] = ()

    def go_to(self, steps: int | slice) -> None:
        """For a slice, a value that changes with time has a first axis for the steps."""
        self._steps, self._known[WITH_TIME], self._known[WITH_INFECTION] = steps, {}, {}

    def set_forces(self, forces: Sequence[float]) -> None:
        """Those of infection."""
        self._forces, self._known[WITH_INFECTION] = forces, {}

    def __getitem__(self, position: int) -> Floats:
        term = self._terms[position]
        known = self._known[term.changes]
        if position not in known:
            known[position] = self._value_of(term)
        return known[position]

    def _value_of(self, term: Term) -> Floats:
        operands = [self[own] for own in term.operands]
        if term.operation == NUMBER:
            row: Floats = self._numbers[term.source]
            return row
        if term.operation == SERIES:
            return np.asarray(self._series[term.source][self._steps])[..., None, None, None]
        if term.operation == FORCE:
            return np.asarray(self._forces[term.source])
        if term.operation == CHOICE:
            return np.choose(self._levels[term.source][..., np.newaxis], operands)
        return _IN_NUMPY[term.operation](*operands)
