"""What a user must be told about a result, kept so that its folder and plot can tell them too."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

MOST_NAMED = 4

log = logging.getLogger("tbmodels.remarks")
_is_muted = ContextVar("is_muted", default=False)


@dataclass(frozen=True)
class Remarks:
    """Each is logged once, as it is made."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    prefix: str = ""

    def note(self, text: str) -> None:
        self._add(self.notes, text, logging.INFO, log)

    def mention(self, text: str) -> None:
        """A note that is not kept, because tables and plots show the same thing themselves."""
        if not _is_muted.get():
            log.info("%s%s", self.prefix, text)

    @property
    def every(self) -> list[str]:
        return [*self.warnings, *self.notes]

    def warn(self, text: str, logger: logging.Logger = log, *, code: str = "") -> None:
        """The log record has the `code`, which stays the same when the words change."""
        self._add(self.warnings, text, logging.WARNING, logger, code)

    def about(self, label: str) -> "Remarks":
        """For one of several models or variants. It adds to the same lists."""
        return replace(self, prefix=f"{label}: ")

    def _add(
        self, kept: list[str], text: str, level: int, logger: logging.Logger, code: str = ""
    ) -> None:
        if text not in kept and self.prefix + text not in kept:
            kept.append(self.prefix + text)
            if logger is not log or not _is_muted.get():
                logger.log(level, "%s", self.prefix + text, extra={"code": code})


@contextmanager
def remarks_muted() -> Iterator[None]:
    """For a command that reads single values from tables which the user never sees."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


def listed(names: Iterable[str], most: int = MOST_NAMED) -> str:
    """As in `a, b and c`, or `a, b, c and 9 more`."""
    shown = list(dict.fromkeys(names))
    if len(shown) > most:
        shown = [*shown[: most - 1], f"{len(shown) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
