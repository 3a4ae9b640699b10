"""Arrays: names for their types, and packing parameters into the records that kernels read."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# A number, or an array of them with one entry for each parameter draw.
Drawn: TypeAlias = Any

# One element of a structured array, and such an array. Kernels read fields as attributes.
Record: TypeAlias = Any
Records: TypeAlias = Any


def as_table(values: Any) -> Floats:
    """Nested sections or lists as one array. Its first axis is over draws, or has length one."""
    if isinstance(values, BaseModel):
        values = [value for _, value in values]
    if isinstance(values, list | tuple):
        return np.stack(np.broadcast_arrays(*map(as_table, values)), axis=1)
    return np.atleast_1d(np.asarray(values, float))


def fill(records: Records, **values: Any) -> None:
    """Set fields of records that have shape (draws,)."""
    for name, value in values.items():
        records[name] = as_table(value)


def fields(kind: type, *names: str, shape: tuple[int, ...] = ()) -> list[Any]:
    """Entries of a structured dtype that share a type and a shape."""
    return [(name, kind, shape) for name in names]


def for_each_arm(records: Records, arms: int) -> Records:
    """Copies along a new second axis. As bytes, because numpy copies one field at a time."""
    as_bytes = records.reshape(len(records), -1).view(np.uint8)
    return (
        np.tile(as_bytes, arms).view(records.dtype).reshape(len(records), arms, *records.shape[1:])
    )


def joined_records(parts: Sequence[Records]) -> Records:
    """One after another, from arrays with one axis. As bytes, for the same reason."""
    return np.concatenate([own.view(np.uint8) for own in parts]).view(parts[0].dtype)
