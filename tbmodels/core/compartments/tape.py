"""Arithmetic that is written once in Python, on `Rows`, and that the kernel replays in every step.

A row has a number for each of eight age bands. `Rows` is an array of them, which is indexed and
broadcast as in numpy, and whose arithmetic is not carried out but recorded on a `Tape`. Indexing
gives the same rows and not copies, so a method that changes rows changes them for every holder.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Integers
from tbmodels.core.compartments import kernel
from tbmodels.core.compartments.recording import Recording
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.programmes.schedules import numbered

Shape: TypeAlias = tuple[int, ...]
Operand: TypeAlias = "Rows | float"

# Once for each draw; at the opening of each step; in the rest of it; and after the last.
BEFORE, OPENING, IN_STEP, AFTER = range(4)
END_OF_SKIP = -1


class Rows:
    """Places in the kernel's memory. `at` has their numbers."""

    __slots__ = ("at", "tape")

    def __init__(self, tape: "Tape", at: Integers) -> None:
        self.tape, self.at = tape, at

    def __len__(self) -> int:
        return len(self.at)

    def __getitem__(self, index: Any) -> "Rows":
        return Rows(self.tape, np.asarray(self.at[index]))

    def __add__(self, other: Operand) -> "Rows":
        return self.tape.record(kernel.ADD_PRODUCT, self, 1.0, other)

    def __sub__(self, other: Operand) -> "Rows":
        return self.tape.record(kernel.ADD_PRODUCT, other, -1.0, self)

    def __mul__(self, other: Operand) -> "Rows":
        return self.tape.record(kernel.MULTIPLY, self, other)

    def __truediv__(self, other: Operand) -> "Rows":
        """For a divisor that is not negative. 0 over 0 is 0."""
        return self.tape.record(kernel.DIVIDE, self, other)

    @property
    def shape(self) -> Shape:
        """Without the axis of ages."""
        return self.at.shape

    def reshape(self, *shape: int) -> "Rows":
        """The same rows."""
        return Rows(self.tape, self.at.reshape(shape))

    def spread(self, *shape: int) -> "Rows":
        """The same rows, repeated to fill a shape."""
        at = np.empty(shape, np.int64)
        at[...] = self.at
        return Rows(self.tape, at)

    def moved_first(self, axis: int) -> "Rows":
        """The same rows, with this axis before the others."""
        others = [own for own in range(self.at.ndim) if own != axis]
        return Rows(self.tape, self.at.transpose(axis, *others))

    def with_rows(self, index: Any, rows: "Rows") -> "Rows":
        """The same rows, but for those at `index`."""
        at = self.at.copy()
        at[index] = rows.at
        return Rows(self.tape, at)

    def times_once(self, other: "Rows") -> "Rows":
        """The product, where many pairs of rows are the same. Each pair is multiplied only once."""
        with self.tape.sharing():
            return self * other

    def plus(self, first: Operand, second: Operand) -> "Rows":
        """With a product added."""
        return self.tape.record(kernel.ADD_PRODUCT, first, second, self)

    def minus(self, first: Operand, second: Operand) -> "Rows":
        """With a product taken away."""
        return self.tape.record(kernel.SUBTRACT_PRODUCT, first, second, self)

    def complement(self) -> "Rows":
        """1 less each number."""
        return self.tape.record(kernel.ADD_PRODUCT, self, -1.0, 1.0)

    def share_of(self, whole: Operand) -> "Rows":
        """The quotient, kept from 0 to 1."""
        return self.tape.record(kernel.SHARE, self, whole)

    def excess_over(self, other: Operand) -> "Rows":
        """The difference, or 0 where that is negative."""
        return self.tape.record(kernel.EXCESS, self, other)

    def at_most(self, ceiling: Operand) -> "Rows":
        """Each number, or the ceiling if that is lower."""
        return self.tape.record(kernel.LOWER, self, ceiling)

    def at_least(self, floor: Operand) -> "Rows":
        """Each number, or the floor if that is higher."""
        return self.tape.record(kernel.HIGHER, self, floor)

    def of_all_ages(self, weights: Operand = 1.0) -> "Rows":
        """Each row's weighted total, in every band."""
        return self.tape.record(kernel.TOTAL, self, weights)

    def sum(self, axis: int = 0, times: "Rows | None" = None) -> "Rows":
        """Over one axis."""
        rows = self.moved_first(axis) if axis else self
        return rows.sum_by(np.zeros(len(rows), np.int64), 1, times)[0]

    def sum_by(self, groups: Integers, count: int, times: "Rows | None" = None) -> "Rows":
        """The totals of the first axis, by the group of each of its members.

        The total of one member without a weight is that member's own row, and not a copy.
        """
        tape, sizes = self.tape, np.bincount(groups, minlength=count)
        totals = tape.number(0.0).spread(count, *self.shape[1:])
        totals.at[groups] = self.at
        is_summed = sizes > (1 if times is None else 0)
        if not is_summed.any():
            return totals
        totals.at[is_summed] = tape.new(totals.at[is_summed].shape).at
        members = groups.argsort(kind="stable")
        members = members[is_summed[groups[members]]]
        is_last = np.zeros(len(members), bool)
        is_last[sizes[is_summed].cumsum() - 1] = True
        weights = self if times is None else times.spread(*self.shape)
        # With the first axis last, so that the entries of each total follow each other.
        columns = totals.at[groups[members]].T, self.at[members].T, weights.at[members].T, is_last
        tape.add_entries(kernel.SUM if times is None else kernel.SUM_PRODUCTS, *columns)
        return totals

    def running_products(self) -> "Rows":
        """Along the first axis, with a 1 before them."""
        products = self.tape.new((len(self) + 1, *self.shape[1:]))
        products = products.with_rows(0, self.tape.number(1.0))
        products[1:].set(products[:-1], self)
        return products

    def set(self, value: Operand, times: Operand = 1.0) -> None:
        """Write over these rows."""
        self.tape.record(kernel.MULTIPLY, value, times, into=self)

    def add(self, value: Operand, times: Operand = 1.0) -> None:
        """A row that is named several times gets each addition."""
        self.tape.record(kernel.ADD_PRODUCT, value, times, self, into=self)

    def subtract(self, value: Operand, times: Operand) -> None:
        """Take a product from these rows."""
        self.tape.record(kernel.SUBTRACT_PRODUCT, value, times, self, into=self)

    def move_to(self, target: "Rows", share: Operand) -> None:
        """Move a share of these people."""
        self.tape.record(kernel.MOVE, self, share, into=target)

    def exchange_with(self, other: "Rows", share: Operand, share_back: Operand) -> None:
        """Move a share of these people there, and at the same time a share of those here."""
        self.tape.record(kernel.EXCHANGE, self, share, share_back, into=other)

    def grow_older(self, share: Operand, surviving: Operand = 1.0) -> None:
        """Move a share of each band to the next, and keep only those who survive."""
        self.tape.record(kernel.GROW_OLDER, self, share, surviving, into=self)

    def live(
        self,
        years: "Rows",
        exits: tuple[Integers, "Rows"],
        arrivals: tuple[Integers, "Rows", "Rows"],
    ) -> None:
        """Take compartments through a step, in order, and set the person-years lived in each.

        Each exit has the position of its compartment on the first axis, and a rate per year. Each
        arrival has such a position, and two factors of a number of people.
        """
        last = np.full(len(self), -1)
        last[exits[0]] = range(len(exits[0]))
        last_exits = joined([exits[1], self.tape.number(0.0).spread(1, *self.shape[1:])])[last]
        is_earlier = last[exits[0]] != np.arange(len(exits[0]))
        exits = exits[0][is_earlier], exits[1][is_earlier]
        owners = np.concatenate([exits[0], arrivals[0], np.arange(len(self))])
        lengths = len(exits[0]), len(arrivals[0]), len(self)
        kinds = np.repeat([kernel.EXIT, kernel.TERM, kernel.LAST], lengths)
        order = owners.argsort(kind="stable")
        first = joined([exits[1], arrivals[1], self])[order]
        second = joined([exits[1], arrivals[2], last_exits])[order]
        columns = years[owners[order]].at.T, first.at.T, second.at.T, kinds[order]
        self.tape.add_entries(kernel.LIVE, *columns)


