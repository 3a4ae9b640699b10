"""What a result's numbers were fitted to, and how well."""

from collections import Counter
from collections.abc import Iterator, Sequence

from tbmodels.advice import listed
from tbmodels.core.outcomes import ALL
from tbmodels.messages.formatting import period_of
from tbmodels.messages.words import words_of
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.plots.fits import plot_fitted_series, plot_targets
from tbmodels.presentation.report.images import image_of
from tbmodels.presentation.report.sentences import with_group
from tbmodels.presentation.report.sources import Material
from tbmodels.results.fits import BEST, FitTable, read_fit
from tbmodels.study.documents import Document
from tbmodels.study.study import Study
from tbmodels.study.table_keys import SHIPPED_PREFIX
from tbmodels.tables.output import Table

SYNTHETIC = "synthetic"
MOST_OUTCOMES_NAMED = 6
NO_PROOF = "Meeting its targets does not show that a model's effects are right."


def fit_accounts(materials: Sequence[Material]) -> list[tuple[str, str]]:
    """A paragraph and an image for each calibration in reach. Other results have only words."""
    given = [own for own in materials if own.kind is Kind.FIT]
    seen = {fit for own in given for fit in own.resolved_fits}
    behind = {fit.resolve(): fit for own in materials for fit in own.fits}
    fits = {own.name: own.table for own in given}
    fits |= {real.name: read_fit(fit) for real, fit in behind.items() if real not in seen}
    modelled = [own for own in materials if own.kind not in (Kind.REPRODUCTION, Kind.OTHER)]
    unknown: dict[str, list[str]] = {}
    for material in (own for own in modelled if own.kind is not Kind.FIT and not own.fits):
        for text in _without_a_fit(material):
            unknown.setdefault(text, []).append(material.name)
    is_named = len(fits) + len(unknown) > 1
    told = [_of_fit(fit, f"In {name}, the" if is_named else "The") for name, fit in fits.items()]
    for text, names in unknown.items():
        told.append((f"For {listed(names)}: {text}" if is_named else text, ""))
    return told


def _of_fit(fit: Table, opening: str) -> tuple[str, str]:
    years = period_of({"first_year": min(fit["year"]), "last_year": max(fit["year"])})
    outcomes = listed(
        (_subject(fit, name) for name in fit.distinct("outcome")), MOST_OUTCOMES_NAMED
    )
    missed = Counter(words_of(row["outcome"]) for row in fit if not row["within"])
    met, targets = len(fit) - missed.total(), f"{len(fit)} targets" if len(fit) > 1 else "1 target"
    sentences = [
        f"{opening} model was fitted to {targets} for {years}: {outcomes}.",
        f"It is within the range of {met if missed else 'all'} of them.",
    ]
    if missed:
        sentences.append(
            f"It misses {listed(f'{n} for {name}' for name, n in missed.most_common())}."
        )
    if isinstance(fit, FitTable):
        sentences.append(_provenance(_statuses(fit.best.document)))
        if len(fit.trajectories):
            return " ".join([*sentences, NO_PROOF]), image_of(plot_fitted_series, fit)
    return " ".join([*sentences, NO_PROOF]), image_of(plot_targets, fit)


def _subject(fit: Table, outcome: str) -> str:
    first, *others = fit.where(outcome=outcome).distinct("group")
    return with_group(words_of(outcome), ALL if others else first)


def _statuses(document: Document) -> list[str]:
    """A target whose source is called synthetic is that, whatever its status."""
    marks = (
        [str(row.get(column) or "").strip().lower() for column in ("status", "source")]
        for row in document.get("targets") or ()
    )
    return [SYNTHETIC if source.startswith(SYNTHETIC) else status for status, source in marks]


def _provenance(statuses: Sequence[str]) -> str:
    counts = Counter(statuses)
    if not any(counts):
        return "Their table does not say where they come from."
    if len(counts) == 1:
        return f"All the targets are marked as {next(iter(counts))}."
    told = (f"{count} as {status}" for status, count in counts.most_common() if status)
    return f"The table of targets marks {listed(told)}."


def _without_a_fit(material: Material) -> Iterator[str]:
    if not material.manifest:
        yield "A table alone does not record whether the model was fitted, or to what."
    for study in material.studies:
        which = f"The model {study.model}" if len(material.studies) > 1 else "The model"
        if _runs_shipped_sets(material, study):
            marked = _provenance(_statuses(study.shipped_values))
            yield (
                f"{which} ran with the parameter sets that come with it. They were fitted to the "
                f"model's own targets, and not to any data of yours. {marked}"
            )
        elif _may_be_fitted(material):
            yield (
                f"{which} ran with values from a calibration or a table that was not found, so "
                "this report cannot say how well it fits."
            )
        else:
            yield f"{which} ran with its parameter file's values. No fit comes with this result."


def _runs_shipped_sets(material: Material, study: Study) -> bool:
    return any(name.startswith(SHIPPED_PREFIX + study.model) for name in material.ensembles)


def _may_be_fitted(material: Material) -> bool:
    inputs = material.own_inputs
    return any(name in material.ensembles or name.endswith(BEST) for name in inputs)


def synthetic_warnings(materials: Sequence[Material]) -> list[str]:
    """An alert for every study whose numbers rest on targets that are synthetic."""
    warnings = []
    for material in materials:
        is_fitted = material.fits or _may_be_fitted(material)
        for study in material.studies:
            is_shipped = _runs_shipped_sets(material, study)
            targets = _statuses(study.shipped_values if is_shipped else study.document)
            count = sum(SYNTHETIC in status for status in targets)
            if count and (is_fitted or is_shipped):
                share = "The" if count == len(targets) else f"{count} of the {len(targets)}"
                warnings.append(
                    f"{share} targets that the model {study.model} was fitted to are synthetic: "
                    "they were constructed, not measured. Read these numbers as an illustration."
                )
    return list(dict.fromkeys(warnings))
