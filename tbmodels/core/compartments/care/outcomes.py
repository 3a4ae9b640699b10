"""The outcomes of care that a declaration has, according to what it declares."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.compartments import structure as events
from tbmodels.core.compartments.counts import Counts, groups_of
from tbmodels.core.compartments.structure import Structure
from tbmodels.core.outcomes import ALL, CARE_CASCADE, CASCADE_STEPS, divide_or_nan
from tbmodels.core.programmes import services


class CareOutcome(NamedTuple):
    name: str
    unit: str
    description: str
    groups: tuple[str, ...]
    value: Callable[[Counts], Floats]


def _success(lines: slice, counts: Counts) -> Floats:
    successes, ends = (
        np.sum([counts.events(name) for name in names[lines]], axis=0)
        for names in (events.SUCCESSES, events.ENDS)
    )
    return divide_or_nan(successes, ends)


def _cascade(counts: Counts) -> Floats:
    """Someone whom a programme's screening finds has passed every step up to treatment."""
    screened_out = counts.events(events.SCREENED_OUT)[:, :1]
    episodes, *reached = (
        counts.events(name)[:, :1] + screened_out for name in (events.EPISODES, *events.CASCADE)
    )
    reached.append(reached[-1] * np.nan_to_num(_success(slice(2), counts)[:, :1]))
    return divide_or_nan(np.concatenate(reached, axis=1), episodes)


def _yield(counts: Counts) -> Floats:
    return divide_or_nan(counts.events(events.FOUND_IN_CONTACTS), counts.events(services.CONTACTS))


def services_in(structure: Structure) -> list[str]:
    """Those that it counts, beyond the ones that every model does."""
    names = [*services.TESTS] if structure.cascade else []
    if structure.second_line_states:
        names += [*services.SECOND_LINE, services.BETTER_SECOND_LINE]
    if structure.households:
        names.append(services.CONTACTS)
    names += [services.BETTER_FIRST_LINE, services.RISK_YEARS]
    return [name for name in services.SERVICES if name in names]


def care_outcomes(structure: Structure) -> Iterator[CareOutcome]:
    """In the order in which they are printed."""
    groups = tuple(groups_of(structure))
    for name in services_in(structure):
        count = 1 if name != services.SECOND_LINE_STARTS else len(groups)
        total = partial(_total, (name,), count)
        yield CareOutcome(name, *services.SERVICES[name], groups[:count], total)
    found = partial(_total, (events.FOUND_IN_ROUNDS, events.FOUND_IN_CONTACTS), len(groups))
    yield CareOutcome(services.FOUND, *services.FINDINGS[services.FOUND], groups, found)
    if structure.households:
        details = services.FINDINGS[services.CONTACT_YIELD]
        yield CareOutcome(services.CONTACT_YIELD, *details, groups, _yield)
    if structure.successes:
        text = "Share of the treatments that end which succeed, as WHO counts it"
        yield CareOutcome(
            "treatment_success", "proportion", text, groups, partial(_success, slice(2))
        )
    if any(state in structure.second_line_states for state, _ in structure.successes):
        text = "Share of the second-line treatments that end which succeed, as WHO counts it"
        yield CareOutcome(
            "second_line_success",
            "proportion",
            text,
            (ALL,),
            lambda own: _success(slice(1, 2), own)[:, :1],
        )
    if structure.cascade:
        text = "Share of episodes of TB with symptoms that reach each step of care"
        yield CareOutcome(CARE_CASCADE, "proportion", text, CASCADE_STEPS, _cascade)


def _total(names: tuple[str, ...], groups: int, counts: Counts) -> Floats:
    total: Floats = np.sum([counts.events(name)[:, :groups] for name in names], axis=0)
    return total
