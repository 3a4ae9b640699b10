"""Turning the arguments that the Python functions share into checked inputs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from tbmodels.advice import WARNING, Advice, advise, collecting, give, listed, worded
from tbmodels.analysis.ensembles import Ensemble, ensemble_of, read_ensemble
from tbmodels.api.shipped_ensembles import (
    misfit_warning,
    shipped_ensemble,
    with_fitted_variant,
)
from tbmodels.core.errors import InputError
from tbmodels.files.manifests import MANIFEST, read_manifest, recorded_advice
from tbmodels.files.text import expanded
from tbmodels.messages.formatting import period
from tbmodels.messages.names import spelled
from tbmodels.results.fits import BEST, FIT_IN_MEMORY, FitTable
from tbmodels.study.documents import digest
from tbmodels.study.loading import changed_study, load_study, with_policy, with_scenarios
from tbmodels.study.study import Study
from tbmodels.study.table_keys import check_present
from tbmodels.tables.frames import TableOrFile, is_frame, source_of

FilePath: TypeAlias = str | PathLike[str]
Model: TypeAlias = Study | FilePath | None
Names: TypeAlias = str | Sequence[str] | None
Changes: TypeAlias = Mapping[str, Any] | None
Policy: TypeAlias = FilePath | Mapping[str, Any] | None
# Names, and dictionaries from new names to their scenarios.
Scenarios: TypeAlias = str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None
ParameterSets: TypeAlias = FitTable | TableOrFile

NO_ENSEMBLE, SHIPPED_ENSEMBLE = "none", "shipped"


def load(
    model: Model = None,
    *,
    params: FilePath | None = None,
    set: Changes = None,
    variant: Names = None,
) -> Study:
    """Read and check parameters. `model` is a model's name, a .toml file or a loaded study.

    `variant` applies named variants, and then `set` changes single values by dotted key.
    """
    with collecting() as collection:
        study = _load_unchecked(model, params, set, variant)
    check_present(study.document)
    warnings = [advice for advice in collection.advice if advice.level == WARNING]
    return replace(study, warnings=warnings) if warnings and study is not model else study


def _load_unchecked(
    model: Model,
    params: FilePath | None = None,
    changes: Changes = None,
    variant: Names = None,
    changes_to_come: Changes = None,
) -> Study:
    """A table that a result folder left out may be absent, for a later change to supply."""
    variants = names_in(variant)
    if isinstance(model, Study):
        give(*model.warnings)
        return changed_study(model, changes, variants) if changes or variants else model
    if isinstance(model, PathLike) or (model and model.lower().endswith(".toml")):
        model, params = None, model
    return load_study(model, as_path(params), changes or {}, variants, changes_to_come)


def load_with_ensemble(
    model: Model,
    params: FilePath | None,
    changes: Changes,
    variant: Names,
    ensemble: ParameterSets | None,
    *,
    policy: Policy = None,
    scenario: Scenarios = None,
    shipped_by_default: bool = False,
) -> tuple[Study, Ensemble | None]:
    """A fit brings its own parameters, unless a file or a loaded study is given as well."""
    fitted = _fitted_study(ensemble)
    names_model = isinstance(model, str) and not model.lower().endswith(".toml")
    uses_fit = fitted is not None and params is None and (model is None or names_model)
    if fitted and uses_fit:
        _check_same_model(load(model) if model else fitted, fitted)
        base = fitted
    else:
        base = _load_unchecked(model, params, changes_to_come=changes)
        _check_same_model(base, fitted or base)
    if policy is not None:
        base = with_policy(base, policy if isinstance(policy, Mapping) else expanded(policy))
    # A generator of names can be read only once, and that is for the caller to do.
    for defined in () if isinstance(scenario, Iterator) else _entries(scenario):
        base = with_scenarios(base, defined) if isinstance(defined, Mapping) else base
    is_shipped = ensemble_word(ensemble) == SHIPPED_ENSEMBLE or (
        ensemble is None and shipped_by_default and base.backend.ensemble
    )
    if is_shipped:
        base = with_fitted_variant(base)
    study = load(base, set=changes, variant=variant)

    overridden = study.keys_set_after(base)
    if isinstance(ensemble, FitTable):
        sha256 = digest(ensemble.ensemble.to_csv().encode())
        members = ensemble_of(study, ensemble.ensemble, FIT_IN_MEMORY, sha256, overridden)
    elif is_shipped:
        return study, shipped_ensemble(study, overridden)
    elif ensemble is None or ensemble_word(ensemble) == NO_ENSEMBLE:
        return study, None
    else:
        members = read_ensemble(study, source_of(ensemble, "ensemble"), overridden)
    if fitted:
        members = replace(members, doubts_of_fit=_poor_fit(ensemble))
    if fitted and not uses_fit:
        _warn_of_differences(study, fitted, [*members.draws, *overridden])
    return study, _changed_since(members, study, fitted) if fitted and uses_fit else members


def _poor_fit(fit: Any) -> list[Advice]:
    """The warning that a fit in memory or in a folder is poor, if it has one."""
    if isinstance(fit, FitTable):
        warnings = fit.warnings
    else:
        warnings = recorded_advice(read_manifest(expanded(fit)), "warnings")
    return [own for own in warnings if isinstance(own, Advice) and own.code == "poor-fit"]


def _changed_since(members: Ensemble, study: Study, fitted: Study) -> Ensemble:
    now, then = (study.backend.fitted_history(own.parameters) for own in (study, fitted))
    keys = [key for key in now if now[key] != then.get(key)]
    doubts = [*members.doubts_of_fit, worded("changed-after-fit", keys=listed(keys))]
    return replace(members, doubts_of_fit=doubts) if keys else members


def ensemble_after_change(
    members: Ensemble | None, variant: Study, study: Study
) -> Ensemble | None:
    """A value that a variant or a sweep sets wins over the ensemble's."""
    if members is None:
        return None
    kept = members.without(variant.keys_set_after(study))
    if variant is study:
        return kept
    if not members.is_shipped:
        return _changed_since(kept, variant, study)
    return replace(
        kept, misfit=misfit_warning(variant, sorted(members.draws.keys() - kept.draws.keys()))
    )


