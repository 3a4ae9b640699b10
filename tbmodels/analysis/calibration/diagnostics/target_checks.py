"""Catching the slips in a table of targets that would still give a fit."""

from collections.abc import Iterator

import numpy as np

from tbmodels.advice import listed
from tbmodels.advice.uncoded import uncoded_note, uncoded_warning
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
    return f"{label}, {word}{'s' * (len(entries) > 1)} {listed(numbers, 10)}"


def written_slips(study: Study, targets: Targets) -> Iterator[str]:
    """Two studies of one value may both count, so only equal numbers make a repeat."""
    copies: dict[tuple[object, ...], list[int]] = {}
    numbers = np.column_stack([targets.value, targets.lower, targets.upper]).tolist()
    for position, (at, own) in enumerate(zip(targets.locations, numbers, strict=True)):
        copies.setdefault((at, *own), []).append(position)
    for positions in copies.values():
        if len(positions) > 1:
            yield (
                f"{_lines_of(study, targets, positions)}: the target for "
                f"{targets.locations[positions[0]]} is repeated. Each copy counts as new evidence, "
                "which narrows the fit. Keep one, unless they are separate studies."
            )
    places = {place_of(study, row) for row in study.analyses.targets}
    for row in study.analyses.calibration.replace_targets:
        if place_of(study, row) not in places:
            yield (
                f"{study.where('calibration.replace_targets')}: the row for {row.outcome} is "
                "ignored, because no target has its outcome, group, year and scenario."
            )


def review_weights(study: Study, targets: Targets) -> None:
    """A method that came with other targets was not chosen with these in mind."""
    if study.analyses.calibration.method != "weights" or not study.has_own("targets"):
        return
    text = (
        "The method is weights, which ignores the targets' ranges and counts: 50 ± 0.01 weighs as "
        "much as 50 ± 10."
    )
    if _last_layer(study, "calibration.method") < _last_layer(study, "targets"):
        uncoded_warning(
            f"{text} It is inherited from {study.where('calibration.method')}. To use the ranges, "
            'add --method auto, or method = "auto" under [calibration].'
        )
    elif any(row.lower is not None or row.events is not None for row in targets.rows):
        uncoded_note(text)


def review_counts(study: Study, targets: Targets) -> None:
    """A range is often widened for a survey's design, which the counts know nothing of."""
    is_counted, method = targets.poisson | targets.binomial, study.analyses.calibration.method
    at_ends = np.abs(targets.own_residuals(np.array([targets.lower, targets.upper]))).min(axis=0)
    is_stated = np.array([row.lower is not None for row in targets.rows])
    wider = np.flatnonzero(is_counted & is_stated & (at_ends > WIDER_THAN_COUNTS)).tolist()
    if wider and method not in ("weights", "rejection"):
        uncoded_note(
            f"{_lines_of(study, targets, wider)}: the range is wider than the counts imply, but "
            "the likelihood uses only the counts. To fit to the range, remove the counts."
        )


def _last_layer(study: Study, key: str) -> int:
    sets = (
        any(is_under(own, key) for own, _ in flattened(layer.document)) for layer in study.layers
    )
    return max((number for number, does in enumerate(sets) if does), default=-1)


def scale_slips(study: Study, targets: Targets, runs: Floats) -> Iterator[str]:
    """One for each series, since its years share a unit.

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
    for (outcome, group), positions in by_series.items():
        worst = max(positions, key=factors.__getitem__)
        subject, checked = f"the target for {targets.locations[worst]}", "it is"
        if len(positions) > 1:
            subject = (
                f"{len(positions)} targets for {outcome} ({group}) are far from the model. The "
                f"furthest, for {targets.locations[worst].year},"
            )
            checked = "they are"
        yield (
            f"{_lines_of(study, targets, positions)}: {subject} is {number(targets.value[worst])}, "
            f"but before fitting the model gives {number(means[worst])}, which differs by a "
            f"factor of {factors[worst]:,.0f}. Check that {checked} in the outcome's unit: "
            f"{study.outcomes[outcome].unit}."
        )
