"""The advice that follows an answer: its warnings, and one line that counts its notes."""

from collections.abc import Sequence

from tbmodels.advice import NOTE, WARNING, Advice, listed
from tbmodels.advice.giving import FROM_A_LIBRARY

MOST_OF_A_KIND = 3


def closing_lines(advice: Sequence[Advice], quiet: bool, verbose: bool) -> list[str]:
    """Warnings come last with --verbose, so that notes do not push them off the screen."""
    notes = [] if quiet else [own for own in advice if own.level == NOTE]
    if verbose:
        warnings = (own for kind in _warnings_by_code(advice).values() for own in kind)
        return [*map(line_of, notes), *map(line_of, warnings)]
    lines = warning_lines(advice)
    if notes:
        counted = "1 note" if len(notes) == 1 else f"{len(notes):,} notes"
        lines.append(f"Note: --verbose shows {counted}, and `tbmodels explain CODE` tells more.")
    return lines


def warning_lines(advice: Sequence[Advice]) -> list[str]:
    """Of many warnings with one code, the first stands for the others."""
    lines = []
    for first, *others in _warnings_by_code(advice).values():
        lines.append(line_of(first))
        if len(others) < MOST_OF_A_KIND:
            lines += map(line_of, others)
        elif all(own.subjects for own in others):
            names = listed(name for own in others for name in own.subjects)
            lines.append(f"Warning: so too for {names}. --verbose gives each. [{first.code}]")
        else:
            lines.append(f"Warning: --verbose gives {len(others):,} more like that. [{first.code}]")
    return lines


def _warnings_by_code(advice: Sequence[Advice]) -> dict[str, list[Advice]]:
    by_code: dict[str, list[Advice]] = {}
    for own in advice:
        if own.level == WARNING and own.code != FROM_A_LIBRARY:
            by_code.setdefault(own.code, []).append(own)
    return by_code


def line_of(advice: Advice) -> str:
    """Its level, its text, and the code that `explain` takes."""
    return f"{'Warning' if advice.level == WARNING else 'Note'}: {advice} [{advice.code}]"
