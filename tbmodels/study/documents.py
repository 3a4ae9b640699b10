"""Parameter files as layers of nested dictionaries, which are read, merged and validated."""

import hashlib
import json
import os
import re
import tomllib
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from pydantic import ValidationError

from tbmodels.backends import model_names, shipped_file, shipped_files
from tbmodels.core.errors import InputError
from tbmodels.core.schema import Section
from tbmodels.files.input_checks import TOO_DEEP, TOO_LARGE, check_bounds, shown, with_names_mended
from tbmodels.files.manifests import read_input
from tbmodels.files.text import decode, label_of
from tbmodels.messages.names import spelled
from tbmodels.messages.validation import MISSING, problems_of
from tbmodels.study.calibration_schema import Analyses
from tbmodels.tables.frames import with_frames_as_files

FORMAT = 1
# Parts of a dotted key in quotes, as a file has them and --set may.
QUOTED = re.compile(r"""(?:^|(?<=\.))(["'])(.+?)\1(?=\.|$)""")
# Tables whose keys are names that users choose, and may contain dots.
NAMED_TABLES = ("scenarios", "variants")
# The top-level keys of a file that are not parameters of its model.
STUDY_KEYS = (*NAMED_TABLES, *Analyses.model_fields)
FILE_KEYS = ("extends", "format", "model", *STUDY_KEYS)
LONGEST_CHAIN = 1000
MOST_PROBLEMS_SHOWN = 10
# tomllib takes minutes over a key with very many dots, so one is refused unread.
OVERLONG_KEY = re.compile(r"(?<![\w.-])(?:[\w-]++\.){500}")

Document: TypeAlias = dict[str, Any]
Schema = TypeVar("Schema", bound=Section)


@dataclass(frozen=True)
class Layer:
    """One source of values: a file, a variant or the command line."""

    label: str
    document: Document
    folder: Path = Path()
    sha256: str = ""
    shipped_name: str = ""
    variant: str = ""
    is_policy: bool = False
    is_shared: bool = False
    """Whether it serves every model, as a policy file does."""
    is_brought: bool = False
    """Whether it is a variant that came with an ensemble, which gives way to a rival one."""

    @cached_property
    def _dotted_keys(self) -> tuple[list[str], tuple[str, ...]]:
        """Each ends in a dot: all of them in order, and those that `false` does not take back."""
        values = {f"{key}.": value for key, value in flattened(self.document)}
        return sorted(values), tuple(key for key, value in values.items() if value is not False)

    def sets(self, key: str) -> bool:
        """Whether it has this key, one within it, or one that it is within."""
        (every, given), start = self._dotted_keys, f"{key}."
        place = bisect_left(every, start)
        has_it = any(own.startswith(start) for own in every[place : place + 1])
        return has_it or start.startswith(given)

    def overlaps(self, other: "Layer") -> bool:
        return not dict(flattened(self.document)).keys().isdisjoint(dict(flattened(other.document)))


def digest(content: bytes) -> str:
    """The SHA-256 by which a result knows its inputs."""
    return hashlib.sha256(content).hexdigest()


def shipped_layers(name: str, where: str = "") -> list[Layer]:
    """Those of the shipped file with this name, in any letter case."""
    for model in model_names():
        # Only a backend that could own the name is imported.
        if name.casefold().startswith(model.casefold()):
            name = spelled(name, shipped_files(model))
    return file_layers(shipped_file(name, where), shipped_name=name)


