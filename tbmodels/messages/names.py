"""Names in any letter case, and without control characters."""

import re
from collections.abc import Collection, Iterable

from tbmodels.advice import advise
from tbmodels.core.errors import InputError, check_name

CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def escaped(name: str) -> str:
    """With each control character written out, as in `\\t`.

    Unlike a space, that keeps names apart, and mends a name alike in every file that has it.
    """
    return CONTROL_CHARACTER.sub(lambda found: repr(found[0])[1:-1], name)


def mended(name: str, where: str) -> str:
    """As `escaped`, with a warning if that changes it."""
    if (plain := escaped(name)) != name:
        advise("control-character", where=where, name=plain)
    return plain


def spelled(name: str, known: Collection[str], where: str = "") -> str:
    """The known name that this is, letter case aside; or else the name as it is."""
    if name in known:
        return name
    folded = escaped(name).casefold()
    alike = [each for each in dict.fromkeys(known) if each.casefold() == folded]
    if len(alike) > 1:
        prefix = f"{where}: " if where else ""
        raise InputError(
            f"{prefix}'{name}' could be '{alike[0]}' or '{alike[1]}', which differ only in letter "
            "case. Write one of them exactly."
        )
    return alike[0] if alike else name


def known_name(kind: str, name: str, known: Collection[str], where: str = "") -> str:
    """As `spelled`, but an unknown name is refused."""
    name = spelled(escaped(name), known, where)
    check_name(kind, name, known, where)
    return name


def known_names(
    kind: str, names: Iterable[str], known: Collection[str], where: str = ""
) -> list[str]:
    """As `known_name`, for several, each once."""
    return list(dict.fromkeys(known_name(kind, name, known, where) for name in names))
