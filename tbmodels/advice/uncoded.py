"""Advice that is not in the catalogue yet."""

from tbmodels.advice import NOTE, WARNING, Advice, give


def uncoded_warning(text: str, *values: object, code: str = "uncoded") -> None:
    give(Advice.of(code, WARNING, text % values if values else text))


def uncoded_note(text: str, *values: object) -> None:
    give(Advice.of("uncoded", NOTE, text % values if values else text))
