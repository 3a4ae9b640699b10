"""The catalogue of advice: for each code, its level, its sentence and its longer explanation."""

import tomllib
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

# A status says what a command is doing. It is shown at once, and no result keeps it.
WARNING, NOTE, STATUS = "warning", "note", "status"
MOST_NAMED = 4


class Entry(NamedTuple):
    level: str
    text: str
    why: str


class Advice(str):
    """A sentence that knows its code. It is text, as the lists of a released result were."""

    code: str
    level: str
    sentence: str
    """The text without the names of its subjects."""
    subjects: Sequence[str] = ()
    """The models, variants or scenarios that it holds for; none if it holds for all."""

    @classmethod
    def of(cls, code: str, level: str, sentence: str, subjects: Sequence[str] = ()) -> "Advice":
        """The advice, whose text starts with its subjects."""
        advice = cls(f"{listed(subjects)}: {sentence}" if subjects else sentence)
        advice.code, advice.level, advice.sentence = code, level, sentence
        advice.subjects = subjects
        return advice


@cache
def catalogue() -> dict[str, Entry]:
    """Every entry, by its code."""
    return {
        code: Entry(level, **entry)
        for file in sorted(Path(__file__).parent.glob("*.toml"))
        for level, entries in tomllib.loads(file.read_text(encoding="utf-8")).items()
        for code, entry in entries.items()
    }


def worded(code: str, /, **values: object) -> Advice:
    """The advice with this code, with its sentence filled in. Nobody is told of it yet."""
    entry = catalogue()[code]
    return Advice.of(code, entry.level, entry.text.format(**values))


def coded(text: str, otherwise: str) -> Advice:
    """Advice as it is. Plain text, as from another package's model, gets the code `otherwise`."""
    return text if isinstance(text, Advice) else worded(otherwise, text=text)


def listed(names: Iterable[str], most: int = MOST_NAMED) -> str:
    """As in `a, b and c`, or `a, b, c and 9 more`."""
    shown = list(dict.fromkeys(names))
    if len(shown) > most:
        shown = [*shown[: most - 1], f"{len(shown) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
