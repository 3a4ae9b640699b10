"""Finding the ensemble that ships for a study, and setting it beside the user's own changes."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tbmodels.analysis.ensembles import Ensemble, read_ensemble
from tbmodels.backends import shipped_files
from tbmodels.core.errors import InputError
from tbmodels.messages.remarks import listed
from tbmodels.study.documents import flattened, is_under, nested
from tbmodels.study.loading import load_study, with_layer
from tbmodels.study.study import Study

# These choose what is reported, and leave a fit as good as it was.
REPORTING_KEYS = ("years",)

log = logging.getLogger("tbmodels")


class NoShippedEnsembleError(InputError):
    """`compare` goes on without one."""


def differing_keys(study: Study, other: Study) -> list[str]:
    ours, theirs = (dict(flattened(each.parameters.model_dump())) for each in (study, other))
    return [key for key in ours if ours[key] != theirs.get(key)]


def _as_fitted(name: str, study: Study) -> Study:
    return load_study(name, None, {}, list(filter(None, [study.backend.ensemble_variant])))


def with_fitted_variant(study: Study) -> Study:
    """With the values of the ensemble's variant, but for those that the user has changed."""
    if not (variant := study.backend.ensemble_variant):
        return study
    layer, ours = _as_fitted(study.model, study).layers[-1], dict(flattened(study.document))
    usual = dict(flattened(study.shipped_values))
    values = {key: own for key, own in flattened(layer.document) if ours[key] == usual[key]}
    log.info(
        "The shipped parameter sets bring the variant %s, which they were fitted with.", variant
    )
    return with_layer(study, replace(layer, document=nested(values)))


def _nearest_shipped(study: Study) -> Study:
    """A result folder's parameters.toml has the values of a shipped file, but not its name."""
    named = [layer.shipped_name for layer in reversed(study.layers) if not layer.is_shared]
    names = dict.fromkeys([*filter(None, named), *shipped_files(study.model)])
    candidates = (_as_fitted(name, study) for name in names)
    return min(candidates, key=lambda shipped: len(differing_keys(study, shipped)))


def _file_for(shipped: Study) -> Path:
    name, folder = shipped.arguments[1], shipped.backend.files
    if not (file := folder / f"{name}-ensemble.csv").is_file():
        raise NoShippedEnsembleError(
            f"--ensemble shipped: {name} has none. Make one with calibrate."
        )
    return file


def shipped_ensemble(study: Study, overridden: Sequence[str]) -> Ensemble | None:
    """A value that the user has changed wins over it, wherever they changed it."""
    if study.backend.ensemble:
        file, usual, changed = (
            study.backend.files / study.backend.ensemble,
            study.shipped_values,
            [],
        )
    else:
        shipped = _nearest_shipped(study)
        file, usual, changed = _file_for(shipped), shipped.document, differing_keys(study, shipped)
    members = read_ensemble(study, file)
    ours, theirs = dict(flattened(study.document)) | study.numbers, dict(flattened(usual))
    own = [key for key in members.draws if key in overridden or ours.get(key) != theirs.get(key)]
    if len(own) == len(members.draws):
        log.info(
            "The shipped parameter sets are not used: you have set every value that they vary."
        )
        return None
    if own:
        log.info("The shipped parameter sets run with your value of %s.", ", ".join(own))
    (sha256,) = members.inputs.values()
    return replace(
        members.without(own),
        inputs={f"shipped:{file.name}": sha256},
        is_shipped=True,
        warning=_misfit(study, changed),
    )


def _misfit(study: Study, changed: Sequence[str]) -> str:
    if variants := [
        own.variant for own in study.layers if own.variant and "priors" in own.document
    ]:
        cause = f"without the priors of the variant {listed(variants)}"
    elif keys := [key for key in changed if not is_under(key, *REPORTING_KEYS)]:
        cause = f"with other values of {listed(keys)}"
    else:
        return ""
    return (
        f"The shipped parameter sets were fitted {cause}, so here they need not meet the targets. "
        "Calibrate with your changes, and give that fit as --ensemble."
    )
