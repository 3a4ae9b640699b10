"""Names in any letter case."""

from collections.abc import Collection, Iterable

from tbmodels.core.errors import InputError, check_name


def spelled(name: str, known: Collection[str], where: str = "") -> str:
    """The known name that this is, letter case aside; or else the name as it is."""
    if name in known:
        return name
    alike = [each for each in dict.fromkeys(known) if each.casefold() == name.casefold()]
    if len(alike) > 1:
        prefix = f"{where}: " if where else ""
        raise InputError(
            f"{prefix}'{name}' could be '{alike[0]}' or '{alike[1]}', which differ only in letter "
            "case. Write one of them exactly."
        )
    return alike[0] if alike else name


def known_name(kind: str, name: str, known: Collection[str], where: str = "") -> str:
    """As `spelled`, but an unknown name is refused."""
    name = spelled(name, known, where)
    check_name(kind, name, known, where)
    return name


def known_names(
    kind: str, names: Iterable[str], known: Collection[str], where: str = ""
) -> list[str]:
    return list(dict.fromkeys(known_name(kind, name, known, where) for name in names))
