"""Keys that name a table's file, and what a result folder keeps of such a table.

`roster = "people.csv"` is short for `roster.file = "people.csv"`. Beside `file`, a key may say
which of the file's sheets and columns to use, and whether a table of people is copied into results.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, reduce
from pathlib import Path
from typing import Any, TypeAlias

from tbmodels.advice import WARNING, Advice, advise, collecting, give
from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.core.backend import Backend
from tbmodels.core.errors import InputError
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.programmes.programme import CoverageYear
from tbmodels.core.schema import Personal, Section, SharedLabel, annotation_parts, table_fields
from tbmodels.files.manifests import read_input
from tbmodels.files.text import InMemory, Source, expanded
from tbmodels.messages.names import known_name, spelled
from tbmodels.study.calibration_schema import Target
from tbmodels.study.documents import Document, Layer, digest, flattened, merged, nested
from tbmodels.tables.cells import Choice
from tbmodels.tables.reader import grid_for, rows_by_line
from tbmodels.tables.shared_labels import report_doubtful_labels, report_restarts, report_sizes

SHIPPED_PREFIX = "shipped:"
FILE, SHEET, COPY, SHA256 = "file", "sheet", "copy", "sha256"
COVERAGE = "coverage"
# Text that is meant as a number or a percentage, and not as the name of a file.
NUMERIC = re.compile(r"[-+\d.,% ]*")

_RowsByLine: TypeAlias = Mapping[int, dict[str, Any]]


@dataclass(frozen=True)
class TableSource:
    label: str = ""
    """The path from the working folder, or shipped:NAME."""
    path: Source = Path()
    columns: Mapping[str, str | list[str]] = field(default_factory=dict)
    sheet: str = ""
    copy: bool | None = None
    sha256: str = ""
    """That of the file when a result was made from it."""


class TableRows(list[dict[str, Any]]):
    """The rows of a table, which remember where they were read from."""

    sha256 = ""
    advice: Sequence[Advice] = ()
    """What the reader said of it."""
    is_absent = False
    """For a table that was left out of a result folder, and is no longer where it was."""

    def __init__(self, rows: Iterable[dict[str, Any]], source: TableSource) -> None:
        super().__init__(rows)
        self.source, self.lines = source, list[int]()

    @property
    def warnings(self) -> list[Advice]:
        return [own for own in self.advice if own.level == WARNING]

    def with_rows(self, rows: Iterable[dict[str, Any]]) -> "TableRows":
        other = TableRows(rows, self.source)
        other.__dict__.update(self.__dict__)
        return other


def table_schemas(backend: Backend[Any, Any]) -> dict[str, type[Section]]:
    """The schema of a row, for each top-level key that takes a table."""
    return table_fields(backend.parameter_schema) | {"targets": Target}


def tables_in(document: Document) -> Iterator[tuple[str, TableRows]]:
    """Those that were read from files, in variants too, by their dotted key."""
    for prefix, table in _with_variants(document):
        yield from ((prefix + key, own) for key, own in table.items() if isinstance(own, TableRows))


def give_table_advice(document: Document) -> None:
    """Only of the tables in force, since a later layer may have had a file read in another way."""
    for _, rows in flattened(document | {"variants": {}}):
        if isinstance(rows, TableRows):
            give(*rows.advice)


def _with_variants(document: Document) -> Iterator[tuple[str, Document]]:
    yield "", document
    for name, table in document.get("variants", {}).items():
        yield f"variants.{name}.", table


def with_paths_as_keys(changes: Mapping[str, Any], backend: Backend[Any, Any]) -> dict[str, Any]:
    """So that `--set roster=people.csv --set roster.copy=false` keeps both."""
    tables = table_schemas(backend)
    opened = {spelled(key.partition(".")[0].strip(), tables) for key in changes if "." in key}
    opened &= tables.keys()
    return {
        f"{key}.{FILE}" if isinstance(value, str) and spelled(key, tables) in opened else key: value
        for key, value in changes.items()
    }


def with_keys_ahead(
    layers: list[Layer], changes: Mapping[str, Any], backend: Backend[Any, Any]
) -> list[Layer]:
    """Give a file's table the columns that `--set` names, since it may be unreadable without."""
    tables, layers = table_schemas(backend), list(layers)
    for written, given in nested(changes).items():
        if (key := spelled(written, tables)) not in tables or not isinstance(given, dict):
            continue
        later = _checked(given, backend, key, f"--set: {key}")
        places = [
            (position, own)
            for position, layer in enumerate(layers)
            for own in layer.document
            if spelled(own, tables) == key
        ]
        if FILE in later or not places:
            continue
        position, own = places[-1]
        layer = layers[position]
        if isinstance(layer.document[own], str | dict):
            keys = _checked(layer.document[own], backend, key, f"{layer.label}: {key}")
            layers[position] = replace(layer, document=layer.document | {own: keys | later})
    return layers


