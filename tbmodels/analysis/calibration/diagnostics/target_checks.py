"""Catching the mistakes in a table of targets that would still give a fit."""

import numpy as np

from tbmodels.advice import advise, listed
from tbmodels.analysis.calibration.targets import Targets, place_of
from tbmodels.core.arrays import Floats
from tbmodels.core.nan_statistics import mean_of_defined
from tbmodels.messages.formatting import number
from tbmodels.study.documents import flattened, is_under
from tbmodels.study.study import Study

# A percentage taken for a share is out by 100. Half that still catches it if the model is out by 2.
SUSPECT_FACTOR = 50
# In standard deviations. An exact 95% interval reaches 2.7 at most, for a count of 0.
WIDER_THAN_COUNTS = 2.8


def _lines_of(study: Study, targets: Targets, positions: list[int]) -> str:
    """The file and lines of some targets, or their entries in a parameter file."""
    label, lines = study.table_label("targets"), study.table_lines("targets")
    entries = [
        entry
        for entry, row in enumerate(study.analyses.targets)
        if any(row == targets.rows[position] for position in positions)
    ]
    if not entries:
        return study.where("calibration.replace_targets")
    word = "line" if lines else "row"
    numbers = (str(lines[entry] if lines else entry + 1) for entry in entries)
    return f"{label}, {word}{'s' if len(entries) > 1 else ''} {listed(numbers, 10)}"


def review_targets(study: Study, targets: Targets) -> None:
    """All that can be said of them without running the model."""
    _review_repeats(study, targets)
    places = {place_of(study, row) for row in study.analyses.targets}
    for row in study.analyses.calibration.replace_targets:
        if place_of(study, row) not in places:
            where = study.where("calibration.replace_targets")
            advise("unmatched-replacement", where=where, outcome=row.outcome)
    method = study.analyses.calibration.method
    # A method that came with other targets was not chosen with these in mind.
    is_inherited = _last_layer(study, "calibration.method") < _last_layer(study, "targets")
    if method == "weights" and study.has_own("targets") and is_inherited:
        advise("inherited-weights", where=study.where("calibration.method"))
    if method not in ("weights", "rejection"):
        _review_counts(study, targets)


def _review_repeats(study: Study, targets: Targets) -> None:
    """Two studies of one value may both count, so only equal numbers make a repeat."""
    copies: dict[tuple[object, ...], list[int]] = {}
    numbers = np.column_stack([targets.value, targets.lower, targets.upper]).tolist()
    for position, (at, own) in enumerate(zip(targets.locations, numbers, strict=True)):
        copies.setdefault((at, *own), []).append(position)
    for positions in copies.values():
        if len(positions) > 1:
            where = _lines_of(study, targets, positions)
            advise("repeated-target", where=where, target=targets.locations[positions[0]])


def _review_counts(study: Study, targets: Targets) -> None:
    """A range is often widened for a survey's design, which the counts know nothing of."""
    is_counted = targets.poisson | targets.binomial
    at_ends = np.abs(targets.own_residuals(np.array([targets.lower, targets.upper]))).min(axis=0)
    is_stated = np.array([row.lower is not None for row in targets.rows])
    if wider := np.flatnonzero(is_counted & is_stated & (at_ends > WIDER_THAN_COUNTS)).tolist():
        advise("counts-overrule-range", where=_lines_of(study, targets, wider))


def _last_layer(study: Study, key: str) -> int:
    sets = (
        any(is_under(own, key) for own, _ in flattened(layer.document)) for layer in study.layers
    )
    return max((number for number, does in enumerate(sets) if does), default=-1)


def review_scales(study: Study, targets: Targets, runs: Floats) -> None:
    """Warn of targets in the wrong unit, once for each series, since its years share a unit.

    `runs` has the model's own values before any fit. Every one must be far from the target.
    """
    sizes, means = np.abs(runs), mean_of_defined(runs.T)
    nearest = np.clip(np.abs(targets.value), np.fmin.reduce(sizes), np.fmax.reduce(sizes))
    # A zero has no scale to compare.
    factors = [
        max(value / own, own / value) if value and own > 0 else 1
        for value, own in zip(np.abs(targets.value).tolist(), nearest.tolist(), strict=True)
    ]
    by_series: dict[tuple[str, str], list[int]] = {}
    for position, at in enumerate(targets.locations):
        if factors[position] >= SUSPECT_FACTOR:
            by_series.setdefault((at.outcome, at.qualified_group), []).append(position)
    for (outcome, _), positions in by_series.items():
        worst = max(positions, key=factors.__getitem__)
        advise(
            "target-scale",
            where=_lines_of(study, targets, positions),
            target=targets.locations[worst],
            value=number(targets.value[worst]),
            model=number(means[worst]),
            unit=study.outcomes[outcome].unit,
        )
