"""Working on the twin's people, whose last axes are state, HIV, other strata and age."""

from typing import Any

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.outcomes import divide

STATE, HIV = -4, -3


def share_of(wanted: Any, available: Any) -> Floats:
    """From 0 to 1."""
    return np.clip(divide(wanted, available), 0.0, 1.0)


def move(source: Floats, target: Floats, share: Floats | float) -> None:
    """Both are views of the people."""
    moved = source * share
    source -= moved
    target += moved


def along(people: Floats, axis: int, position: int) -> Floats:
    """A view that keeps all the axes."""
    return np.moveaxis(np.moveaxis(people, axis, 0)[position : position + 1], 0, axis)


def by_cell(people: Floats) -> Floats:
    """The total of each cell and band."""
    total: Floats = people.reshape(-1, *people.shape[HIV:]).sum(axis=0)
    return total