def with_tables_read(
    layer: Layer, backend: Backend[Any, Any], earlier: Document, inputs: dict[str, str]
) -> Layer:
    """The layer with rows in place of each table's file. Their hashes are added to `inputs`."""

    def read_one(given: str | Document, rows: Any, key: str, path: str) -> TableRows:
        source = rows.source if isinstance(rows, TableRows) else TableSource()
        where = f"{layer.label}: {path}"
        if key == COVERAGE and isinstance(given, dict) and any(map(str.isdigit, given)):
            raise InputError(
                f"{where}: write a table as a list of rows, like "
                "[{ year = 2028, coverage = 0.2 }, { year = 2030, coverage = 0.8 }]."
            )
        source = _updated(source, _checked(given, backend, key, where), layer, backend.files, where)
        return _read_rows(
            source, _schema_of(backend, key), path if key == COVERAGE else key, inputs
        )

    def read(document: Document, before: Document, prefix: str) -> Document:
        tables: Document = {}
        for key in table_schemas(backend):
            if isinstance(given := document.get(key), str | dict):
                tables[key] = read_one(given, before.get(key), key, prefix + key)
            elif given is False:
                tables[key] = []
        for path, given in _files_of_coverage(document, backend):
            earlier_rows = reduce(_child, path, before)
            rows: Any = read_one(given, earlier_rows, COVERAGE, prefix + ".".join(path))
            document = merged(document, reduce(lambda own, name: {name: own}, reversed(path), rows))
        return document | tables

    document = read(layer.document, earlier, "")
    if "variants" in document:
        base, same_name = earlier | document, earlier.get("variants", {})
        document["variants"] = {
            name: table and read(table, base | same_name.get(name, {}), f"variants.{name}.")
            for name, table in document["variants"].items()
        }
    return replace(layer, document=document)


def _child(table: Any, name: str) -> Any:
    return table.get(name) if isinstance(table, dict) else None


def _files_of_coverage(
    document: Document, backend: Backend[Any, Any]
) -> Iterator[tuple[tuple[str, ...], str | Document]]:
    """The path to each programme's `coverage` that names a file, with its value."""
    scenarios = document.get("scenarios")
    if issubclass(backend.intervention_schema, WithProgrammes) and isinstance(scenarios, dict):
        for scenario, table in scenarios.items():
            programmes = _child(table, "programmes")
            for name, programme in programmes.items() if isinstance(programmes, dict) else ():
                given = _child(programme, COVERAGE)
                is_path = isinstance(given, str) and not NUMERIC.fullmatch(given)
                if is_path or isinstance(given, dict):
                    yield ("scenarios", scenario, "programmes", name, COVERAGE), given


def _schema_of(backend: Backend[Any, Any], key: str) -> type[Section]:
    return table_schemas(backend).get(key, CoverageYear)


def rows_of_file(
    given: str | Document, schema: type[Section], key: str, layer: Layer, inputs: dict[str, str]
) -> TableRows:
    """For a table that is no part of a model's parameters."""
    where = f"{layer.label}: {key}"
    source = _updated(
        TableSource(), _keys_of(given, schema, (), where), layer, SHIPPED_FOLDER, where
    )
    rows = _read_rows(source, schema, key, inputs)
    give(*rows.advice)
    return rows


def _checked(given: str | Document, backend: Backend[Any, Any], key: str, where: str) -> Document:
    more = (COPY, SHA256) if key in _personal(backend.parameter_schema) else ()
    return _keys_of(given, _schema_of(backend, key), more, where)


def _keys_of(
    given: str | Document, schema: type[Section], more: Iterable[str], where: str
) -> Document:
    """A table's own keys, in their proper letter case."""
    fields = schema.model_fields
    known = [FILE, SHEET, *fields, *more]
    keys: Document = {}
    for written, own in ({FILE: given} if isinstance(given, str) else given).items():
        value = str(own) if isinstance(own, Path) else own
        name = known_name("key", written, known, where)
        if name == FILE and isinstance(value, InMemory):
            keys[FILE] = value
            continue
        may_join = name in fields and SharedLabel() in annotation_parts(fields[name])
        texts = value if may_join and isinstance(value, list | tuple) and value else [value]
        if name == COPY and not isinstance(value, bool):
            raise InputError(f"{where}.{name}: must be true or false.")
        if name != COPY and not all(isinstance(text, str) and text.strip() for text in texts):
            if name not in fields:
                raise InputError(f"{where}.{name}: must be text in quotes, and not empty.")
            also = ", or a list of them" if may_join else ""
            raise InputError(f"{where}.{name}: must be the name of a column in quotes{also}.")
        if name in keys:
            raise InputError(f"{where}.{name}: this key is set twice. Keep one.")
        keys[name] = list(value) if isinstance(value, tuple) else value
    return keys


def _updated(
    source: TableSource, keys: Document, layer: Layer, shipped: Path, where: str
) -> TableSource:
    """Each key replaces the earlier one of its name, and the others stay."""
    if isinstance(name := keys.get(FILE, ""), InMemory):
        source = replace(source, label=name.label, path=name, sheet="")
    elif name.startswith(SHIPPED_PREFIX):
        path = shipped / name.removeprefix(SHIPPED_PREFIX)
        source = replace(source, label=name, path=path, columns={})
    elif name:
        path = layer.folder / expanded(name)
        source = replace(source, label=str(path), path=path)
    elif not source.label:
        raise InputError(f"{where}.{FILE}: a value is needed here. Name the file.")
    columns = {key: value for key, value in keys.items() if key not in (FILE, SHEET, COPY, SHA256)}
    return replace(
        source,
        columns={**source.columns, **columns},
        sheet=keys.get(SHEET, source.sheet),
        copy=keys.get(COPY, source.copy),
        sha256=keys.get(SHA256, source.sha256),
    )


