"""Sobol indices: the share of an effect's variance over the priors that is due to each input.

Two samples of the priors are drawn. For each input, the first is run again with that input taken
from the second (Saltelli and others, 2010). Inputs must be independent, so parameters that a
constraint ties together count as one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.stats import qmc, sobol_indices

from tbmodels.advice import about, advise
from tbmodels.analysis.calibration.priors import Space
from tbmodels.analysis.effects.contrasts import run_comparison
from tbmodels.analysis.effects.estimates import Cell
from tbmodels.analysis.planning.idleness import ROUNDING
from tbmodels.analysis.runs import INTERVAL, Runs
from tbmodels.analysis.sensitivity import methods
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.errors import InputError
from tbmodels.core.machine import BYTES_PER_DRAWN_NUMBER, check_memory
from tbmodels.execution.limits import MOST_RUNS, check_count
from tbmodels.execution.workers import Workers
from tbmodels.study.study import Study
from tbmodels.tables.output import Table

FEWEST_DRAWS, STOCHASTIC_DRAWS, DETERMINISTIC_DRAWS = 16, 128, 512
WIDE_INTERVAL = 0.3
FIRST_ORDER = ("first_order", "first_order_low", "first_order_high")
RESAMPLES = 200
# Rows without a value are left out. With more of them, the inputs would not be independent.
MOST_ROWS_LEFT_OUT = 0.05


class Indices(NamedTuple):
    """The arrays have a row for each input: the estimate, and the ends of its 95% interval."""

    total: Floats
    first_order: Floats
    chance: float = 0.0
    """The share of the variance between runs that is chance. The indices are of the rest."""

    @classmethod
    def undefined(cls, inputs: int, chance: float = 0.0) -> "Indices":
        return cls(np.full((inputs, 3), np.nan), np.full((inputs, 3), np.nan), chance)


def _independent_groups(space: Space) -> list[Integers]:
    tied = np.zeros((len(space.keys), len(space.keys)), bool)
    for smaller, larger in space.constraints:
        if smaller.column is not None and larger.column is not None:
            tied[smaller.column, larger.column] = True
    count, labels = connected_components(tied, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _design(space: Space, groups: Sequence[Integers], count: int, seed: int) -> Floats:
    """Shape (2 + groups, count, keys). A group without columns repeats the first sample."""
    rng = np.random.default_rng(seed)
    unit = qmc.Sobol(2 * len(space.keys), rng=rng).random(count)
    first, second = (space.within_constraints(half, rng) for half in np.hsplit(unit, 2))
    columns = np.arange(len(space.keys))
    return np.array(
        [first, second, *(np.where(np.isin(columns, g), second, first) for g in groups)]
    )


def _indices(values: Floats, last_is_repeat: bool, seed: int) -> Indices:
    """From an effect at each point of a `_design`, which is NaN where it has none."""
    # A deterministic model's repeat needs no runs, and scipy cannot take a single input.
    values = values if last_is_repeat else np.vstack([values, values[0]])
    inputs, count = len(values) - 3, values.shape[1]
    whole = values[:, np.isfinite(values).all(axis=0)]
    if whole.shape[1] < (1 - MOST_ROWS_LEFT_OUT) * count or _is_constant(whole):
        return Indices.undefined(inputs)

    def shares(rows: Integers) -> tuple[Floats, float]:
        own = whole[:, np.newaxis, rows]
        with np.errstate(all="ignore"):  # a resample may not vary at all
            found = sobol_indices(func={"f_A": own[0], "f_B": own[1], "f_AB": own[2:]}, n=count)
        total, first = np.ravel(found.total_order), np.ravel(found.first_order)
        # Running the same point again shows what chance adds to every total.
        chance = float(total[-1])
        return np.array([total - chance, first])[:, :inputs] / max(1 - chance, 1e-9), chance

    estimate, chance = shares(np.arange(count) % whole.shape[1])
    resamples = np.random.default_rng(seed).integers(whole.shape[1], size=(RESAMPLES, count))
    resampled, chances = zip(*map(shares, resamples), strict=True)
    if np.quantile(chances, INTERVAL[1]) >= 1:
        return Indices.undefined(inputs, min(chance, 1))
    total, first_order = np.stack([estimate, *np.quantile(resampled, INTERVAL, axis=0)], axis=-1)
    return Indices(total, first_order, chance)


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())


def variance_shares(study: Study, question: methods.Question, workers: Workers) -> Table:
    """Each input's total and first-order index for each effect, largest first."""
    comparison, space = question.comparison(study), methods.every_prior(study)
    is_random, groups = study.is_stochastic, _independent_groups(space)
    names = [methods.TIED.join(space.keys[column] for column in group) for group in groups]
    bounds = {key: (prior.lower, prior.upper) for key, prior in space.priors.items()}
    ends = [bounds.get(name, (np.nan, np.nan)) for name in names]
    samples = 2 + len(groups) + is_random
    replicates = question.replicates if is_random and question.replicates is not None else 1
    check_count("--replicates", replicates, MOST_RUNS)
    count = _draws(question.runs, is_random, samples * replicates)
    total = count * samples * replicates
    check_memory(total * len(space.keys) * BYTES_PER_DRAWN_NUMBER, "Ask for fewer --runs.")
    advise("over-priors", draws=count)

    repeat = [np.empty(0, np.int64)] if is_random else []
    points = _design(space, groups + repeat, count, question.seed).reshape(-1, len(space.keys))
    members = np.repeat(np.arange(len(points)), replicates)
    draws = dict(zip(space.keys, points[members].T, strict=True))
    runs = Runs(total, question.seed, draws, members, replicates)
    effects = run_comparison(comparison, runs, workers)
    values = np.full((len(comparison.cells), len(points)), np.nan)
    values[:, effects.members] = effects.values

    findings, first_orders = [], []
    for cell, own in zip(comparison.cells, values.reshape(-1, samples, count), strict=True):
        found = _indices(own, is_random, question.seed)
        _review(cell, own, found)
        order = np.argsort(-found.total[:, 0], kind="stable")
        numbers = np.column_stack([found.total, np.zeros(len(names)), ends]).tolist()
        findings.append([methods.Finding(names[i], *numbers[i]) for i in order])
        first_orders.append(found.first_order[order])
    columns = dict(zip(FIRST_ORDER, np.concatenate(first_orders).T, strict=True))
    return Table(methods.findings_table("sobol", comparison, findings).to_dict() | columns)


