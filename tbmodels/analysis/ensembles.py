"""Ensembles: weighted sets of parameter values, and the runs that stand for them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tbmodels.advice import Advice, advise, listed
from tbmodels.analysis.runs import Runs, replicate_runs
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.errors import InputError, check_name, suggestion
from tbmodels.core.schema import leaves
from tbmodels.execution.limits import MOST_RUNS, check_count, check_runs, check_seed
from tbmodels.files.manifests import read_input
from tbmodels.files.text import Source
from tbmodels.results.fits import ENSEMBLE
from tbmodels.study.documents import digest, is_under
from tbmodels.study.study import Study
from tbmodels.tables.cells import column_name
from tbmodels.tables.headers import columns_listed
from tbmodels.tables.output import Table
from tbmodels.tables.reader import table_from

# An ensemble with unequal weights, or with more members than this, is resampled to this many runs.
USUAL_RUNS = 1000
# Below this many effective draws, a 95% interval rests on one or two of them.
FEWEST_EFFECTIVE_SAMPLES = 50
# Beyond this, or its inverse, the squares of weights would not fit a float.
LARGEST_WEIGHT = 1e100
OWN_COLUMNS = ("member", "weight", "score")


@dataclass(frozen=True)
class Ensemble:
    draws: dict[str, Floats]
    weights: Floats
    inputs: dict[str, str]
    is_shipped: bool = False
    misfit: Sequence[Advice] = ()
    """Why its members may not suit the study that it was read for."""
    doubts_of_fit: Sequence[Advice] = ()
    """That the fit which it comes from is poor, or that a later change has undone it."""
    order: Integers | None = None
    """The rows as they are resampled, if the table does not number its members."""

    def without(self, keys: Collection[str]) -> "Ensemble":
        """Less these keys, and any that are within them."""
        return replace(self, draws={k: v for k, v in self.draws.items() if not is_under(k, *keys)})


def effective_size(weights: Floats) -> float:
    """How many sets of equal weight these are worth."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def systematic_sample(weights: Floats, count: int, offset: float = 0.5) -> Integers:
    """Rows at even steps through the summed weights, which adds the least noise."""
    summed = np.cumsum(weights)
    steps: Floats = (np.arange(count) + offset) / count * summed[-1]
    return np.searchsorted(summed, steps, side="right")


def read_ensemble(study: Study, path: Source, overridden: Collection[str] = ()) -> Ensemble:
    """From a calibration's folder, or any table with a column for each parameter that varies."""
    file = path / ENSEMBLE if isinstance(path, Path) and path.is_dir() else path
    content = read_input(file)
    table = table_from(content, str(file), ["member", "weight", *_known_keys(study)])
    return ensemble_of(study, table, str(file), digest(content), overridden)


def _known_keys(study: Study) -> list[str]:
    return [*(leaf.key for leaf in leaves(study.parameters)), *study.keys_of_other_forms]


def ensemble_of(
    study: Study, table: Table, label: str, sha256: str, overridden: Collection[str] = ()
) -> Ensemble:
    """From a table of parameter sets, less the columns of the keys that are `overridden`."""
    keys = {column_name(key): key for key in _known_keys(study)}
    if not len(table):
        raise InputError(f"{label}: there are no rows under the header. Add at least one.")
    if not any("." in name or column_name(name) in keys for name in table.columns):
        unknown = [name for name in table.columns if name not in OWN_COLUMNS]
        fix = suggestion(unknown[0], keys.values()) if unknown else "Add one, named by its key."
        has = columns_listed(table.columns)
        raise InputError(
            f"{label}: no column is named after a parameter. {fix} The table has {has}."
        )
    draws, lost = {}, []
    for name in table.columns:
        if "." in name or column_name(name) in keys:
            check_name("parameter", column_name(name), keys, label)
            key, values = keys[column_name(name)], _numbers(table, name, label)
            if _is_overridden(study, key, values, overridden, f"{label}, column {name}"):
                lost.append(key)
            else:
                draws[key] = values
        elif "weight" not in table.columns and "weight" in name:
            advise("misnamed-weights", file=label, column=name)
        elif name not in OWN_COLUMNS:
            advise("unused-ensemble-column", file=label, column=name)
    _tell_of_idle_columns(study, lost, draws)
    weights = _numbers(table, "weight", label) if "weight" in table.columns else np.ones(len(table))
    if weights.min() < 0 or weights.max() <= 0:
        raise InputError(f"{label}, column weight: none may be below 0, and one must be above.")
    if not 1 / LARGEST_WEIGHT < weights.max() < LARGEST_WEIGHT:
        weights = weights / weights.max()
    if _numbers_its_members(table):
        rows = np.argsort(table["member"])
        draws = {key: values[rows] for key, values in draws.items()}
        return Ensemble(draws, weights[rows], {label: sha256})
    by_values = np.lexsort([weights, *(draws[key] for key in sorted(draws))])
    return Ensemble(draws, weights, {label: sha256}, order=by_values)