def joined(parts: Sequence[Rows]) -> Rows:
    """Along the first axis."""
    return Rows(parts[0].tape, np.concatenate([own.at for own in parts]))


def stacked(parts: Sequence[Rows], *shape: int) -> Rows:
    """Along a new first axis, each spread to one shape."""
    at = np.empty((len(parts), *shape), np.int64)
    for position, own in enumerate(parts):
        at[position] = own.at
    return Rows(parts[0].tape, at)


class _Inputs:
    """Where each named input lies in one of the kernel's arrays."""

    def __init__(self) -> None:
        self.size = 0
        self.places: dict[Hashable, slice] = {}
        self.rows: dict[Hashable, Rows] = {}

    def of(self, name: Hashable, rows: Rows) -> Integers:
        if name not in self.places:
            start, self.size = self.size, self.size + rows.at.size
            self.places[name], self.rows[name] = slice(start, self.size), rows
        return np.arange(self.places[name].start, self.places[name].stop).reshape(rows.shape)


class Tape:
    """What has been recorded so far. `finished` makes it ready to run."""

    def __init__(self, step_years: float) -> None:
        self.step_years = step_years
        self._size, self._section, self._is_sharing = 0, IN_STEP, False
        self._constants: list[tuple[Integers, Any]] = []
        self._numbers: dict[float, Rows] = {}
        self._given, self._tables, self._series = _Inputs(), _Inputs(), _Inputs()
        self._kept: list[Hashable] = []
        # For each section: operations with their entries, and where each skip starts and ends.
        self._recorded: list[list[tuple[int, Any]]] = [[], [], [], []]

    def new(self, shape: Shape) -> Rows:
        """Rows that are 0 until they are written to."""
        start, self._size = self._size, self._size + math.prod(shape)
        return Rows(self, np.arange(start, self._size).reshape(shape))

    def number(self, value: float) -> Rows:
        """One row with this in every band."""
        if value not in self._numbers:
            self._numbers[value] = self.numbers(value)
        return self._numbers[value]

    def numbers(self, values: Any) -> Rows:
        """A row for each, the same in every band."""
        return self.by_age(np.asarray(values, float)[..., np.newaxis])

    def by_age(self, values: Floats) -> Rows:
        """Constants whose last axis is that of the bands."""
        rows = self.new(values.shape[:-1])
        self._constants.append((rows.at, values))
        return rows

    def remembered(self, shape: Shape) -> Rows:
        """Rows that last from step to step, and start each draw at 0."""
        rows = self.new(shape)
        with self.section(BEFORE):
            rows.set(0.0)
        return rows

    def given(self, name: Hashable, shape: Shape = (), where: Flags | bool = True) -> Rows:
        """Rows of their own, which start each draw as this input, or as 0 outside `where`."""
        rows, chosen = self.new(shape), np.broadcast_to(where, shape)
        with self.section(BEFORE):
            places = Rows(self, self._given.of(name, rows))
            self.record(kernel.READ_GIVEN, places[chosen], into=rows[chosen])
            rows[~chosen].set(0.0)
        return rows

    def keep(self, name: Hashable, rows: Rows) -> None:
        """Have `run` return what these rows end each draw as."""
        self._kept.append(name)
        with self.section(AFTER):
            self.record(kernel.KEEP, Rows(self, self._given.of(name, rows)), into=rows)

    def table(self, name: Hashable, shape: Shape = ()) -> Rows:
        """Rows that differ by step, and are the same in every draw."""
        return self._read_each_step(self._tables, kernel.READ_TABLE, name, shape)

    def series(self, name: Hashable) -> Rows:
        """A number that differs by step and by draw."""
        return self._read_each_step(self._series, kernel.READ_SERIES, name, ())

    def _read_each_step(
        self, inputs: _Inputs, operation: int, name: Hashable, shape: Shape
    ) -> Rows:
        if name not in inputs.rows:
            rows = self.new(shape)
            with self.section(OPENING):
                self.record(operation, Rows(self, inputs.of(name, rows)), into=rows)
        return inputs.rows[name]

    def count(self, places: Integers, rows: Rows, times: Operand = 1.0) -> None:
        """Add rows to these places in the counts of the step's period."""
        self.record(kernel.COUNT, Rows(self, places), times, into=rows)

    @contextmanager
    def section(self, section: int) -> Iterator[None]:
        """Record in another section for a while."""
        usual, self._section = self._section, section
        yield
        self._section = usual

    @contextmanager
    def sharing(self) -> Iterator[None]:
        """Rows with the same operands share one result, so none may be changed afterwards."""
        usual, self._is_sharing = self._is_sharing, True
        yield
        self._is_sharing = usual

    @contextmanager
    def only_if(self, flag: Rows) -> Iterator[None]:
        """What is recorded here is skipped while the flag is 0. Its results then go stale."""
        self._recorded[self._section].append((kernel.SKIP_UNLESS, flag.at))
        yield
        self._recorded[self._section].append((END_OF_SKIP, None))

    def record(
        self, operation: int, first: Operand, second: Operand = 0.0, third: Operand = 0.0,
        into: Rows | None = None,
    ) -> Rows:  # fmt: skip
        """One of the kernel's operations, on each row of its broadcast operands."""
        operands = [
            (own if isinstance(own, Rows) else self.number(own)).at
            for own in (first, second, third)
        ]
        if into is None:
            shape = np.broadcast(*operands).shape
            if self._is_sharing and math.prod(shape) > 1:
                columns = [np.broadcast_to(own, shape).ravel() for own in operands]
                firsts, numbers = numbered(*columns)
                results = self.new(firsts.shape)
                self.add_entries(operation, results.at, *(own[firsts] for own in columns))
                return results[numbers].reshape(*shape)
            into = self.new(shape)
        self.add_entries(operation, into.at, *operands)
        return into

    def add_entries(self, operation: int, *columns: Any) -> None:
        """From an array for each field of an entry, which are broadcast together."""
        entries = np.empty((*np.broadcast(*columns).shape, len(columns)), np.uint32)
        entries[..., 0], entries[..., 1], entries[..., 2], entries[..., 3] = columns
        if entries.size:
            self._recorded[self._section].append((operation, entries.reshape(-1, len(columns))))

    def finished(self) -> Recording:
        """Nothing more may be recorded."""
        instructions: list[list[int]] = []
        entries, sections, skips, count = [], [0], list[int](), 0
        for section, recorded in enumerate(self._recorded):
            # Neighbours with one operation are joined, but not where the kernel can jump to.
            joinable = None
            for operation, own in recorded:
                if operation == END_OF_SKIP:
                    instructions[skips.pop()][2] = len(instructions)
                elif operation == kernel.SKIP_UNLESS:
                    skips.append(len(instructions))
                    instructions.append([operation, int(own), 0])
                else:
                    if operation != joinable:
                        instructions.append([operation, count, 0])
                    entries.append(own)
                    instructions[-1][2] = count = count + len(own)
                joinable = operation
            if section != OPENING:
                sections.append(len(instructions))
        memory = np.zeros((self._size, WIDTH))
        for at, values in self._constants:
            memory[at] = values
        return Recording(
            np.array(instructions, np.uint64).view(kernel.INSTRUCTION)[:, 0],
            np.array(sections),
            np.concatenate(entries).view(kernel.ENTRY)[:, 0],
            memory,
            self._given.places,
            self._tables.places,
            self._series.places,
            self._kept,
            self.step_years,
        )
