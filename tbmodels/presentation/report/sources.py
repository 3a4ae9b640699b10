"""What a report is made from."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from io import BytesIO
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from tbmodels.advice import Advice, give
from tbmodels.backends import model_names
from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.files.manifests import (
    MANIFEST,
    change_warnings,
    folder_warnings,
    own_manifest,
    read_manifest,
)
from tbmodels.files.text import Source, read_bytes
from tbmodels.presentation.kinds import Kind, kind_of
from tbmodels.presentation.report.inputs import (
    CHANGE_COLUMNS,
    changes_in,
    costs_used,
    option_values,
)
from tbmodels.presentation.runs import cells_as_written, cells_of, summarised
from tbmodels.results.appraisals import COSTS_USED, DRAWS, with_curves_and_draws
from tbmodels.results.backgrounds import Background, read_background
from tbmodels.results.fits import BEST, ENSEMBLE, ESTIMATES, FIT_IN_MEMORY, read_fit
from tbmodels.results.folders import PARAMETERS, RESULTS
from tbmodels.study.costs import load_costs
from tbmodels.study.documents import digest
from tbmodels.study.loading import load_study
from tbmodels.study.study import Study
from tbmodels.study.table_keys import SHIPPED_PREFIX, is_left_out
from tbmodels.tables.frames import Frame, source_of
from tbmodels.tables.output import Context, Table
from tbmodels.tables.reader import read_table, table_from

KNOWN_COLUMNS = ("model", "scenario", "outcome", "measure", "group", "estimate", "unit", "status")
NUMBER_COLUMNS = ("value", "mean", "lower", "upper", "target", "fitted")
LARGEST_DRAWN = 1e300
SWEPT = "input_value"
FROM_FIT = "From the calibration in"


@dataclass(frozen=True)
class Material:
    """One result: a folder, a CSV file or a table in memory."""

    name: str
    table: Table
    caveats: list[str]
    manifest: dict[str, Any] = field(default_factory=dict)
    studies: Sequence[Study] = ()
    changes: Table | None = None
    costs: Table | None = None
    background: Background | None = None
    fits: Sequence[Path] = ()
    """The folders of the calibrations that it is, or that it was run on."""
    has_example_costs: bool = False
    edits: Sequence[str] = ()
    """Those of its caveats that say its files are not as they were written."""

    @cached_property
    def kind(self) -> Kind:
        return kind_of(self.table)

    @cached_property
    def resolved_fits(self) -> set[Path]:
        """One folder can be reached by several paths."""
        return {fit.resolve() for fit in self.fits}

    @property
    def swept_key(self) -> str:
        return str(self.table["input"][0]) if SWEPT in self.table.columns else ""

    @property
    def notes(self) -> list[str]:
        return list(self.manifest.get("notes", self.table.context.notes))

    @cached_property
    def models(self) -> dict[str, Study | None]:
        """By its name in the table. `compare` saves its studies in the order of its rows."""
        names = self.table.distinct("model")
        studies = list(self.studies)
        own = studies if len(studies) == len(names) else studies[:1] * len(names)
        return dict(zip_longest(names, own))

    @property
    def own_inputs(self) -> dict[str, str]:
        """The SHA-256 of each file that the command read, but for the shipped ones."""
        inputs = self.manifest.get("inputs", {}).items()
        return {name: sha256 for name, sha256 in inputs if not name.startswith(SHIPPED_PREFIX)}

    @property
    def ensembles(self) -> dict[str, str]:
        """The SHA-256 of each table of parameter sets that it ran over, by its label."""
        named = {*option_values(self.manifest, "--ensemble"), FIT_IN_MEMORY}
        return {
            name: sha256
            for name, sha256 in self.manifest.get("inputs", {}).items()
            if name in named or name.endswith((ENSEMBLE, "for ensemble>"))
        }

    @property
    def leaves_out_a_table(self) -> bool:
        return any(is_left_out(own) for study in self.studies for own in study.document.values())

    @property
    def periods(self) -> list[str]:
        """For a `compare` whose table has no years, those that were asked for."""
        return [
            f"{study.model} {first}-{first + int(years) - 1}"
            for years in option_values(self.manifest, "--years")
            for study in self.studies
            for first in [study.parameters.years.reference]
        ]


def read_materials(sources: Sequence[Path | Frame]) -> list[Material]:
    """Each has a name of its own, by which the report tells them apart."""
    paths = [own for own in sources if isinstance(own, Path)]
    materials = [read_material(own, paths) for own in sources]
    counts = Counter(own.name for own in materials)
    return [
        replace(own, name=str(source) if isinstance(source, Path) else f"table {number}")
        if counts[own.name] > 1
        else own
        for number, (source, own) in enumerate(zip(sources, materials, strict=True), 1)
    ]


def read_material(given: Path | Frame, others: Sequence[Path] = ()) -> Material:
    """`others` are the report's other sources, among which a calibration is looked for first."""
    if isinstance(given, Path):
        return _from_folder(given, others) if given.is_dir() else _from_csv(given)
    material = _from_csv(source_of(given, "results"))
    material.table.context = context = given.context if isinstance(given, Table) else Context()
    own = [*context.caveats, *context.warnings]
    return replace(material, caveats=own if context.every else material.caveats)


def _told(warnings: Sequence[Advice]) -> list[str]:
    give(*warnings)
    return [*warnings]