def file_layers(path: Path, shipped_name: str = "") -> list[Layer]:
    """A file after all that it extends, the most basic first."""
    layers: list[Layer] = []
    seen: dict[str, str] = {}
    while True:
        label = f"shipped:{path.name}" if shipped_name else label_of(path)
        if (real := os.path.realpath(path)) in seen:
            chain = " -> ".join([*seen.values(), path.name])
            raise InputError(f"{label}: extends goes round in a loop ({chain}). Remove one link.")
        seen[real] = path.name
        layers.insert(0, _file_layer(path, label, shipped_name))
        parent = layers[0].document.pop("extends", None)
        if parent is None:
            return layers
        if not isinstance(parent, str):
            raise InputError(f"{label}: extends: must be the name of a model or a file, in quotes.")
        if len(layers) >= LONGEST_CHAIN:
            raise InputError(
                f"{layers[-1].label}: extends: the chain is longer than the limit of "
                f"{LONGEST_CHAIN:,} files. Merge some of them."
            )
        if not parent.lower().endswith(".toml"):
            return [*shipped_layers(parent, f"{label}: extends"), *layers]
        path, shipped_name = path.parent / parent, ""


def layer_of(values: Mapping[str, Any], label: str) -> Layer:
    """What a file could hold, given as a dictionary in Python."""
    plain = with_frames_as_files({key: own for key, own in values.items() if key != "format"})
    check_bounds(plain, label)
    document = with_names_mended(nested(plain), label)
    return Layer(label, document, sha256=digest(json.dumps(document, default=str).encode()))


def _file_layer(path: Path, label: str, shipped_name: str) -> Layer:
    content = read_input(path)
    parse = _parsed_once if shipped_name else _parsed_once.__wrapped__
    document: Document = _copied(parse(content, label))
    _check_format(document.pop("format", FORMAT), label)
    return Layer(label, document, path.parent, digest(content), shipped_name)


@cache
def _parsed_once(content: bytes, label: str) -> Document:
    """Only shipped files use the cache: every load reads them, and they give no warnings."""
    return _parse(decode(content, label), label)


def _copied(value: Any) -> Any:
    """Several times as fast as `deepcopy`."""
    if isinstance(value, dict):
        return {key: _copied(own) for key, own in value.items()}
    return list(map(_copied, value)) if isinstance(value, list) else value


def _toml(text: str, label: str) -> Document:
    """Raises TOMLDecodeError as tomllib does, and InputError for what is beyond a limit."""
    try:
        if OVERLONG_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise InputError(f"{label}: {TOO_DEEP}") from None
    except ValueError:  # Python's own limit on the digits of an integer
        digits = re.search(r"[\d_]{1000}", text)
        line = text.count("\n", 0, digits.start() if digits else 0) + 1
        where = f"{label}, line {line}" if "\n" in text else label
        raise InputError(f"{where}: {TOO_LARGE}") from None


def _parse(text: str, label: str) -> Document:
    text = text.replace("\xa0", " ")
    if fenced := re.fullmatch(r"(\s*)```\w*(\n.*\n)```\s*", text, re.DOTALL):
        text = fenced[1] + fenced[2]
    try:
        table = _toml(text, label)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{label}: not valid TOML: {error}. {_toml_rule(text, error)}") from None
    check_bounds(table, label)
    # To TOML, "a.b" and a.b are two keys, so one would silently replace the other.
    for key, count in Counter(key for key, _ in flattened(table)).items():
        if count > 1:
            raise InputError(f"{label}: {key}: this key is set twice. Keep one.")
    document = with_names_mended(nested(table), label)
    entries = [(key, spelled(key, FILE_KEYS), value) for key, value in document.items()]
    return rekeyed(entries, label)


