"""What a field of a schema allows, in words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

NOUNS = {bool: "`true` or `false`", int: "whole number", float: "number", str: "text"}
MOST_NAMED = 3


class Choice(NamedTuple):
    """One of the types that a field takes, with the limits that are marked on it."""

    kind: Any
    marks: tuple[Any, ...]

    @property
    def section(self) -> type[BaseModel] | None:
        is_section = isinstance(self.kind, type) and issubclass(self.kind, BaseModel)
        return self.kind if is_section else None

    @property
    def entries(self) -> "list[Choice]":
        """The types within a list or a dictionary."""
        position = {tuple: 0, dict: 1}.get(get_origin(self.kind))
        return [] if position is None else list(_choices(get_args(self.kind)[position], ()))

    def limit(self, name: str) -> Any:
        """A later mark replaces an earlier one, as in pydantic."""
        values = (getattr(mark, name, None) for mark in reversed(self.marks))
        return next((value for value in values if value is not None), None)


def choices_of(field: FieldInfo) -> list[Choice]:
    return list(_choices(field.annotation, tuple(field.metadata)))


def _choices(kind: Any, marks: tuple[Any, ...]) -> Iterator[Choice]:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        own = [mark for part in parts[1:] for mark in getattr(part, "metadata", [part])]
        yield from _choices(parts[0], (*own, *marks))
    elif origin in (Union, UnionType):
        for part in parts:
            yield from _choices(part, marks)
    elif kind is not NoneType:
        yield Choice(kind, marks)


def allowed(choices: Sequence[Choice], phrases: Mapping[type, str]) -> str:
    """`phrases` stand for the sections that are described elsewhere."""
    return "; or ".join(dict.fromkeys(_words(choice, phrases) for choice in choices))


def _words(choice: Choice, phrases: Mapping[type, str]) -> str:
    origin, parts = get_origin(choice.kind), get_args(choice.kind)
    if choice.section:
        return phrases.get(choice.section, f"the keys {_names_in(choice.section)}")
    if origin is Literal:
        *others, last = (f"`{as_toml(value)}`" for value in parts)
        return f"{', '.join(others)} or {last}" if others else last
    if origin is dict:
        return "keys and values" if parts[1] is Any else allowed(choice.entries, phrases)
    if origin is tuple:
        if rows := choice.entries[0].section:
            return phrases.get(rows, f"rows with the columns {_names_in(rows)}")
        fewest, most = map(choice.limit, ("min_length", "max_length"))
        if parts[-1] is not Ellipsis:
            fewest = most = len(parts)
        entries = re.sub(r"(number|list)\b", r"\1s", allowed(choice.entries, phrases), count=1)
        return f"list of {_length(fewest, most)}{entries}"
    if choice.kind is str and "%" in (choice.limit("pattern") or ""):
        return "a percentage, such as `30%`"
    return f"{NOUNS[choice.kind]} {_range(choice)}".strip()


def _names_in(section: type[BaseModel]) -> str:
    *others, last = (f"`{name}`" for name in section.model_fields)
    return f"{', '.join(others)} and {last}" if 0 < len(others) < MOST_NAMED else "below"


def _length(fewest: int | None, most: int | None) -> str:
    if fewest and most:
        return f"{fewest} " + (f"to {most} " if most != fewest else "")
    return f"up to {most} " if most else (f"{fewest} or more " if fewest else "")


def _range(choice: Choice) -> str:
    least, above, most, below = map(choice.limit, ("ge", "gt", "le", "lt"))
    if least is not None and above is not None:
        least, above = (least, None) if least > above else (None, above)
    if most is not None and below is not None:
        most, below = (most, None) if most < below else (None, below)
    if least is not None and most is not None:
        return f"from {_number(least)} to {_number(most)}"
    ends = {"of at least": least, "above": above, "up to": most, "below": below}
    return " and ".join(f"{words} {_number(end)}" for words, end in ends.items() if end is not None)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 10_000 <= abs(value) <= 1e10 else f"{value:g}"


def as_toml(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(as_toml, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()
