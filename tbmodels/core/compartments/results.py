"""From a batch to its outcomes. Only what those need is counted."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Batch
from tbmodels.core.compartments.ages import padded
from tbmodels.core.compartments.counts import Counts
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.draws import parts_of
from tbmodels.core.compartments.outcomes import calculators
from tbmodels.core.compartments.runs import run_scenarios, timeline_of
from tbmodels.core.compartments.structure import NEGATIVE_RATES


def results_of(
    declare: Callable[[Any], Declaration],
    batch: Batch[Any, Any],
    solve: Callable[..., Floats] = run_scenarios,
) -> dict[str, Floats]:
    """What `Backend.run` returns."""
    with np.errstate(all="ignore"):  # a draw that overflows, or has a negative rate, gives NaN
        parts = [_results(declare, own, solve) for own in parts_of(declare, batch)]
    return {name: np.concatenate([own[name] for own in parts]) for name in parts[0]}


def _results(
    declare: Callable[[Any], Declaration], batch: Batch[Any, Any], solve: Callable[..., Floats]
) -> dict[str, Floats]:
    years = batch.parameters.years
    reported = range(years.first, max(min(batch.last_year, years.last), years.first) + 1)
    model = declare(batch.drawn())
    wanted, needed = calculators(model, years.first, batch.wanted), Counts(model.structure())
    needed.events(NEGATIVE_RATES)
    for calculate in wanted.values():
        calculate(needed)
    time = timeline_of(model, reported, years.reference, batch.periods_per_year > 1)
    values = solve(model, batch.interventions, time, batch.runs, tuple(needed.asked))
    negative_rates = values[:, :, :, 0, 0, : len(needed.structure.bands)]
    values[:, (negative_rates < 0).any(axis=(0, 2, 3))] = np.nan
    counts = Counts(needed.structure, batch.periods_per_year, needed.asked, values)
    results = {name: calculate(counts) for name, calculate in wanted.items()}
    # The years that were not run have zeros.
    periods = len(years.span) * batch.periods_per_year
    return {name: padded(np.moveaxis(own, -1, 0), periods) for name, own in results.items()}
