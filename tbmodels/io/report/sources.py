"""What a report is made from."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tbmodels.backends import backend_named, model_names, shipped_files
from tbmodels.core.errors import InputError
from tbmodels.io.documents import flattened
from tbmodels.io.fits import BEST, FitTable, read_fit
from tbmodels.io.loading import load_study
from tbmodels.io.provenance import Source, sources_of
from tbmodels.io.results import MANIFEST, PARAMETERS, RESULTS, read_manifest
from tbmodels.io.study import Study
from tbmodels.io.table import Table
from tbmodels.io.table_reader import read_table

KNOWN_COLUMNS = (
    "model",
    "scenario",
    "outcome",
    "measure",
    "group",
    "estimate",
    "unit",
    "description",
)
CHANGE_COLUMNS = ("model", "parameter", "value", "status", "default", "status of default")


@dataclass(frozen=True)
class Material:
    name: str
    table: Table
    caveats: list[str]
    manifest: dict[str, Any] = field(default_factory=dict)
    changes: Table | None = None


def read_material(path: Path) -> Material:
    if not path.is_dir():
        table = read_table(path, KNOWN_COLUMNS)
        if "model" not in table.columns or not len(table):
            raise InputError(
                f"{path}: this is not the output of a tbmodels command, or it has no rows."
            )
        models = [name for name in table.distinct("model") if name in model_names()]
        usual = [text for name in models for text in backend_named(name).caveats.values()]
        return Material(
            path.name, table, [f"If the shipped inputs were used: {text}" for text in usual]
        )
    if not (path / MANIFEST).exists():
        raise InputError(
            f"{path}: there is no finished result here. Name the --out folder of a command."
        )
    manifest, is_fit = read_manifest(path), (path / BEST).exists()
    table = read_fit(path) if is_fit else read_table(path / RESULTS, KNOWN_COLUMNS)
    fitted = set(table.estimates["parameter"]) if isinstance(table, FitTable) else set()
    files = (
        [path / BEST] if is_fit else [path / PARAMETERS, *sorted(path.glob("parameters-*.toml"))]
    )
    rows = [row for file in files for row in _changes(load_study(None, file, {}), manifest, fitted)]
    caveats = [*manifest.get("caveats", []), *manifest.get("warnings", [])]
    return Material(
        path.resolve().name, table, caveats, manifest, Table.from_rows(CHANGE_COLUMNS, rows)
    )


def _changes(study: Study, manifest: dict[str, Any], fitted: set[str]) -> list[tuple[Any, ...]]:
    """Against the last shipped file that the run read, of which its own is a resolved copy."""
    read = [
        name
        for name in shipped_files(study.model)
        if f"shipped:{name}.toml" in manifest.get("inputs", {})
    ]
    default = load_study(read[-1] if read else study.model, None, {})
    usual, sources = dict(flattened(default.document)), sources_of(default)
    from_variants = {
        (key.split(".", 2)[2], repr(value)): sources[key]
        for key, value in usual.items()
        if key.startswith("variants.") and key.count(".") > 1
    }
    rows = []
    for key, value in flattened(study.document):
        if value != usual.get(key) and value != {}:
            own = from_variants.get((key, repr(value)), Source("user", ""))
            status = "fitted" if key in fitted else own.status or "user"
            rows.append(
                (
                    study.model,
                    key,
                    _brief(value),
                    status,
                    _brief(usual.get(key)),
                    sources.get(key, Source("", "")).status,
                )
            )
    return rows


def _brief(value: Any) -> Any:
    if isinstance(value, list):
        return (
            f"a table of {len(value)} rows" if value and isinstance(value[0], dict) else str(value)
        )
    return value
