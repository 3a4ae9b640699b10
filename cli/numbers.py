"""The numbers that options take, as people type them."""

import re
from contextlib import suppress

import typer

# With commas, spaces or apostrophes between its thousands, and one kind of them throughout.
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,\s'\u2019])\d{3}(\1\d{3})*")
# As 400.000, which is four hundred thousand in much of the world.
DOTTED = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+")
LARGEST_EXACT = 2**53


def number(given: str | float) -> float:
    """A number of people or things. None has three decimals, so 400,000 has one meaning."""
    try:
        return float(_plain(given))
    except ValueError:
        raise _refusal(given, "a number") from None


def whole_number(given: str | int) -> int:
    """As `number`. R writes 100000 as 1e+05, so that form is whole too."""
    try:
        return int(_plain(given))
    except ValueError:
        with suppress(ValueError):
            if (value := float(given)).is_integer() and abs(value) <= LARGEST_EXACT:
                return int(value)
    raise _refusal(given, "a whole number")


def _plain(given: str | float) -> str:
    text = str(given).strip()
    if DOTTED.fullmatch(text):
        raise typer.BadParameter(
            f"the point in {text} could mark thousands or decimals. Write "
            f"{text.replace('.', '')}, or else leave out the decimals"
        )
    return re.sub(r"[^\d+-]", "", text) if GROUPED.fullmatch(text) else text


def _refusal(given: str | float, kind: str) -> typer.BadParameter:
    return typer.BadParameter(f"{str(given)[:60]!r} is not {kind}. Write it in digits, as in 2500")
