"""Numbers as people read them, at a terminal or in a report."""

import math
from collections.abc import Mapping
from typing import Any

from tbmodels.messages.intervals import NONE


def number(value: Any) -> str:
    """Three significant digits, or a whole number with its thousands marked."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= 99.95 or value == 0:
        return f"{value:,.0f}"
    return f"{value:#.3g}"


def as_given(value: Any) -> str:
    """A value that the user chose, which may be a year, and so has no thousands separator."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def rounded(value: float) -> str:
    """For a sentence: three significant digits, or two under 100, and millions as a word."""
    value = float(f"{value:.{3 if abs(value) >= 100 else 2}g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,.10g} {word}"
    return f"{value + 0.0:,.10g}"


def between(low: float, high: float) -> str:
    """As in `0.2 to 0.35`, with the digits that it takes to tell the two apart."""
    for digits in (3, 4, 6):
        ends = [f"{float(f'{end:.{digits}g}'):,.10g}" for end in (low, high)]
        if ends[0] != ends[1]:
            break
    return " to ".join(ends)


def period(years: range) -> str:
    """As in `2008-2017`, or `2010` for one year."""
    return "-".join(map(str, sorted({years[0], years[-1]})))


def period_of(row: Mapping[str, Any]) -> str:
    """The years that a row of effects covers. Empty if it does not say."""
    first, last = row.get("first_year"), row.get("last_year")
    return period(range(int(first), int(last) + 1)) if first and last and first <= last else ""


def to_digits(value: float, digits: int = 3) -> str:
    """With this many significant digits, and its thousands marked. Empty if it is undefined."""
    if not math.isfinite(value):
        return ""
    if 0 < abs(value) < 1e-5:
        return f"{value:.{digits}g}"
    leading = float(f"{abs(value):.{digits}g}")
    decimals = digits - 1 - math.floor(math.log10(leading)) if leading else 0
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def digits_known(row: Mapping[str, Any]) -> int:
    """Three significant digits, or two if the row's range or error leaves the third unknown."""
    size = abs(row["estimate"])
    return 3 if row["mc_error"] <= size / 100 and not row["upper"] - row["lower"] > size / 5 else 2


def estimate_and_range(row: Mapping[str, Any]) -> tuple[str, str]:
    """With no more digits than are known."""
    digits = digits_known(row)
    ends = "" if row["interval"] == NONE else span(row["lower"], row["upper"], digits)
    return to_digits(row["estimate"], digits), ends


def span(lower: float, upper: float, digits: int = 3) -> str:
    """A range, which may have no upper end."""
    low, high = to_digits(lower, digits), to_digits(upper, digits)
    return low and (f"{low} to {high}" if high else f"{low} or more")
