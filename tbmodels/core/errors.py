"""The two kinds of failure that users see as a message and not as a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_NAMES_LISTED = 12


class InputError(ValueError):
    """A file, option or value cannot be used. The command line exits with 2."""


class CompilerOffError(InputError):
    """numba has been told not to compile, so no draw of any job could run."""


class RunError(RuntimeError):
    """Valid input could not be carried through to a result. The command line exits with 1."""


class NoFitError(RunError):
    """A calibration ran to its end and found nothing, so there is nothing to resume."""


class MachineError(RunError):
    """A machine, or what is installed on it, failed. That says nothing about the model's values."""


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Point from a wrong name to the nearest valid one, and list them all if they are few."""
    names = list(valid)
    if not names:
        return "There are none."
    nearest = get_close_matches(name.lower(), names, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    if len(names) <= MOST_NAMES_LISTED:
        return f"Choose from: {', '.join(names)}."
    nearest = get_close_matches(name.lower(), names, n=5, cutoff=0.0)
    return f"The nearest valid names are: {', '.join(nearest)}."


def check_name(kind: str, name: str, valid: Iterable[str], where: str = "") -> None:
    """Refuse a name that is not among the valid ones."""
    names = list(valid)
    if name not in names:
        prefix = f"{where}: " if where else ""
        raise InputError(f"{prefix}unknown {kind} '{name}'. {suggestion(name, names)}")
