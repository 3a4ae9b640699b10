"""Building blocks of parameter schemas: sections, and numbers that know their unit and range."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, Generic, Self, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

SHARE_SUM_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Unit:
    """The unit of a parameter, as shown to users."""

    name: str


@dataclass(frozen=True)
class TableFile:
    """Marks a tuple of sections that a parameter file may give as the path of a table."""


@dataclass(frozen=True)
class Personal:
    """Marks a table with a row for each person, which users may keep out of result folders."""


@dataclass(frozen=True)
class SharedLabel:
    """Marks a table's column whose value joins rows into one unit, such as a household."""


class Section(BaseModel):
    """A table of a parameter file. Unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


@cache
def _with_defaults(schema: type[Section]) -> Section:
    return schema()


def is_default(section: Section) -> bool:
    """Whether every value is its default, even if a file gave it."""
    return section == _with_defaults(type(section))


def from_percentage(value: Any) -> Any:
    """Read text such as "2.5%" as a proportion, and leave any other value as it is."""
    if isinstance(value, str) and re.fullmatch(r"(\d{0,400}\.)?\d{1,400} ?%", value):
        return float(Decimal(value.rstrip("% ")) / 100)
    return value


_AS_PROPORTION = (Unit("proportion"), BeforeValidator(from_percentage))

Number = Annotated[float, Field(strict=True)]
Proportion = Annotated[Number, Field(ge=0, le=1), *_AS_PROPORTION]
PositiveProportion = Annotated[Number, Field(gt=0, le=1), *_AS_PROPORTION]
ProportionBelowOne = Annotated[Number, Field(ge=0, lt=1), *_AS_PROPORTION]
Factor = Annotated[Number, Field(ge=0, le=1000), Unit("factor")]
PositiveFactor = Annotated[Number, Field(gt=0, le=1000), Unit("factor")]
PerYear = Annotated[Number, Field(ge=0, le=1000), Unit("per year")]
AnnualRisk = Annotated[Number, Field(ge=0, lt=1), Unit("per year")]
PerMonth = Annotated[Number, Field(ge=0, le=1), Unit("per month")]
Years = Annotated[Number, Field(ge=0, le=1000), Unit("years")]
Weeks = Annotated[int, Field(strict=True, ge=1), Unit("weeks")]
Count = Annotated[int, Field(strict=True, ge=1)]
Year = Annotated[int, Field(strict=True, ge=1700, le=2200), Unit("year")]
Date = Annotated[Number, Field(ge=1700, le=2200), Unit("year")]
Text = Annotated[str, Field(strict=True)]
Switch = Annotated[bool, Field(strict=True)]

Value = TypeVar("Value")
AnySection = TypeVar("AnySection", bound=BaseModel)


def about(description: str, default: Any = ...) -> Any:
    """Describe a field, for `tbmodels list` and `tbmodels init`."""
    return Field(default, description=description)


class ByHiv(Section, Generic[Value]):
    hiv_negative: Value
    hiv_positive: Value


class BySmear(Section, Generic[Value]):
    smear_negative: Value
    smear_positive: Value


class BySex(Section, Generic[Value]):
    male: Value
    female: Value


class Weibull(Section):
    shape: Annotated[Number, Field(ge=0.1, le=100)]
    scale: Annotated[Years, Field(gt=0)]


class ReportedYears(Section):
    first: Year = about("First year in the output")
    last: Year = about("Last year that is run, in the output and in effects")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last < self.first:
            raise ValueError(f"last ({self.last}) must not be before first ({self.first})")
        return self

    @property
    def span(self) -> range:
        """From the first year to the last, with both."""
        return range(self.first, self.last + 1)

    def since(self, start: float) -> range:
        """The reported years from the one that contains `start`, and at least the last."""
        return range(min(max(int(start), self.first), self.last), self.last + 1)


def check_shares(name: str, shares: tuple[float, ...]) -> None:
    """For validators: refuse shares that do not make a whole."""
    if abs(sum(shares) - 1) > SHARE_SUM_TOLERANCE:
        raise ValueError(f"{name} must sum to 1, not {sum(shares):g}")


def check_rising(name: str, values: tuple[float, ...]) -> None:
    """For validators: refuse a list that does not rise strictly."""
    if list(values) != sorted(set(values)):
        raise ValueError(f"{name} must rise from each entry to the next")


def in_order_of_year(rows: tuple[Any, ...]) -> tuple[Any, ...]:
    """For validators of a table with a row for each year."""
    years = [row.year for row in rows]
    if twice := [year for year in years if years.count(year) > 1]:
        raise ValueError(f"two rows have the year {twice[0]}; keep one row for each year")
    return tuple(sorted(rows, key=lambda row: row.year))


class AgeCurve(Section):
    """Straight lines between points, and level beyond the first and the last."""

    ages: tuple[Years, ...]
    values: tuple[Factor, ...]

    @model_validator(mode="after")
    def _points_line_up(self) -> Self:
        if not self.ages or len(self.ages) != len(self.values):
            raise ValueError("ages and values must have the same number of entries, at least one")
        check_rising("ages", self.ages)
        return self


@dataclass(frozen=True)
class Leaf:
    """One value of a parameter tree, with what its schema says about it."""

    key: str
    value: Any
    unit: str
    description: str


def leaves(node: Any, prefix: str = "", unit: str = "", description: str = "") -> Iterator[Leaf]:
    """Every value under a section. One without a description takes that of its parent."""
    if isinstance(node, BaseModel):
        for name, field in type(node).model_fields.items():
            yield from leaves(
                getattr(node, name),
                f"{prefix}{name}.",
                unit_of(field),
                field.description or description,
            )
    elif isinstance(node, dict):
        for name, child in node.items():
            yield from leaves(child, f"{prefix}{name}.", unit, description)
    else:
        yield Leaf(prefix.removesuffix("."), node, unit, description)


def annotation_parts(field: FieldInfo) -> Iterator[Any]:
    """The types and marks that a field's annotation is built from, at any depth."""
    pending = [field.annotation, *field.metadata]
    while pending:
        part = pending.pop()
        yield part
        pending.extend(get_args(part))


def unit_of(field: FieldInfo) -> str:
    """Empty if the field's type has no `Unit`."""
    return next((part.name for part in annotation_parts(field) if isinstance(part, Unit)), "")


def table_fields(schema: type[BaseModel]) -> dict[str, type[Section]]:
    """The top-level fields of a schema that are tables, each with the schema of its rows."""
    return {
        name: get_args(field.annotation)[0]
        for name, field in schema.model_fields.items()
        if TableFile() in field.metadata and get_origin(field.annotation) is tuple
    }


def replaced(section: AnySection, values: Mapping[str, Any]) -> AnySection:
    """A copy with the values at some dotted keys replaced. Nothing is validated."""
    changed: AnySection = _replaced(section, values)
    return changed


def _replaced(node: Any, values: Mapping[str, Any]) -> Any:
    children = node if isinstance(node, dict) else node.__dict__
    changes: dict[str, Any] = {}
    deeper: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        name, _, rest = key.partition(".")
        if rest:
            deeper.setdefault(name, {})[rest] = value
        else:
            changes[name] = value
    changes |= {name: _replaced(children[name], below) for name, below in deeper.items()}
    return node | changes if isinstance(node, dict) else node.model_copy(update=changes)
