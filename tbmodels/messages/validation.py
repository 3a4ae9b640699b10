"""pydantic's errors, reworded to name the key, the rule and the nearest valid name."""

import re
import sys
from collections.abc import Mapping
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel, Tag, ValidationError

from tbmodels.core.errors import suggestion
from tbmodels.core.machine import BYTES_PER_DRAWN_NUMBER, BYTES_PER_PERSON, as_gigabytes
from tbmodels.core.schema import table_fields, unit_of

LARGE_POPULATION = 1_000_000
SEPARATED = re.compile(r"-?\d+([,. ']\d+)+ ?%?")
MISSING = "a value is needed here. Add one."
TYPE_RULES = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "tuple_type": "a list in [brackets]",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "finite_number": "a finite number",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:.10g}",
    "too_short": "of length {min_length} or more",
    "too_long": "of length {max_length} or less",
    "literal_error": "{expected}",
}


def problems_of(error: ValidationError, schema: type[BaseModel]) -> list[tuple[str, str]]:
    """Each wrong key, dotted, with what is wrong with it. Unknown keys come first."""
    by_key: dict[str, list[Mapping[str, Any]]] = {}
    sections: dict[str, tuple[Any, Any]] = {}
    details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    for detail in details:
        key, parent, own = _follow(schema, detail["loc"])
        by_key.setdefault(key, []).append(detail)
        sections[key] = (parent, own)
    return [
        (key, _misplaced(key, found[0], schema) or _problem(key, found, *sections[key]))
        for key, found in by_key.items()
    ]


def _misplaced(key: str, detail: Mapping[str, Any], schema: type[BaseModel]) -> str:
    """In TOML, a line that is added at the end of a file falls into its last section."""
    name = key.rpartition(".")[2]
    if detail["type"] != "extra_forbidden" or name not in table_fields(schema):
        return ""
    return f"unknown key. Put {name} at the top of the file, before any [section]."


def is_section(annotation: Any) -> bool:
    """Whether an annotation is a table of keys, and not a value."""
    return get_origin(annotation) is None and hasattr(annotation, "model_fields")


def _follow(schema: Any, location: tuple[int | str, ...]) -> tuple[str, Any, Any]:
    """The key at a location, less pydantic's tags for unions, with its parent's and own type."""
    key, parent = "", None
    for part in location:
        schema = _when_given(schema)
        if tagged := _tagged(schema, part):
            schema = tagged
        elif isinstance(part, int):
            key, schema = f"{key}, entry {part + 1}", next(iter(get_args(schema)), None)
        elif is_section(schema):
            field = schema.model_fields.get(part)
            key, parent, schema = f"{key}.{part}", schema, field.annotation if field else None
        elif get_origin(schema) is dict:
            key, schema = f"{key}.{part}", get_args(schema)[1]
    return key.lstrip("."), parent, _when_given(schema)


def _tagged(union: Any, tag: int | str) -> Any:
    """The choice of a union that has this tag, if any has."""
    if get_origin(union) is Annotated:
        union = get_args(union)[0]
    choices = (get_args(own) for own in get_args(union) if get_origin(own) is Annotated)
    return next((own[0] for own in choices if isinstance(tag, str) and Tag(tag) in own[1:]), None)


def _when_given(annotation: Any) -> Any:
    """The section, for one that is optional."""
    parts = get_args(annotation)
    return next(filter(is_section, parts), annotation) if type(None) in parts else annotation


def _problem(key: str, details: list[Mapping[str, Any]], parent: Any, own: Any) -> str:
    first = details[0]
    if first["type"] == "extra_forbidden":
        return f"unknown key. {suggestion(key.rpartition('.')[2], parent.model_fields)}"
    if first["type"] == "missing":
        return MISSING
    if first["type"] == "value_error":
        return f"{first['ctx']['error']}."
    rules = [
        TYPE_RULES[detail["type"]].format(**detail.get("ctx", {}))
        for detail in details
        if detail["type"] in TYPE_RULES
    ]
    if not rules:
        return f"{first['msg']}."
    given = first["input"]
    problem = f"must be {' or '.join(rules)}, not {_as_written(given)}."
    if is_section(own):
        return f"{problem} Set one of: {', '.join(own.model_fields)}."
    if first["type"] in ("float_type", "int_type") and SEPARATED.fullmatch(str(given)):
        point = "a decimal point, and " if first["type"] == "float_type" else ""
        return f"{problem} Write it with {point}no thousands separator."
    bounds = first.get("ctx", {})
    if bounds.get("le", bounds.get("lt")) == 1 and 1 < given < 100:
        return f"{problem} If that is a percentage, write {given / 100:g}."
    field = parent.model_fields.get(key.rpartition(".")[2]) if parent else None
    is_headcount = field is not None and own is int and unit_of(field) == "people"
    if is_headcount and "le" in bounds and LARGE_POPULATION < given <= sys.maxsize:
        memory = as_gigabytes(given * BYTES_PER_PERSON)
        return f"{problem} Each run of that many people would need about {memory} of memory."
    if key.endswith("samples") and "le" in bounds and given <= sys.maxsize:
        memory = as_gigabytes(given * BYTES_PER_DRAWN_NUMBER)
        return f"{problem} That many would need {memory} of memory or more."
    return problem


def _as_written(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "a table" if isinstance(value, dict) else repr(value)
