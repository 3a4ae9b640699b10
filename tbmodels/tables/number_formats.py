"""What a workbook's number format makes of a number, by ECMA-376 Part 1, section 18.8.31.

A format has up to four sections between semicolons: for positive numbers, negative ones, zero and
text. A section may instead give its own condition in brackets. A bare % multiplies by 100, but one
in quotes or after a backslash is only shown. Commas after the last digit divide by 1,000.
"""

import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

TOKEN = re.compile(r'"[^"]*"?|\[[^\]]*\]?|[\\_*].?|General|.', re.DOTALL | re.IGNORECASE)
CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*\]")
COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# As a unit beside the number, and not as in "95% CI".
PERCENT_AFTER = re.compile(r"[\s(]*([%\uff05]|per ?cent\b|pct\b)", re.IGNORECASE)
PERCENT_BEFORE = re.compile(r"(^|\D)[%\uff05]\s*$")
SCALE_WORD = re.compile(r"\s*(k|m|b|mn|bn|thousand|million|billion)s?\b", re.IGNORECASE)
PER_MILLE = "\u2030"


class Look(NamedTuple):
    """How one section shows a number."""

    condition: tuple[str, float] | None
    has_digits: bool
    hundreds: int
    """How many times it multiplies by 100."""
    has_percent_text: bool
    unexplained_thousands: int
    """How many times it divides by 1,000 with no word, such as k, to say so."""
    is_per_mille: bool

    @property
    def is_unclear(self) -> bool:
        """Whether the number that is seen and the one that is held are different quantities."""
        is_percent = self.hundreds or self.has_percent_text
        is_rescaled = bool(is_percent and self.unexplained_thousands)
        return self.hundreds > 1 or self.is_per_mille or is_rescaled


def look_of(value: float, number_format: str) -> Look:
    """That of the section which applies to this number."""
    sections = _sections(number_format)
    usual = [(">=" if len(sections) == 2 else ">", 0.0), ("<", 0.0)]
    chosen = sections[-1]
    for section, condition in zip(sections[:-1], usual, strict=False):
        sign, limit = section.condition or condition
        if COMPARISONS[sign](value, limit):
            chosen = section
            break
    # A section that shows a dash or "<0.1%" in place of the number keeps the others' unit.
    return next((each for each in (chosen, *sections) if each.has_digits), chosen)


def shows_only_year(number_format: str) -> bool:
    """Whether a date in this format is seen as its year alone."""
    codes = [token.lower() for token in TOKEN.findall(number_format) if len(token) == 1]
    return {code for code in codes if code.isalpha()} == {"y"}


@lru_cache(maxsize=1024)
def _sections(number_format: str) -> list[Look]:
    sections: list[list[str]] = [[]]
    for token in TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return [_look(tokens) for tokens in sections[:3] if "@" not in tokens] or [_look(["General"])]


def _look(tokens: list[str]) -> Look:
    conditions = [(found[1], float(found[2])) for t in tokens if (found := CONDITION.fullmatch(t))]
    digits = [i for i, token in enumerate(tokens) if token.lower() in ("0", "#", "?", "general")]
    first, last = (digits[0], digits[-1]) if digits else (0, len(tokens))
    before, after = ("".join(map(_text, part)) for part in (tokens[:first], tokens[last + 1 :]))
    # Commas scale when they follow a digit and no digit follows them, as in 0,.0 and 0.0,,
    shape = "".join("0" if token in ("0", "#", "?") else token[0] for token in tokens)
    thousands = sum(map(len, re.findall(r"(?<=[0.]),++(?!0)", shape)))
    return Look(
        next(iter(conditions), None),
        bool(digits),
        tokens.count("%"),
        bool(PERCENT_AFTER.match(after) or PERCENT_BEFORE.search(before)),
        0 if SCALE_WORD.match(after) else thousands,
        after.strip().startswith(PER_MILLE),
    )


def _text(token: str) -> str:
    """What a token shows as it stands."""
    if token.startswith("[$"):  # a currency's symbol, and then its locale
        return token[2:-1].partition("-")[0]
    if token[0] in "[_*,.%":
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')
