"""Age groups as people and publishers write them."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from tbmodels.files.input_checks import shown

AGE_GROUP = re.compile(
    r"(?:x|aged?s?_?)?(?:(?:<|under)_?(?P<under>\d{1,3})|(?:\u2265|>=)_?(?P<least>\d{1,3})"
    r"|(?P<first>\d{1,3})(?:_*(?:\u2013|to|_)_*(?P<last>\d{1,3})"
    r"|(?:_years)?_*(?P<open>\+|plus|(?:and|or)_(?:over|older|above)))?)(?:_?(?:years?|yrs?))?"
)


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
