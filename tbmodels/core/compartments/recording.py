"""A finished tape, and the packing of its inputs into the arrays that the kernel takes."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tbmodels.core.arrays import Floats, Integers, Records
from tbmodels.core.compartments import kernel
from tbmodels.core.compiler.lanes import WIDTH, aligned_zeros


def zero_rows(*shape: int) -> Floats:
    """An array for the kernel, with a further axis for the bands."""
    return np.ndarray((*shape, WIDTH), float, aligned_zeros(math.prod(shape), kernel.ROW))


def _as_rows(values: Floats) -> Records:
    return values.view(kernel.ROW)[..., 0]


def size_of(places: Mapping[Hashable, slice]) -> int:
    """The rows of an array that has these inputs."""
    return max((own.stop for own in places.values()), default=0)


@dataclass(frozen=True)
class Recording:
    """Threads may share it."""

    instructions: Records
    sections: Integers
    entries: Records
    memory: Floats
    given: Mapping[Hashable, slice]
    tables: Mapping[Hashable, slice]
    series: Mapping[Hashable, slice]
    kept: Sequence[Hashable]
    step_years: float

    def run(
        self, given: Mapping[Any, Floats], by_step: Mapping[Any, Floats], steps: slice | Integers,
        periods: Integers, counts: Floats, own_tables: Mapping[Any, Floats],
    ) -> dict[Any, Floats]:  # fmt: skip
        """Add to `counts`, which has shape (draws, periods, rows, bands), and return the kept.

        What is given has shape (draws, rows, bands), and is 0 if it is left out. In `by_step`, a
        series has shape (draws, steps), and a table has (steps, rows, bands) or can be spread to
        that. `own_tables` are for these steps alone.
        """
        draws, length = len(counts), len(periods)
        rows = zero_rows(draws, size_of(self.given))
        for name, places in self.given.items():
            rows[:, places] = given.get(name, 0.0)
        tables = zero_rows(length, size_of(self.tables))
        for name, places in self.tables.items():
            tables[:, places] = own_tables[name] if name in own_tables else by_step[name][steps]
        series = np.empty((size_of(self.series), draws, length))
        for name, places in self.series.items():
            series[places] = by_step[name][:, steps]
        memory = zero_rows(len(self.memory))
        memory[:] = self.memory
        kernel.replay(
            self.instructions, self.sections, self.entries, _as_rows(memory), _as_rows(rows),
            _as_rows(tables), series, periods, _as_rows(counts), self.step_years,
        )  # fmt: skip
        return {name: rows[:, self.given[name]] for name in self.kept}
