"""The table that every function returns and every command prints."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from io import StringIO
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from tbmodels.core.errors import check_name
from tbmodels.files.writing import write_whole

# A spreadsheet runs a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ROWS_PER_WRITE = 10_000


class Table:
    """Named columns of equal length. Iterating gives each row as a dictionary."""

    def __init__(self, columns: Mapping[str, Sequence[Any] | NDArray[Any]]) -> None:
        self._columns = {name: _as_array(values) for name, values in columns.items()}

    @classmethod
    def from_rows(cls, names: Sequence[str], rows: Iterable[Sequence[Any]]) -> "Table":
        listed = list(rows)
        return cls({name: [row[index] for row in listed] for index, name in enumerate(names)})

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> "Table":
        return cls({n: np.concatenate([table[n] for table in tables]) for n in tables[0].columns})

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for block in self._blocks():
            for row in zip(*block, strict=True):
                yield dict(zip(self._columns, row, strict=True))

    def __repr__(self) -> str:
        return f"Table({len(self)} rows: {', '.join(self.columns)})"

    def where(self, **values: Any) -> "Table":
        """The rows with these values, such as `where(outcome="tb_incidence", group="all")`."""
        kept = np.ones(len(self), bool)
        for name, value in values.items():
            check_name("column", name, self.columns)
            kept &= self[name] == value
        return Table({name: column[kept] for name, column in self._columns.items()})

    def distinct(self, name: str) -> list[Any]:
        """A column's values, each once, in order of appearance."""
        return list(dict.fromkeys(self[name].tolist()))

    def to_dict(self) -> dict[str, list[Any]]:
        return {name: column.tolist() for name, column in self._columns.items()}

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`. Only this method needs pandas."""
        from pandas import DataFrame

        return DataFrame(self._columns)

    def to_csv(self, path: str | PathLike[str] | None = None) -> str:
        """The CSV text, which is also written to `path` if one is given."""
        text = StringIO()
        self.write_csv(text)
        if path is not None:
            write_whole({Path(path): text.getvalue()})
        return text.getvalue()

    def write_csv(self, stream: TextIO) -> None:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(_csv_cell, self.columns))
        for block in self._blocks():
            writer.writerows(zip(*(map(_csv_cell, cells) for cells in block), strict=True))

    def write_json(self, stream: TextIO) -> None:
        stream.write("[")
        for index, row in enumerate(self):
            cells = {name: None if _is_missing(cell) else cell for name, cell in row.items()}
            stream.write(f"{',' if index else ''}\n{json.dumps(cells, ensure_ascii=False)}")
        stream.write("\n]\n")

    def _blocks(self) -> Iterator[list[list[Any]]]:
        for start in range(0, len(self), ROWS_PER_WRITE):
            yield [
                cells[start : start + ROWS_PER_WRITE].tolist() for cells in self._columns.values()
            ]


def _as_array(values: Sequence[Any] | NDArray[Any]) -> NDArray[Any]:
    if isinstance(values, np.ndarray):
        return values
    kinds = set(map(type, values))
    is_uniform = kinds <= {float, np.float64} or kinds in ({int}, {bool})
    return np.array(values) if is_uniform else np.fromiter(values, object, len(values))


def _is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return f"'{cell}" if cell.startswith(FORMULA_STARTS) else cell
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return "" if _is_missing(cell) else cell
