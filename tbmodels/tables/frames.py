"""Data frames and `Table`s in place of a file. They become CSV, so one reader checks them all."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Protocol, TypeAlias, TypeGuard

from tbmodels.core.errors import InputError
from tbmodels.files.text import InMemory, Source, expanded
from tbmodels.tables.output import Table

LARGEST_EXACT = 2**53


class Frame(Protocol):
    """A `Table`, or a data frame of pandas or polars. Neither library is imported."""

    @property
    def columns(self) -> Any: ...


TableOrFile: TypeAlias = Frame | str | PathLike[str]


def is_frame(given: object) -> TypeGuard[Frame]:
    """Judged by its methods, so that neither library has to be imported."""
    return isinstance(given, Table) or (
        hasattr(given, "columns") and (hasattr(given, "itertuples") or hasattr(given, "iter_rows"))
    )


def source_of(given: TableOrFile, name: str) -> Source:
    """`name` is the argument or key that it was given for."""
    if isinstance(given, str | PathLike):
        return expanded(given)
    if not is_frame(given):
        raise InputError(
            f"{name}: give the name of a file, a data frame or a tbmodels.Table, not a "
            f"{type(given).__name__}."
        )
    label, text = f"<data frame for {name}>", io.StringIO()
    header, rows = _header_and_rows(given, label)
    # The empty column gives even a table of one column a comma, and so a decimal point.
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([*map(_cell, row), ""] for row in (header, *rows))
    return InMemory(label, text.getvalue().encode(errors="replace"))


def with_frames_as_files(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested or dotted keys, with each data frame as the `file` of its key."""

    def converted(key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return with_frames_as_files(value, f"{key}.")
        if not is_frame(value):
            return value
        table, _, last = key.rpartition(".")
        is_file_key = last.lower() == "file"
        return source_of(value, table) if is_file_key else {"file": source_of(value, key)}

    return {key: converted(f"{prefix}{key}", value) for key, value in values.items()}


def _header_and_rows(frame: Any, label: str) -> tuple[Sequence[Any], Iterable[Iterable[Any]]]:
    if isinstance(frame, Table):
        return frame.columns, (row.values() for row in frame)
    if not hasattr(frame, "itertuples"):
        return frame.columns, frame.iter_rows()
    if frame.columns.nlevels > 1:
        raise InputError(f"{label}: its columns have several levels. Give each one plain name.")
    # An index with a name, such as year, is data. One without only numbers the rows.
    named = [own for own in frame.index.names if own is not None and own not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    return frame.columns, frame.astype(object).where(frame.notna(), None).itertuples(index=False)


def _cell(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        return None
    # pandas turns whole numbers into floats if one is missing, and site 7 is not site 7.0.
    return int(value) if value.is_integer() and abs(value) < LARGEST_EXACT else float(value)
