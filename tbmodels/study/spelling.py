"""Giving a document's keys and choices the letter case of their schema.

What is not recognised stays as it was written, for validation to refuse.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from tbmodels.advice import advise
from tbmodels.core.backend import Backend
from tbmodels.core.schema import Section, table_fields
from tbmodels.messages.names import spelled
from tbmodels.messages.validation import is_section
from tbmodels.study.calibration_schema import Analyses, Prior
from tbmodels.study.documents import FILE_KEYS, Document, Layer, flattened, merged, nested, rekeyed
from tbmodels.study.scenarios import ScenarioHeading
from tbmodels.study.table_keys import TableRows

# Settings of an analysis whose text is the dotted key of a parameter.
KEY_SETTINGS = ("parameter", "parameters", "exclude", "value")


class _Changes:
    """Stands for the type of a table that can change anything, such as a variant."""


class _Scenario:
    """Stands for the type of a scenario, whose keys depend on the model."""


class _ParameterKey:
    """Stands for the type of the `KEY_SETTINGS`."""


def respelled(layer: Layer, backend: Backend[Any, Any], earlier: Document) -> Layer:
    """`earlier` holds what the layer builds on, and so the labels that it may refer to."""
    speller = _StudySpeller(layer.label, bool(layer.sha256), backend=backend, earlier=earlier)
    return replace(layer, document=speller.document(layer.document, ""))


def respelled_as(schema: type[Section], table: Document, earlier: Document, label: str) -> Document:
    """For a file that is no part of a study."""
    return _Speller(label, is_file=False).section(table, _fields(schema), earlier, "")


@dataclass(frozen=True)
class _Speller:
    label: str
    is_file: bool
    leaf: Any = None
    """The type that stands in place of each parameter's own."""

    def section(
        self, table: Document, fields: Mapping[str, Any], earlier: Document, path: str
    ) -> Document:
        entries = []
        for written, value in table.items():
            key = spelled(written, fields)
            own = self.value(value, fields.get(key), earlier.get(key), path + key)
            entries.append((written, key, own))
        return rekeyed(entries, self.label, path)

    def value(self, value: Any, annotation: Any, earlier: Any, key: str) -> Any:
        if isinstance(value, TableRows):  # spelled as it was read
            return value
        kinds = list(_alternatives(annotation))
        if isinstance(value, dict):
            return self.table(value, kinds, earlier if isinstance(earlier, dict) else {}, f"{key}.")
        if isinstance(value, list | tuple):
            entry = next((get_args(k)[0] for k in kinds if get_origin(k) is tuple), annotation)
            return type(value)(self.value(each, entry, None, key) for each in value)
        if not isinstance(value, str):
            return value
        choices = [word for k in kinds if get_origin(k) is Literal for word in get_args(k)]
        return spelled(value, [word for word in choices if isinstance(word, str)])

    def table(self, table: Document, kinds: list[Any], earlier: Document, path: str) -> Document:
        for kind in kinds:
            if is_section(kind):
                return self.section(table, _fields_of_any(kinds), earlier, path)
            if get_origin(kind) is dict:
                return self.labelled(table, get_args(kind)[1], earlier, path)
        return self.section(table, _fields(self.leaf), {}, path) if self.leaf else table

    def labelled(self, table: Document, kind: Any, earlier: Document, path: str) -> Document:
        """A table whose keys the user chooses. They keep the case in which they first appear."""
        entries: list[tuple[str, str, Any]] = []
        alike: dict[str, dict[str, None]] = {}
        for key in earlier:
            alike.setdefault(key.casefold(), {})[key] = None
        where = f"{self.label}: {path[:-1]}"
        for written, value in table.items():
            known = alike.setdefault(written.casefold(), {})
            if self.is_file and _stands_alone(value, kind):
                key = written
                # Format 1 keeps such labels apart, so merging them would change a file's results.
                if known and key not in known:
                    advise("kept-apart", where=where, first=next(iter(known)), second=key)
            else:
                key = spelled(written, known, where)
            known[key] = None
            entries.append((written, key, self.value(value, kind, earlier.get(key), path + key)))
        return rekeyed(entries, self.label, path)


