"""`sensitivity --method sobol`: running the design, and telling what its indices are worth."""

from typing import Any

import numpy as np

from tbmodels.analysis import sobol
from tbmodels.analysis.contrasts import run_comparison
from tbmodels.analysis.effects import Cell
from tbmodels.analysis.runs import Runs
from tbmodels.analysis.sensitivity import TIED, Finding, Question, every_prior, findings_table
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError
from tbmodels.core.machine import BYTES_PER_DRAWN_NUMBER, check_memory
from tbmodels.execution.limits import MOST_RUNS, check_count
from tbmodels.execution.workers import Workers
from tbmodels.messages.remarks import Remarks
from tbmodels.study.study import Study
from tbmodels.tables.output import Table

FEWEST_DRAWS, STOCHASTIC_DRAWS, DETERMINISTIC_DRAWS = 16, 128, 512
WIDE_INTERVAL = 0.3
FIRST_ORDER = ("first_order", "first_order_low", "first_order_high")


def variance_shares(study: Study, question: Question, workers: Workers, remarks: Remarks) -> Table:
    comparison, space = question.comparison(study), every_prior(study, remarks)
    is_random, groups = (
        study.is_stochastic,
        sobol.independent_groups(space),
    )
    names = [TIED.join(space.keys[column] for column in group) for group in groups]
    bounds = {key: (prior.lower, prior.upper) for key, prior in space.priors.items()}
    ends = (bounds.get(name, (np.nan, np.nan)) for name in names)
    rest: list[Any] = [{"reference": 0.0, "input_low": a, "input_high": b} for a, b in ends]
    samples = 2 + len(groups) + is_random
    replicates = question.replicates if is_random and question.replicates is not None else 1
    check_count("--replicates", replicates, MOST_RUNS)
    count = _draws(question.runs, is_random, samples * replicates)
    total = count * samples * replicates
    check_memory(total * len(space.keys) * BYTES_PER_DRAWN_NUMBER, "Ask for fewer --runs.")
    remarks.note(
        f"This is over the priors, whether or not their values fit any data: {count:,} draws, "
        f"which take {total:,} runs."
    )
    if len(groups) < len(space.keys):
        remarks.note(
            f"Parameters that constraints tie together are one input, joined by{TIED[:-1]}."
        )

    repeat = [np.empty(0, np.int64)] * is_random
    points = sobol.design(space, groups + repeat, count, question.seed).reshape(-1, len(space.keys))
    members = np.repeat(np.arange(len(points)), replicates)
    draws = dict(zip(space.keys, points[members].T, strict=True))
    runs = Runs(total, question.seed, draws, members, replicates)
    effects = run_comparison(comparison, runs, workers, remarks)
    values = np.full((len(comparison.cells), len(points)), np.nan)
    values[:, effects.members] = effects.values

    findings, first_orders = [], []
    for cell, own in zip(comparison.cells, values.reshape(-1, samples, count), strict=True):
        found = sobol.indices(own, is_random, question.seed)
        _review(cell, own, found, remarks)
        order = np.argsort(-found.total[:, 0], kind="stable")
        findings.append(
            [Finding(names[i], *found.total[i].tolist())._replace(**rest[i]) for i in order]
        )
        first_orders.append(found.first_order[order])
    columns = dict(zip(FIRST_ORDER, np.concatenate(first_orders).T, strict=True))
    return Table(findings_table("sobol", comparison, findings).to_dict() | columns)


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


def _review(cell: Cell, values: Floats, found: sobol.Indices, remarks: Remarks) -> None:
    is_whole, is_empty = np.isfinite(values).all(axis=0), np.isnan(found.total).all()
    if not is_whole.all():
        remarks.warn(
            f"{cell} has no value somewhere in {(~is_whole).sum():,} of {values.shape[1]:,} draws, "
            f"{'so it has no indices' if is_empty else 'which are left out'}. Narrow the priors "
            "to values at which it is defined."
        )
    elif sobol.is_constant(values):
        remarks.warn(f"{cell} is the same in every parameter set, so it has no indices.")
    more = "Use more --replicates or --runs." if found.chance else "Use more --runs."
    if found.chance and is_empty:
        remarks.warn(f"Chance may be all that makes {cell} vary, so it has no indices. {more}")
    elif found.chance:
        remarks.note(
            f"Chance is {found.chance:.0%} of the variance of {cell}. The indices are shares of "
            "the rest."
        )
    if (width := np.nan_to_num(found.total[:, 2] - found.total[:, 1]).max()) > WIDE_INTERVAL:
        remarks.warn(
            f"The indices of {cell} are rough, with intervals up to {width:.2f} wide. {more}"
        )