def _toml_rule(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The rule that the line of an error most likely breaks."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if re.search(r'"[^"]*\\', line):
        return "Write a Windows path with / in place of \\, or in 'single quotes'."
    if re.search(r"=\s*[\d.]+ ?%", line):
        return 'Write a percentage in quotes, like "7.6%".'
    if re.search(r"=\s*(True|TRUE|False|FALSE)\b", line):
        return "Write true and false in lower case."
    key = re.match(r"\s*\[?(\w+)[.\]]", line)
    if key and re.search(rf"(?m)^ *{key[1]} *= *[\"']", text):
        return f"If {key[1]} is a table with other keys, write its path as {key[1]}.file."
    return "Each key stands once, text needs straight quotes, and numbers are written like 0.5."


def _check_format(version: Any, label: str) -> None:
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{label}: format = {version} is newer than this tbmodels reads ({FORMAT}). "
            "Upgrade tbmodels."
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(f"{label}: format: must be {FORMAT}, not {version!r}.")


def nested(table: Mapping[str, Any], names: bool = False) -> Document:
    """The same values, with each key such as "a.b" opened into tables."""
    document: Document = {}
    for given, value in table.items():
        key = str(given)
        parts = [key] if names else [part.strip() for part in QUOTED.sub(r"\2", key).split(".")]
        if isinstance(value, Mapping):
            value = nested(value, names=not names and key.lower() in NAMED_TABLES)
        elif isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        inner = document
        for part in parts[:-1]:
            if not isinstance(inner.get(part), dict):
                inner[part] = {}
            inner = inner[part]
        both_tables = isinstance(value, dict) and isinstance(inner.get(parts[-1]), dict)
        inner[parts[-1]] = merged(inner[parts[-1]], value) if both_tables else value
    return document


def rekeyed(entries: Iterable[tuple[str, str, Any]], label: str, path: str = "") -> Document:
    """A table from each key as it was written, its proper spelling, and its value."""
    table: Document = {}
    first_written: dict[str, str] = {}
    for written, key, value in entries:
        first = first_written.setdefault(key, written)
        if key in table and (twice := _set_by_both(table[key], value, key)):
            raise InputError(
                f"{label}: {path}{twice}: this key is set twice, because '{first}' and "
                f"'{written}' differ only in letter case. Keep one."
            )
        table[key] = merged(table, {key: value})[key] if key in table else value
    return table


def _set_by_both(first: Any, second: Any, key: str) -> str:
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return key
    shared = (_set_by_both(first[k], second[k], f"{key}.{k}") for k in first if k in second)
    return next(filter(None, shared), "")


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE from the command line. A value that is not TOML is taken as text."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not key or not equals:
        raise InputError(
            f"--set {shown(setting)}: write it as KEY=VALUE, such as hiv.prevalence=0.25."
        )
    if text.lower() in ("true", "false"):
        return key, text.lower() == "true"
    try:
        return key, _toml(f"value = {text}", f"--set {shown(key)}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return key, float(text)  # TOML refuses .5 and 5.
        except ValueError:
            return key, text


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Document:
    """Tables merge key by key; any other value replaces what was there."""
    document = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        document[key] = merged(base[key], value) if both_tables else value
    return document


def merged_layers(layers: Iterable[Layer]) -> Document:
    """Their values as one document, in which the later ones win."""
    return reduce(merged, (layer.document for layer in layers), Document())


def flattened(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value with its dotted key. A list or an empty table is one value."""
    for key, value in document.items():
        if isinstance(value, dict) and value:
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def is_under(key: str, *sections: str) -> bool:
    """Whether a dotted key is one of these, or is within one."""
    return any(f"{key}.".startswith(f"{section}.") for section in sections)


def last_to_set(key: str, layers: list[Layer]) -> str:
    """The label of the layer that a message about a key should point to."""
    key = key.partition(",")[0]
    return next((own.label for own in reversed(layers) if own.sets(key)), "") or all_changes(layers)


def all_changes(layers: list[Layer]) -> str:
    """A label for a problem that no single key causes."""
    own = dict.fromkeys(layer.label for layer in layers if not layer.shipped_name)
    return " with ".join(own) or [layer.label for layer in layers if not layer.is_shared][-1]


def validated(schema: type[Schema], values: Any, layers: list[Layer], prefix: str = "") -> Schema:
    """Values as a section, or an error that names the file and key of each problem."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        lines = []
        for key, problem in problems_of(error, schema)[:MOST_PROBLEMS_SHOWN]:
            key = ".".join(filter(None, (prefix, key)))
            # Whoever last wrote in a scenario's table is who left a key out of it.
            blamed = key.rpartition(".")[0] if prefix and problem == MISSING else key
            where = f"{last_to_set(blamed, layers)}: {key}" if key else all_changes(layers)
            lines.append(f"{where}: {problem}")
        raise InputError("\n".join(lines)) from None
