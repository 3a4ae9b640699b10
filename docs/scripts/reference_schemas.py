"""A schema as a table with a row for each key."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from reference_markdown import grid
from reference_types import allowed, as_toml, choices_of

from tbmodels.core.schema import Unit

ANY_NAME, REQUIRED = "NAME", "required"


class Key(NamedTuple):
    name: str
    meaning: str
    unit: str
    allowed: str
    value: str


@dataclass(frozen=True)
class Reader:
    phrases: Mapping[type, str] = field(default_factory=dict)
    """For each section that is described elsewhere, the words that point there."""
    shipped: Mapping[str, Any] = field(default_factory=dict)
    """By dotted key, the values to show in place of the schema's defaults."""
    skipped: Collection[str] = ()

    def keys(self, schema: type[BaseModel], prefix: str = "", meaning: str = "") -> Iterator[Key]:
        """A key without a meaning of its own has that of its section."""
        for name, own in schema.model_fields.items():
            if prefix + name not in self.skipped:
                yield from self._keys_of(prefix + name, own, meaning)

    def _keys_of(self, key: str, own: FieldInfo, inherited: str) -> Iterator[Key]:
        choices, meaning = choices_of(own), own.description or ""
        entries = [entry for choice in choices for entry in choice.entries]
        if get_origin(choices[0].kind) is dict and entries[0].kind is not Any:
            key, choices, entries = f"{key}.{ANY_NAME}", entries, []
        sections = [each.section for each in [*choices, *entries] if each.section]
        inner = [section for section in sections if section not in self.phrases]
        # A section that is always there needs no row beside those of its keys.
        is_plain = len(choices) == 1 and choices[0].section in inner and own.default is not None
        if not is_plain or (meaning and key.endswith(ANY_NAME)):
            if not (meaning or inherited):
                raise SystemExit(f"Give {key} a meaning, with `about` in its schema.")
            marks = [mark for choice in [*choices, *entries] for mark in choice.marks]
            unit = next((mark.name for mark in reversed(marks) if isinstance(mark, Unit)), "")
            words = allowed(choices, self.phrases)
            yield Key(key, meaning or inherited, unit, words, self._value(key, own))
        for section in inner:
            for below in self.keys(section, f"{key}.", meaning or inherited):
                is_one_way = len(choices) > 1 and below.value == REQUIRED
                yield below._replace(value="") if is_one_way else below

    def _value(self, key: str, own: FieldInfo) -> str:
        if key in self.shipped:
            return _shown(self.shipped[key])
        pattern = re.escape(key).replace(ANY_NAME, "([^.]+)")
        named = [found for name in self.shipped if (found := re.fullmatch(pattern, name))]
        if named:
            return "; ".join(f"{found[1]}: {_shown(self.shipped[found[0]])}" for found in named)
        if key.endswith(ANY_NAME):
            return ""
        return REQUIRED if own.is_required() else _shown(own.get_default())


def _shown(value: Any) -> str:
    if value in (None, (), {}, ""):
        return ""
    if isinstance(value, tuple) and isinstance(value[0], BaseModel):
        return f"{len(value)} rows"
    return f"`{as_toml(value)}`"


def table_of(keys: Iterable[Key], value: str = "Default", name: str = "Key") -> str:
    """Without the column of units, if it would be empty."""
    rows = [(name, "Meaning", "Unit", "Allowed", value)]
    rows += [(f"`{key.name}`", key.meaning.rstrip(".") + ".", *key[2:]) for key in keys]
    has_units = any(row[2] for row in rows[1:])
    header, *body = (row if has_units else row[:2] + row[3:] for row in rows)
    return grid(header, body)
