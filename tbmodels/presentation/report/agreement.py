"""Whether the results of one report belong together. Side by side, they would be read as one."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from tbmodels.advice import Advice, listed, worded
from tbmodels.core.schema import leaves
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.report.setting import OF_SCENARIOS, populations_of, windows_of
from tbmodels.presentation.report.sources import Material
from tbmodels.results.appraisals import COST
from tbmodels.results.fits import BEST
from tbmodels.study.documents import is_under
from tbmodels.study.loading import load_study
from tbmodels.study.study import Study


def disagreements(materials: Sequence[Material]) -> list[Advice]:
    """A warning for each way in which the results differ from each other, or from their fit."""
    found = [
        worded("results-differ", first=first.name, second=second.name, what=what)
        for first, second in combinations(materials, 2)
        for what in _differences(first, second)
    ]
    used = {fit for own in materials if own.kind is not Kind.FIT for fit in own.resolved_fits}
    runs = [own.name for own in materials if own.kind is not Kind.FIT and own.studies]
    for own in materials:
        if own.kind is Kind.FIT and runs and not used & own.resolved_fits:
            found.append(worded("unrelated-fit", fit=own.name, results=listed(runs)))
    if len(materials) > 1 and (bare := [own.name for own in materials if not own.manifest]):
        found.append(worded("unrecorded-inputs", results=listed(bare)))
    return list(dict.fromkeys([*found, *_changes_after_fits(materials)]))


def _differences(first: Material, second: Material) -> Iterator[str]:
    if len(first.studies) != 1 or len(second.studies) != 1:
        return
    (one,), (other,) = first.studies, second.studies
    if one.model != other.model:
        yield f"their models ({one.model} and {other.model})"
        return
    # `_changes_after_fits` tells of a fit and the results that come from it.
    is_of_fit = Kind.FIT in (first.kind, second.kind) and first.resolved_fits & second.resolved_fits
    if (keys := _differing_keys(one, other)) and not is_of_fit:
        yield f"the values of {listed(keys)}"
    if first.kind not in OF_SCENARIOS or second.kind not in OF_SCENARIOS:
        return
    if set(first.ensembles.values()) != set(second.ensembles.values()):
        yield "their ensembles of parameter sets"
    years = [listed(windows_of(own)) for own in (first, second)]
    if years[0] != years[1]:
        yield f"the years that they count ({years[0]}, and {years[1]})"
    sizes = [*populations_of(first), *populations_of(second)]
    if len(sizes) == 2 and not sizes[0].is_like(sizes[1]):
        yield f"their populations ({sizes[0]}, and {sizes[1]})"
    ours, theirs = _comparators(first), _comparators(second)
    shared = [name for name in ours if name in theirs]
    if unlike := [name for name in shared if ours[name] != theirs[name]]:
        yield f"the comparator of {listed(unlike)}"
    known = [name for name in one.scenarios.names if name in other.scenarios.names]
    if unlike := [n for n in known if n in shared and one.intervention(n) != other.intervention(n)]:
        yield f"what they mean by {listed(unlike)}"


def _comparators(material: Material) -> dict[str, str]:
    rows = material.table
    rows = rows.where(measure=COST) if material.kind is Kind.ECONOMICS else rows
    return {row["scenario"]: row["versus"] for row in rows if row["scenario"] != row["versus"]}


def _changes_after_fits(materials: Sequence[Material]) -> Iterator[Advice]:
    """A fit's quality is that of its own values, which `--set` or a sweep may have replaced."""
    for material in (own for own in materials if own.kind is not Kind.FIT and own.fits):
        fitted = [load_study(None, fit / BEST, {}) for fit in material.fits]
        for study in material.studies:
            alike = [_differing_keys(study, own) for own in fitted if own.model == study.model]
            if not alike or (len(material.studies) > len(fitted) and min(map(len, alike))):
                continue  # in `compare`, this model may not be one that came from a fit
            neutral = study.backend.keys_outside_fit
            swept = [
                leaf.key for leaf in leaves(study.parameters) if leaf.key == material.swept_key
            ]
            if keys := [
                own for own in (*min(alike, key=len), *swept) if not is_under(own, *neutral)
            ]:
                yield worded("stale-fit", result=material.name, keys=listed(keys))


def _differing_keys(one: Study, other: Study) -> list[str]:
    """But for those that only say which years are reported."""
    keys = dict.fromkeys([*one.differing_keys(other), *other.differing_keys(one)])
    return [key for key in keys if key not in ("years.first", "years.last")]
