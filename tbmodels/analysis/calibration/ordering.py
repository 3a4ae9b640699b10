"""One order for any set of priors or targets, so that the order of a file changes no number.

Random numbers are dealt out by position, and rounding depends on the order of a sum. A set that a
shipped file has keeps that file's order, with which the shipped results were made.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from functools import cache
from typing import TypeVar

from tbmodels.backends import shipped_files
from tbmodels.study.calibration_schema import Analyses, MethodOptions, Target
from tbmodels.study.loading import load_study
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study

Item = TypeVar("Item", bound=Hashable)


def keys_in_order(study: Study, keys: Collection[str]) -> list[str]:
    """Keys that have priors. A key may hold a name of the user's, so its prior comes first."""
    orders = (order for own in _shipped_analyses(study.model) for order in _key_lists(own))
    positions, priors = _positions(keys, orders), study.analyses.priors
    return sorted(keys, key=lambda key: (positions.get(key, 0), repr(priors[key]), key))


def target_order(study: Study, rows: Sequence[Target]) -> list[int]:
    """The rows' positions. The names of groups, scenarios and pools decide only a tie."""
    places = list(map(_place, rows))
    orders = (list(map(_place, own.targets)) for own in _shipped_analyses(study.model))
    positions = _positions(places, orders)

    def rank(position: int) -> tuple[int, str, int, str, str]:
        row = rows[position]
        numbers = repr((row.value, row.lower, row.upper, row.events, row.denominator))
        first = positions.get(places[position], 0)
        return first, row.outcome.casefold(), row.year or 0, numbers, repr(row)

    return sorted(range(len(rows)), key=rank)


def _place(row: Target) -> tuple[str, str, int | None, bool]:
    is_baseline = (row.scenario or BASELINE).casefold() == BASELINE
    return row.outcome.casefold(), row.group.casefold(), row.year, is_baseline


def _key_lists(analyses: Analyses) -> list[Sequence[str]]:
    """A method's own choice of parameters has an order too."""
    methods = (own for _, own in analyses.calibration if isinstance(own, MethodOptions))
    return [*(own.parameters for own in methods if own.parameters), list(analyses.priors)]


def _positions(items: Collection[Item], orders: Iterable[Sequence[Item]]) -> dict[Item, int]:
    """In the first order that has them all. Empty if none has."""
    for order in orders:
        if set(items) <= set(order):
            return {item: position for position, item in enumerate(order)}
    return {}


def _shipped_analyses(model: str) -> Iterator[Analyses]:
    """Of each of the model's files, and of its variants that bring priors or targets."""
    for name in shipped_files(model):
        yield _shipped(name).analyses
        for variant, changes in _shipped(name).own_variants.items():
            if changes.keys() & {"priors", "targets"}:
                yield _shipped(name, variant).analyses


@cache
def _shipped(name: str, *variants: str) -> Study:
    return load_study(name, None, {}, variants)
