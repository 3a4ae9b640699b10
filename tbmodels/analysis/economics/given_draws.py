"""From another program's draws to the options that are compared."""

import math
from collections.abc import Sequence

import numpy as np

from tbmodels.advice import advise, listed
from tbmodels.analysis.economics.draws_table import Draws
from tbmodels.analysis.economics.options import Options, Quantity, levelled
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError
from tbmodels.messages.names import known_name, known_names, spelled
from tbmodels.study.scenarios import BASELINE

# As a share of a value. R and spreadsheets write 15 digits, and sums lose a few more.
ROUNDING = 1e-12


def options_from(draws: Draws, label: str, chosen: Sequence[str], versus: str | None) -> Options:
    """The comparator is kept, whichever scenarios are chosen."""
    names = known_names("scenario", chosen, draws, label) or list(draws)
    first = known_name("scenario", versus, draws, "--versus") if versus else _usual(draws)
    names = list(dict.fromkeys([first, *names]))
    if len(names) < 2:
        raise InputError(f"{label}: there is nothing to set against {first}. Add its rival.")
    costs, effects, weights = _paired(draws, names, label)
    advise("draws-as-given")
    cost, effect = (Quantity(own - own[0], own - own[0]) for own in (costs, effects))
    noise = _noise(costs, weights), _noise(effects, weights)
    units = "units of cost", "units of effect"
    return Options(names, cost, effect, *noise, weights, weights, *units).less_rounding()


def _noise(values: Floats, weights: Floats) -> Floats:
    sizes = np.abs(values) @ weights
    # In a table of differences, only the largest hints at the totals that were subtracted.
    noise: Floats = ROUNDING * np.maximum(sizes, sizes[0] or sizes.max())
    return noise


def _usual(draws: Draws) -> str:
    """The comparator, from the whole table. Neither order nor other names have a say."""
    if (name := spelled(BASELINE, draws)) in draws:
        return name
    # A table of differences has its comparator as a row of zeros.
    zeros = [name for name, own in draws.items() if not any(any(r[:2]) for r in own.values())]
    return min(zeros) if zeros else _cheapest(draws)


def _cheapest(draws: Draws) -> str:
    """Of those that cost the same, the one with the most effect."""

    def means(column: int) -> Floats:
        by_name = [np.array(list(own.values())) for own in draws.values()]
        sums = [(math.fsum(own[:, column] * own[:, 2]), math.fsum(own[:, 2])) for own in by_name]
        values = np.array([total / (weight or 1.0) for total, weight in sums])
        return levelled(values - values[0], ROUNDING * np.maximum(abs(values), abs(values[0])))

    contents = (sorted(own.items()) for own in draws.values())
    name: str = min(zip(means(0), -means(1), contents, draws, strict=True))[-1]
    return name


def _paired(draws: Draws, names: Sequence[str], label: str) -> tuple[Floats, Floats, Floats]:
    """Costs and effects by scenario and run, and each run's share of the weight."""
    runs = sorted({run for name in names for run in draws[name]}, key=lambda run: (len(run), run))
    for name in names:
        if lacking := [run or "(empty)" for run in runs if run not in draws[name]]:
            raise InputError(
                f"{label}: {name} has no row for run {listed(lacking)}. Options are compared "
                "within a run, so every scenario needs every run, and one spelling of its name."
            )
    values = np.array([[draws[name][run] for run in runs] for name in names])
    costs, effects, weights = np.moveaxis(values, -1, 0)
    if (differs := np.ptp(weights, axis=0) > 0).any():
        raise InputError(
            f"{label}, column weight: run {runs[int(differs.argmax())]} has different weights in "
            "different scenarios. A weight belongs to a run."
        )
    if not (counts := weights[0] > 0).any():
        raise InputError(f"{label}, column weight: at least one must be above 0.")
    return costs[:, counts], effects[:, counts], weights[0, counts] / weights[0].sum()