def _from_csv(path: Source) -> Material:
    caveats = _told(change_warnings(path)) if isinstance(path, Path) else []
    table, warnings = _read_results(path)
    caveats += warnings
    caveats += [
        f"If the shipped inputs of {name} were used: {text}"
        for name in table.distinct("model")
        if name in model_names()
        for text in load_study(name, None, {}).caveats(*["targets"] * ("target" in table.columns))
    ]
    return Material(path.name if isinstance(path, Path) else "a table", table, caveats)


def _from_folder(folder: Path, others: Sequence[Path]) -> Material:
    if not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder}: there is no finished result here. Name the --out folder of a command."
        )
    manifest = read_manifest(folder)
    changed = _told(folder_warnings(folder, manifest))
    table: Table
    if BEST in manifest.get("files", []):
        table = fit = read_fit(folder)
        studies, fits = [fit.best], [folder]
    else:
        table, warnings = _read_results(folder / RESULTS, manifest.get("runs_differ_by"))
        changed += warnings
        files = manifest.get("files", [])
        more = [name for name in files if name.startswith("parameters-")]
        has_model = PARAMETERS in files or DRAWS not in files
        studies = [load_study(None, folder / name, {}) for name in [PARAMETERS, *more] * has_model]
        table = with_curves_and_draws(table, folder) if DRAWS in files else table
        fits = list(dict.fromkeys(_fits_read(folder, manifest.get("inputs", {}), others)))
    fitted = [
        (row["parameter"], row["best"])
        for fit_folder in fits
        for row in read_table(fit_folder / ESTIMATES, required=("parameter", "best"))
        if isinstance(row["best"], int | float)
    ]
    rows = [row for study in studies for row in changes_in(study, manifest, fitted)]
    # A caveat can say "this model", so among several it needs a name.
    owners: dict[str, str] = {
        text: f"{each.model}: " for each in studies for text in each.caveats("targets")
    }
    caveats = [
        owners.get(text, "") * (len(studies) > 1) + text
        for text in [*changed, *manifest.get("caveats", []), *manifest.get("warnings", [])]
    ]
    caveats += [
        f"{FROM_FIT} {fit_folder.name}/: {text}"
        for fit_folder in fits
        if fit_folder != folder
        for key in ("caveats", "warnings")
        for text in own_manifest(fit_folder).get(key, [])
        if text not in manifest.get("caveats", [])
    ]
    changes = Table.from_rows(CHANGE_COLUMNS, rows)
    used = load_costs(folder / COSTS_USED, {}) if COSTS_USED in manifest.get("files", []) else None
    costs, is_example = (costs_used(used), used.values.illustration) if used else (None, False)
    table.context = Context(
        comparator_measures=manifest.get("comparator_measures", ()),
        has_chosen_groups=bool(option_values(manifest, "--group")),
    )
    background, name = read_background(folder, manifest.get("files", [])), folder.resolve().name
    return Material(
        name,
        table,
        caveats,
        manifest,
        studies,
        changes,
        costs,
        background,
        fits,
        is_example,
        changed,
    )


def _read_results(path: Source, runs_differ_by: str | None = None) -> tuple[Table, list[str]]:
    """With any warnings. The runs that `simulate` lists come back as their summary."""
    listed = None
    file = Path(str(path))
    is_on_disk = isinstance(path, Path) and os.path.isfile(path)  # noqa: PTH113
    content = None if is_on_disk else read_bytes(path)
    with suppress(OSError), file.open("rb") if content is None else BytesIO(content) as stream:
        listed = cells_as_written(stream)
    if listed is None:
        table = _any_results(read_bytes(path) if content is None else content, path)
        if kind_of(table) is not Kind.RUNS:
            return table, []
        listed = cells_of(table)
    warnings = _told([f"{path}: {warning}" for warning in listed.warnings])
    return summarised(listed, runs_differ_by), warnings


def _any_results(content: bytes, path: Source) -> Table:
    table = table_from(content, str(path), KNOWN_COLUMNS, required=["model"])
    if not len(table):
        raise InputError(f"{path}: there are no rows under the header. Run the command again.")
    # A listing has the column `value` too, with text in it.
    for name in [own for own in NUMBER_COLUMNS if {own, "outcome"} <= set(table.columns)]:
        for row, cell in enumerate(table[name].tolist(), 1):
            if isinstance(cell, str | bool) or abs(cell) > LARGEST_DRAWN:
                is_text = isinstance(cell, str | bool)
                problem = "text among its numbers" if is_text else f"beyond {LARGEST_DRAWN:g}"
                raise InputError(
                    f"{path}, row {row} under the header, column {name}: '{shown(str(cell))}' is "
                    f"{problem}. Use the result as the command wrote it."
                )
    # A spreadsheet saves 2.0 as 2, which leaves a column of mixed types.
    return Table(
        {
            name: np.array(cells, float) if set(map(type, cells)) == {int, float} else table[name]
            for name, cells in table.to_dict().items()
        }
    )


def _fits_read(folder: Path, inputs: Mapping[str, str], others: Sequence[Path]) -> Iterator[Path]:
    """The calibrations whose files it read, if they are still in reach and unchanged."""
    for name, sha256 in inputs.items():
        near = [Path(name), folder.resolve().parent / name]
        for file in [*(other / own for other in others for own in (ENSEMBLE, BEST)), *near]:
            is_fit = file.name in (ENSEMBLE, BEST) and own_manifest(file.parent) and file.is_file()
            if is_fit and digest(read_bytes(file)) == sha256:
                yield file.parent
                break