@dataclass(frozen=True, kw_only=True)
class _StudySpeller(_Speller):
    backend: Backend[Any, Any]
    earlier: Document

    def document(self, table: Document, path: str) -> Document:
        parameters = _fields(self.backend.parameter_schema)
        first = parameters | {"scenarios": dict[str, _Scenario], "description": str}
        names = [*first, *FILE_KEYS]
        entries = [(key, spelled(key, names), value) for key, value in table.items()]
        table = self.section(rekeyed(entries, self.label, path), first, self.earlier, path)
        # Variants and priors may refer to the labels that this document brings.
        later = replace(self, earlier=merged(self.earlier, table))
        rest = _fields(Analyses) | {"variants": dict[str, _Changes], "priors": None}
        table = later.section(table, rest, self.earlier, path)
        if isinstance(priors := table.get("priors"), dict):
            as_priors = replace(later, is_file=False, leaf=Prior)
            table["priors"] = as_priors.section(priors, parameters, later.earlier, f"{path}priors.")
        return table

    def value(self, value: Any, annotation: Any, earlier: Any, key: str) -> Any:
        if annotation is _ParameterKey and isinstance(value, str):
            as_table = replace(self, is_file=False).document(nested({value: None}), "")
            return next(flattened(as_table))[0]
        return super().value(value, annotation, earlier, key)

    def table(self, table: Document, kinds: list[Any], earlier: Document, path: str) -> Document:
        for kind in kinds:
            if kind is _Changes or kind == dict[str, Any]:
                return replace(self, is_file=False).document(table, path)
            if kind is _Scenario:
                fields = _fields(self.backend.intervention_schema) | _fields(ScenarioHeading)
                return self.section(table, fields, earlier, path)
        return super().table(table, kinds, earlier, path)


def with_references_spelled(document: Document, schema: type[Section]) -> Document:
    """A key named after a kind of section, as `survey_company` is, holds the label of one."""
    labels = {
        get_args(annotation)[1].__name__.lower(): document[key]
        for key, annotation in _fields(schema).items()
        if get_origin(annotation) is dict
        and is_section(get_args(annotation)[1])
        and isinstance(document.get(key), dict)
    }

    def visit(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: visit(name, child) for name, child in value.items()}
        if isinstance(value, list):
            entries = [visit(key, entry) for entry in value]
            return value.with_rows(entries) if isinstance(value, TableRows) else entries
        known = labels.get(key.rpartition("_")[2])
        return spelled(value, known, key) if known and isinstance(value, str) else value

    keys = [key for key in schema.model_fields if labels and key in document]
    return document | {key: visit(key, document[key]) for key in keys}


def report_twins_in_tables(document: Document, schema: type[Section]) -> None:
    """A row's own label, such as its household, may be a code in which case matters."""
    for key, row_schema in table_fields(schema).items():
        for column in row_schema.model_fields:
            first_seen: dict[str, str] = {}
            for row in document.get(key, ()):
                text = row.get(column) if isinstance(row, dict) else None
                if isinstance(text, str) and first_seen.setdefault(text.casefold(), text) != text:
                    first = first_seen[text.casefold()]
                    advise("kept-apart", where=f"{key}, column {column}", first=first, second=text)
                    break


def _fields(schema: type[Section]) -> dict[str, Any]:
    keys = KEY_SETTINGS if schema.__module__ == Analyses.__module__ else ()
    return {
        name: _ParameterKey if name in keys else field.annotation
        for name, field in schema.model_fields.items()
    }


def _fields_of_any(kinds: list[Any]) -> dict[str, Any]:
    """A programme's kind may be in another file, so its keys are those of every kind."""
    fields: dict[str, Any] = {}
    for section in filter(is_section, kinds):
        for name, annotation in _fields(section).items():
            fields[name] = fields[name] | annotation if name in fields else annotation
    return fields


def _alternatives(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for each in get_args(annotation):
            yield from _alternatives(each)
    else:
        yield annotation


def _stands_alone(value: Any, kind: Any) -> bool:
    """Whether a table is whole without inheriting anything."""
    if not isinstance(value, dict):
        return False
    fields = kind.model_fields if is_section(kind) else {}
    given = {spelled(key, fields) for key in value}
    return all(name in given for name, field in fields.items() if field.is_required())
