"""The inputs that a report lists: values that are not the shipped ones, and the costs."""

import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from tbmodels.backends import shipped_files
from tbmodels.study.costs import WITH_DEFAULTS, CostFile, shipped_costs
from tbmodels.study.costs_schema import Cost
from tbmodels.study.documents import flattened
from tbmodels.study.loading import load_study
from tbmodels.study.natural_history import FORMS
from tbmodels.study.provenance import Source, nearest_source, shipped_sources, sources_of
from tbmodels.study.study import Study
from tbmodels.study.table_keys import SHIPPED_PREFIX, is_left_out
from tbmodels.tables.output import Table

CHANGE_COLUMNS = ("model", "parameter", "value", "status", "default", "status of default")


def costs_used(used: CostFile) -> Table:
    """A value that is still the example's has its source, unless that was only an illustration."""
    shipped, rows = shipped_costs(), []
    usual, sources = dict(_costs_by_key(shipped.document)), shipped_sources(shipped)
    for key, value in _costs_by_key(used.document):
        source = nearest_source(key, sources)
        is_adopted = not (used.values.illustration or key.startswith(WITH_DEFAULTS))
        if usual.get(key) != value or (is_adopted and source.status == "assumed"):
            source = Source("user", "")
        if isinstance(value, dict):
            value = ", ".join(f"{name} {_value_text(own)}" for name, own in value.items())
        rows.append((key, _value_text(value), *source))
    return Table.from_rows(("parameter", "value", "status", "source"), rows)


def _costs_by_key(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A distribution stays whole."""
    for key, value in table.items():
        if isinstance(value, dict) and not value.keys() <= Cost.model_fields.keys():
            yield from _costs_by_key(value, f"{prefix}{key}.")
        elif key != "illustration" and value != {}:
            yield prefix + key, value


def _default_of(study: Study, inputs: Mapping[str, str]) -> Study:
    """The nearest of the shipped files that the run read."""
    names = [
        name for name in shipped_files(study.model) if f"{SHIPPED_PREFIX}{name}.toml" in inputs
    ]
    shipped = [load_study(name, None, {}) for name in names or [study.model]]
    return min(shipped, key=lambda default: len(differences(study, default)))


def differences(study: Study, default: Study) -> dict[str, Any]:
    """The study's values that are not those of `default`, by key."""
    usual = dict(flattened(default.document))
    return {
        key: value
        for key, value in flattened(study.document)
        # `false` takes back a form, and is no change if there was none.
        if (
            (value not in (usual.get(key), {}) and not key.endswith(".runs_by_default"))
            and not (value is False and key.split(".")[0] in FORMS and key not in usual)
        )
        or is_left_out(value)
    }


def changes_in(
    study: Study, manifest: Mapping[str, Any], fitted: Sequence[tuple[str, float]]
) -> Iterator[tuple[str, ...]]:
    """A row of `CHANGE_COLUMNS` for each value that is not the shipped one."""
    default = _default_of(study, manifest.get("inputs", {}))
    usual = dict(flattened(default.document))
    statuses = {key: source.status for key, source in sources_of(default).items()}
    variants = option_values(manifest, "--variant")
    if "shipped" in map(str.lower, option_values(manifest, "--ensemble")):
        variants.append(study.backend.ensemble_variant)
    from_variants = {
        (key.removeprefix(prefix), repr(value)): statuses[key]
        for prefix in (f"variants.{name}." for name in variants)
        for key, value in usual.items()
        if key.startswith(prefix)
    }
    for key, value in differences(study, default).items():
        is_fitted = isinstance(value, float) and any(
            name == key and math.isclose(best, value) for name, best in fitted
        )
        status = "fitted" if is_fitted else from_variants.get((key, repr(value))) or "user"
        default_text = _value_text(usual.get(key))
        yield study.model, key, _value_text(value), status, default_text, statuses.get(key, "")


def option_values(manifest: Mapping[str, Any], option: str) -> list[str]:
    """What the command that made a folder gave for this option, each time."""
    words = shlex.split(manifest.get("command", ""))
    return [value for name, value in pairwise(words) if name == option]


def _value_text(value: Any) -> str:
    """With more digits than a result has, so that a small change still shows."""
    if is_left_out(value):
        return "a table that is left out of the folder"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return f"a table of {len(value)} rows" if len(value) > 1 else "a table of 1 row"
    if isinstance(value, list):
        return ", ".join(map(_value_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else str(value)