def _draws(asked: int | None, is_random: bool, runs_per_draw: int) -> int:
    """A Sobol sequence is even only at a power of 2."""
    if asked is not None and asked < FEWEST_DRAWS:
        raise InputError(f"--runs must be at least {FEWEST_DRAWS} for --method sobol, not {asked}.")
    usual = STOCHASTIC_DRAWS if is_random else DETERMINISTIC_DRAWS
    count = 1 << ((asked or usual) - 1).bit_length()
    if count * runs_per_draw > MOST_RUNS:
        raise InputError(
            f"--method sobol makes {runs_per_draw:,} runs for each of {count:,} draws, which is "
            f"over the limit of {MOST_RUNS:,}. Ask for fewer --runs or --replicates."
        )
    return count


def _review(cell: Cell, values: Floats, found: Indices) -> None:
    if missing := (~np.isfinite(values)).any(axis=0).sum():
        advise("undefined-in-sets", name=cell, missing=missing, sets=values.shape[1])
    with about(str(cell)):
        if not missing and _is_constant(values):
            advise("constant-effect")
        if found.chance and np.isnan(found.total).all():
            advise("chance-only")
        elif found.chance:
            advise("chance-share", share=found.chance)
        if (width := np.nan_to_num(found.total[:, 2] - found.total[:, 1]).max()) > WIDE_INTERVAL:
            options = "--replicates or --runs" if found.chance else "--runs"
            advise("rough-indices", width=width, options=options)
