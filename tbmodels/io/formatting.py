"""Numbers as people read them, at a terminal or in a report."""

import math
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
