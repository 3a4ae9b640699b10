"""Numbers as people read them, at a terminal or in a report."""

import math
from collections.abc import Mapping
from typing import Any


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


def period(years: range) -> str:
    """As in `2008-2017`, or `2010` for one year."""
    return "-".join(map(str, sorted({years[0], years[-1]})))


def period_of(row: Mapping[str, Any]) -> str:
    """The years that a row of effects covers. Empty if it does not say."""
    first, last = row.get("first_year"), row.get("last_year")
    return period(range(int(first), int(last) + 1)) if first and last and first <= last else ""