def ensemble_word(ensemble: ParameterSets | None) -> str:
    """The word "none" or "shipped", if that is what this is. A folder may be called "None"."""
    words = NO_ENSEMBLE, SHIPPED_ENSEMBLE
    if not isinstance(ensemble, str | PathLike) or (text := str(ensemble)).lower() not in words:
        return ""
    return text.lower() if text in words or not Path(text).exists() else ""


def _fitted_study(ensemble: ParameterSets | None) -> Study | None:
    if isinstance(ensemble, FitTable):
        return ensemble.best
    folder = None if ensemble is None else source_of(ensemble, "ensemble")
    if not isinstance(folder, Path) or ensemble_word(folder) or folder.is_file():
        return None
    if not (folder / MANIFEST).exists() or not (folder / BEST).exists():
        raise InputError(
            f"--ensemble {folder}: there is no finished calibration here. Name the --out folder "
            "of `tbmodels calibrate`; if that was interrupted, run it again."
        )
    read_manifest(folder)
    return _load_unchecked(folder / BEST)


def _check_same_model(study: Study, fitted: Study) -> None:
    if study.model != fitted.model:
        raise InputError(f"--ensemble: it is a fit of {fitted.model}, not of {study.model}.")


def _warn_of_differences(study: Study, fitted: Study, expected: Sequence[str]) -> None:
    differing = [key for key in study.keys_changed_since(fitted) if key not in expected]
    if differing:
        advise("fitted-with-other-values", keys=listed(differing))


def chosen_scenarios(study: Study, scenario: Scenarios) -> list[str]:
    """Those that are named; or else those of the user's policy file, if there is one."""
    names = scenarios_in(study, scenario)
    has_file = any(layer.is_policy and not layer.shipped_name for layer in study.layers)
    return study.portable_scenarios if has_file and not names else names


def scenarios_in(study: Study, given: Scenarios) -> list[str]:
    """The scenarios that are named, each once, as the study spells them."""
    names = names_in(scenario_names(given), study.scenarios.names)
    return list(dict.fromkeys(map(study.scenarios.spelled, names)))


def scenario_names(given: Scenarios) -> list[str]:
    """The names as they were given, with those of scenarios that a dictionary defines."""
    each = (own if isinstance(own, Mapping) else [own] for own in _entries(given))
    return [str(name) for names in each for name in names]


def _entries(given: Scenarios) -> Sequence[str | Mapping[str, Any]]:
    return [] if given is None else [given] if isinstance(given, str | Mapping) else given


def names_in(given: Names, known: Sequence[str] = ()) -> list[str]:
    """One name, several, or several between commas, each once. A known name may hold a comma."""
    texts = [given] if isinstance(given, str) else given or []
    parts = [[text] if spelled(text, known) in known else text.split(",") for text in texts]
    return list(dict.fromkeys(name.strip() for names in parts for name in names))


def one_or_several(given: Any) -> list[Any]:
    """An argument that may be one value or several, as a list."""
    if given is None:
        return []
    return [given] if isinstance(given, str | PathLike | Study) or is_frame(given) else list(given)


def as_path(path: FilePath | None) -> Path | None:
    """With `~` expanded."""
    return None if path is None else expanded(path)


def ensemble_option(ensemble: ParameterSets | None) -> Path | None:
    """`--ensemble` for a manifest. A fit that is only in memory has no path."""
    if is_frame(ensemble):
        return None if isinstance(ensemble, FitTable) else Path("<data frame>")
    return as_path(ensemble) if isinstance(ensemble, str | PathLike) else None


def scope_options(window: range | None, replicates: int | None) -> dict[str, object]:
    """For a manifest. Only if given, so that a folder made without them is still the same job."""
    options = {"window": window and period(window), "replicates": replicates}
    return {name: value for name, value in options.items() if value}


def ensemble_inputs(*ensembles: Ensemble | None) -> dict[str, str]:
    """For a manifest, the hash of each ensemble's file."""
    return {label: sha256 for each in ensembles if each for label, sha256 in each.inputs.items()}
