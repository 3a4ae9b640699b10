"""Numbers and age groups, as people type them and spreadsheets save them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from tbmodels.files.input_checks import shown

PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
GROUPING_SPACE = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(\D|$))")
LONGEST_NUMBER = 400
OTHER_MARK = {".": ",", ",": "."}
AGE_GROUP = re.compile(
    r"(?:x|aged?s?_?)?(?:(?:<|under)_?(?P<under>\d{1,3})|(?:\u2265|>=)_?(?P<least>\d{1,3})"
    r"|(?P<first>\d{1,3})(?:_*(?:\u2013|to|_)_*(?P<last>\d{1,3})"
    r"|(?:_years)?_*(?P<open>\+|plus|(?:and|or)_(?:over|older|above)))?)(?:_?(?:years?|yrs?))?"
)


def _tidy(text: str) -> str:
    return GROUPING_SPACE.sub("", text.replace("\u2212", "-").removesuffix("%").strip())


def _read(text: str, decimal_mark: str) -> Decimal | None:
    """The number under one convention, or None if it is not a number under it."""
    whole, mark, fraction = text.partition(decimal_mark)
    grouping = OTHER_MARK[decimal_mark]
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+", whole):
        whole = whole.replace(grouping, "")
    if grouping in whole + fraction:
        return None
    plain = f"{whole}.{fraction}" if mark else whole
    return Decimal(plain) if PLAIN.fullmatch(plain) else None


def decimal_mark_of(cells: Iterable[str], usual: str | None) -> str | None:
    """The decimal mark that a file's numbers show, else `usual`; None if they show both."""
    shown = set()
    for cell in cells:
        if "," in cell or ("." in cell and "." not in shown):
            marks = [mark for mark in OTHER_MARK if _read(_tidy(cell), mark) is not None]
            if len(marks) == 1:
                shown.add(marks[0])
    return usual if not shown else shown.pop() if len(shown) == 1 else None


def readings_of(text: str) -> dict[str, Decimal]:
    """A cell's number under each decimal mark with which it is one."""
    if len(text) > LONGEST_NUMBER:
        return {}
    readings = {mark: _read(_tidy(text), mark) for mark in OTHER_MARK}
    return {mark: number for mark, number in readings.items() if number is not None}


class AmbiguousNumber(ValueError):
    """Its mark could be a decimal mark, or could separate thousands."""


def parse_number(text: str, decimal_mark: str | None) -> Decimal:
    """A cell's number, ignoring any percent sign. Raises ValueError with the cause."""
    if len(text) > LONGEST_NUMBER:
        raise ValueError(f"'{shown(text)}' is over the limit of {LONGEST_NUMBER} characters")
    marks = [decimal_mark] if decimal_mark else OTHER_MARK
    readings = {_read(_tidy(text), mark) for mark in marks}
    numbers = sorted(number for number in readings if number is not None)
    if not numbers:
        raise ValueError(f"'{shown(text)}' is not a number")
    if len(numbers) > 1:
        raise AmbiguousNumber(
            f"'{text}' could be {numbers[0].normalize():f} or {numbers[1]}; write it without a "
            "thousands separator, or with one more decimal place"
        )
    return numbers[0]


class Ages(NamedTuple):
    start: int
    end: float
    """The first age that is not in the group."""


ALL_AGES = Ages(0, math.inf)


@dataclass(frozen=True)
class StartOfAgeGroup:
    """Marks a column of exact ages in which a group, such as 1-4, stands for its first age."""


@cache
def ages_in(text: str) -> Ages | None:
    """As in 5-14, <1, 65+ and "all ages"; None if the text is no age group."""
    name = re.sub(r"[\s-]+", "_", text.strip().lower())
    if name in ("all", "total", "all_ages"):
        return ALL_AGES
    if not (found := AGE_GROUP.fullmatch(name)):
        return None
    if found["under"]:
        return Ages(0, int(found["under"])) if int(found["under"]) else None
    if found["least"] or found["open"]:
        return Ages(int(found["least"] or found["first"]), math.inf)
    first, last = int(found["first"]), int(found["last"] or found["first"])
    return Ages(first, last + 1) if first <= last else None


def start_age(text: str) -> int:
    """Raises ValueError with the cause."""
    if (ages := ages_in(text)) is None or ages == ALL_AGES:
        raise ValueError(
            f"'{shown(text)}' is not an age, or a group such as <1, 1-4 or 85+. Mend or delete "
            "the row"
        )
    return ages.start