def _numbers_its_members(table: Table) -> bool:
    """If so, their numbers give their order, and sorting the file changes nothing."""
    if "member" not in table.columns or table["member"].dtype.kind not in "iuf":
        return False
    return len(np.unique(table["member"])) == len(table)


def _is_overridden(
    study: Study, key: str, values: Floats, overridden: Collection[str], where: str
) -> bool:
    """Whether a later change sets this key, or takes its form back. Refuses an unusable column."""
    form = study.keys_of_other_forms.get(key)
    if form is None:
        study.check_range(key, (values.min(), values.max()), where)
        return key in overridden
    if form not in overridden:
        raise InputError(
            f"{where}: {form} is not in use. Give that form in a parameter file, or remove the "
            "column."
        )
    return True


def _tell_of_idle_columns(study: Study, lost: Iterable[str], used: Iterable[str]) -> None:
    """`--set` names its key, but a variant's keys are out of sight, so those get a warning."""
    by_variant: dict[str, list[str]] = {}
    for key in lost:
        if variant := study.variant_that_sets(key):
            by_variant.setdefault(variant, []).append(key)
        else:
            advise("set-over-ensemble", key=key)
    for variant, keys in by_variant.items():
        advise("variant-over-ensemble", variant=variant, keys=listed(keys))
    for reason, keys in study.replaced_among(used).items():
        advise("idle-ensemble-columns", keys=listed(keys), reason=reason)


def _numbers(table: Table, name: str, label: str) -> Floats:
    for row, cell in enumerate(table[name].tolist(), 1):
        if type(cell) not in (int, float) or not np.isfinite(cell):
            is_missing = isinstance(cell, float) and np.isnan(cell)
            problem = (
                "a value is needed here. Add one"
                if is_missing
                else f"must be a number, not {cell!r}"
            )
            raise InputError(f"{label}, row {row} under the header, column {name}: {problem}.")
    return table[name].astype(float)


def planned_runs(
    study: Study,
    ensemble: Ensemble | None,
    runs: int | None,
    seed: int,
    replicates: int | None = None,
) -> Runs:
    """With `replicates`, `runs` is the number of parameter sets, each of which runs that often."""
    if replicates is not None:
        check_count("--replicates", replicates, MOST_RUNS)
    if ensemble is None:
        return replicate_runs(study, runs, seed)
    check_seed(seed)
    weights, usual = ensemble.weights, study.backend.usual_runs(study.parameters)
    if len(weights) == 1 or not study.is_stochastic:
        replicates = None
    if runs is None:
        each_once = np.ptp(weights) == 0 and len(weights) <= 2 * USUAL_RUNS
        repeats = 1 if replicates else max(1, usual // len(weights))
        runs = len(weights) * repeats if each_once else USUAL_RUNS
    check_runs(study, runs)
    replicates = replicates or 1
    check_count("--runs times --replicates", runs * replicates, MOST_RUNS)
    order = np.arange(len(weights)) if ensemble.order is None else ensemble.order
    members = np.repeat(np.sort(order[systematic_sample(weights[order], runs)]), replicates)
    draws = {key: values[members] for key, values in ensemble.draws.items()}
    return Runs(len(members), seed, draws, members if len(weights) > 1 else None, replicates)