def _read_rows(
    source: TableSource, schema: type[Section], key: str, inputs: dict[str, str]
) -> TableRows:
    path = source.path
    if isinstance(path, InMemory) and source.copy is False:
        raise InputError(
            f"{key}.{COPY} = false: a result folder then points to the table's file, and a data "
            "frame has none. Save it as a file, and give that."
        )
    if source.sha256 and isinstance(path, Path) and not os.path.exists(path):  # noqa: PTH110
        absent = TableRows([], source)
        absent.is_absent = True
        return absent
    content = read_input(path)
    inputs[source.label] = sha256 = digest(content)
    try:
        with collecting(is_private=True) as collection:
            if source.label.startswith(SHIPPED_PREFIX) and not (source.columns or source.sheet):
                by_line = _shipped_table(content, source.label, schema, key)
            else:
                choice = Choice(source.columns, source.sheet, key)
                by_line = _table(content, source.label, schema, choice)
            if source.sha256 not in ("", sha256):
                advise("changed-table", file=source.label, key=key)
    except InputError:
        give(*collection.advice)  # one may be the cause
        raise
    real = Path(os.path.realpath(path)) if isinstance(path, Path) else path
    rows = TableRows(map(dict, by_line.values()), replace(source, path=real))
    rows.lines, rows.sha256, rows.advice = list(by_line), sha256, collection.advice
    return rows


@cache
def _shipped_table(content: bytes, label: str, schema: type[Section], key: str) -> _RowsByLine:
    """It gives no advice: no user could act on it, and only the first of two runs would get it."""
    with collecting(is_private=True):
        return _table(content, label, schema, Choice({}, "", key))


def _table(content: bytes, label: str, schema: type[Section], choice: Choice) -> _RowsByLine:
    grid = grid_for(content, label, schema, choice)
    by_line = rows_by_line(grid, label, schema, choice)
    used = {own for name in schema.model_fields for own in choice.of(name)}
    for name, column in schema.model_fields.items():
        if SharedLabel() not in annotation_parts(column):
            continue
        labels = [row.get(name, "") for row in by_line.values()]
        report_sizes(labels, name, label)
        for own in choice.of(name):
            if own in grid.header:
                report_doubtful_labels(grid, own, label)
        # A list says that these columns, and no others, make the label.
        if not isinstance(choice.columns.get(name), list):
            report_restarts(grid, labels, used, f"{choice.key}.{name}", choice.of(name)[0], label)
    return by_line


def check_present(document: Document) -> None:
    """A study can be described without a table that was left out, but it cannot be run."""
    for key, rows in document.items():
        if isinstance(rows, TableRows) and rows.is_absent:
            raise InputError(
                f"{key}: it was left out of the result folder, and is no longer at "
                f"{os.path.normpath(rows.source.label)}. Say where it is, with --set {key}=FILE."
            )


def _personal(schema: type[Section]) -> list[str]:
    return [key for key, own in schema.model_fields.items() if Personal() in own.metadata]


def warn_of_copies(document: Document, schema: type[Section], folder: Path) -> None:
    """Result folders get shared. Someone who has set `copy` either way needs no telling."""
    for prefix, table in _with_variants(document):
        for key in _personal(schema):
            rows = table.get(key)
            if rows and not (isinstance(rows, TableRows) and rows.source.copy is not None):
                first = "" if isinstance(rows, TableRows) else "give it as a file, and "
                advise(
                    "personal-data", rows=len(rows), key=prefix + key, folder=folder, first=first
                )


def for_folder(document: Document, folder: Path) -> Document:
    """With a reference to its file in place of each table that is not to be copied."""

    def saved(table: Document) -> Document:
        return {key: _reference(value, folder) or value for key, value in table.items()}

    variants = {name: saved(table) for name, table in document["variants"].items()}
    return saved(document) | {"variants": variants}


def is_left_out(value: Any) -> bool:
    """Whether this is a table that result folders are not to copy."""
    return isinstance(value, TableRows) and value.source.copy is False


def _reference(rows: Any, folder: Path) -> Document | None:
    if not is_left_out(rows):
        return None
    path, sha256 = _path_from(folder, rows.source.path), rows.sha256 or rows.source.sha256
    sheet = {SHEET: rows.source.sheet} if rows.source.sheet else {}
    return {FILE: path, **sheet, **rows.source.columns, COPY: False, SHA256: sha256}


def _path_from(folder: Path, file: Path) -> str:
    """Relative, so that a project can move as a whole."""
    try:
        return Path(os.path.relpath(file, os.path.realpath(folder))).as_posix()
    except ValueError:  # on Windows, another drive
        return file.as_posix()
