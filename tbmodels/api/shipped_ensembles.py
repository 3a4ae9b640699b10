"""Finding the ensemble that ships for a study, and setting it beside the user's own changes."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from tbmodels.advice import Advice, advise, listed, worded
from tbmodels.analysis.ensembles import Ensemble, read_ensemble
from tbmodels.backends import shipped_files
from tbmodels.core.errors import InputError
from tbmodels.study.documents import STUDY_KEYS, Layer, flattened, is_under, nested
from tbmodels.study.loading import load_study, with_layer
from tbmodels.study.study import Study

# These choose what is reported and how precisely, and leave a fit as good as it was.
NEUTRAL_KEYS = ("years", "population.initial_size")


class NoShippedEnsembleError(InputError):
    """`compare` goes on without one."""


def _as_fitted(name: str, study: Study) -> Study:
    return load_study(name, None, {}, list(filter(None, [study.backend.ensemble_variant])))


def _parameter_keys(layer: Layer) -> set[str]:
    return {key for key, _ in flattened(layer.document) if not is_under(key, "model", *STUDY_KEYS)}


def _chosen_keys(study: Study, shipped: Study) -> set[str]:
    """Those that the user has set, to any value. In a copy of a shipped file, none is a choice."""
    originals = [_parameter_keys(layer) for layer in shipped.layers if layer.shipped_name]
    stated = (
        _parameter_keys(own) for own in study.layers if not (own.shipped_name or own.is_brought)
    )
    return {
        key
        for keys in stated
        if not any(len(keys & original) > len(original) / 2 for original in originals)
        for key in keys
    }


def with_fitted_variant(study: Study) -> Study:
    """With the values of the ensemble's variant, but for those that the user has chosen."""
    if not study.backend.ensemble_variant:
        return study
    shipped = _as_fitted(study.model, study)
    layer, chosen = shipped.layers[-1], _chosen_keys(study, shipped)
    if any(own.variant and own.overlaps(layer) for own in study.layers):
        return study
    ours, usual = (dict(flattened(own)) for own in (study.document, study.shipped_values))
    values = {
        key: value
        for key, value in flattened(layer.document)
        if ours[key] == usual[key] and key not in chosen
    }
    return with_layer(study, replace(layer, document=nested(values), is_brought=True))


def _nearest_shipped(study: Study) -> Study:
    """A result folder's parameters.toml has the values of a shipped file, but not its name."""
    named = [layer.shipped_name for layer in reversed(study.layers) if not layer.is_shared]
    names = dict.fromkeys([*filter(None, named), *shipped_files(study.model)])
    candidates = (_as_fitted(name, study) for name in names)
    return min(candidates, key=lambda shipped: len(study.differing_keys(shipped)))


def _fitted_on(study: Study) -> Study | None:
    """None if the ensemble is the model's default, which serves all its files."""
    return None if study.backend.ensemble else _nearest_shipped(study)


def _file_for(shipped: Study) -> Path:
    name, folder = shipped.arguments[1], shipped.backend.files
    if not (file := folder / f"{name}-ensemble.csv").is_file():
        raise NoShippedEnsembleError(
            f"--ensemble shipped: {name} has none. Make one with calibrate."
        )
    return file


def shipped_ensemble(study: Study, overridden: Sequence[str]) -> Ensemble | None:
    """A value that the user has changed wins over it, wherever they changed it."""
    backend, chosen = study.backend, set(overridden)
    if (shipped := _fitted_on(study)) is None:
        file, usual = backend.files / backend.ensemble, study.shipped_values
    else:
        file, usual = _file_for(shipped), shipped.document
        chosen |= _chosen_keys(study, shipped)
    members = read_ensemble(study, file)
    ours, theirs = dict(flattened(study.document)) | study.numbers, dict(flattened(usual))
    own = [key for key in members.draws if key in chosen or ours.get(key) != theirs.get(key)]
    for layer in study.layers:
        if layer.is_brought and layer.document:
            advise("shipped-variant", variant=layer.variant)
    if len(own) == len(members.draws):
        advise("shipped-sets-unused")
        return None
    for key in own:
        advise("set-over-ensemble", key=key)
    (sha256,) = members.inputs.values()
    return replace(
        members.without(own),
        inputs={f"shipped:{file.name}": sha256},
        is_shipped=True,
        misfit=_misfit(study, shipped, own),
    )


def misfit_warning(study: Study, replaced_columns: Collection[str]) -> list[Advice]:
    """Why the shipped sets may not suit a study that has been changed, if they may not."""
    return _misfit(study, _fitted_on(study), replaced_columns)


def _misfit(study: Study, shipped: Study | None, replaced_columns: Collection[str]) -> list[Advice]:
    """A model whose ensemble is its default is changed in most runs, so only priors count there."""
    changed = [] if shipped is None else [*replaced_columns, *study.keys_changed_since(shipped)]
    keys = [key for key in dict.fromkeys(changed) if not is_under(key, *NEUTRAL_KEYS)]
    variants = [own.variant for own in study.layers if own.variant and "priors" in own.document]
    if not (keys or variants):
        return []
    cause = (
        f"with other values of {listed(keys)}"
        if keys
        else f"without the priors of the variant {listed(variants)}"
    )
    return [worded("shipped-sets-misfit", cause=cause)]
