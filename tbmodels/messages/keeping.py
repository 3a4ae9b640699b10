"""Keeping every warning that is given during a command, whichever code gives it.

Each call keeps its own, by a context variable, so calls in several threads do not mix them. Log
records are caught as they are made and not by a handler, which would hear only one logger, and
would stop Python from printing them in a program that has not set up logging.
"""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

# Its records are shown as notes, and a result has a list of its own for them.
CAVEAT_LOGGER = "tbmodels.caveats"
# Dask logs the health of a cluster, and a result must be the same on any cluster or none.
NOT_KEPT = (CAVEAT_LOGGER, "distributed", "tornado")


@dataclass(frozen=True)
class _Block:
    warnings: list[str] = field(default_factory=list)
    at_end: list[Callable[[Sequence[str]], None]] = field(default_factory=list)


# From the outermost.
_blocks: ContextVar[tuple[_Block, ...]] = ContextVar("blocks", default=())


@contextmanager
def keeping_warnings() -> Iterator[list[str]]:
    """Gives the list of this block's warnings. Any block around it keeps them too."""
    _listen()
    block = _Block()
    token = _blocks.set((*_blocks.get(), block))
    try:
        yield block.warnings
        for finish in block.at_end:
            finish(block.warnings)
    finally:
        _blocks.reset(token)


def kept_warnings() -> list[str]:
    """The innermost block's list, which goes on growing until that block ends."""
    blocks = _blocks.get()
    return blocks[-1].warnings if blocks else []


def keep(*texts: str) -> None:
    """Keep these warnings, without showing them."""
    for block in _blocks.get():
        block.warnings.extend(text for text in dict.fromkeys(texts) if text not in block.warnings)


def when_command_ends(finish: Callable[[Sequence[str]], None]) -> None:
    """Have this called with all the warnings of the outermost block, if it ends well."""
    if blocks := _blocks.get():
        blocks[0].at_end.append(finish)


@dataclass(frozen=True)
class _RecordKeeper:
    make: Callable[..., logging.LogRecord]

    def __call__(self, *given: Any, **named: Any) -> logging.LogRecord:
        record = self.make(*given, **named)
        is_warning = record.levelno == logging.WARNING and not record.name.startswith(NOT_KEPT)
        if is_warning and _blocks.get():
            # A message that does not suit its arguments is for logging to report.
            with suppress(TypeError, ValueError, KeyError):
                keep(record.getMessage())
        return record


@dataclass(frozen=True)
class _WarningKeeper:
    show: Callable[..., None]

    def __call__(
        self, message: Warning | str, category: type[Warning], *given: Any, **named: Any
    ) -> None:
        keep(f"{category.__name__}: {message}")
        self.show(message, category, *given, **named)


def _listen() -> None:
    """Both hooks pass everything on. They stay, since another thread may still need them."""
    if not isinstance(make := logging.getLogRecordFactory(), _RecordKeeper):
        logging.setLogRecordFactory(_RecordKeeper(make))
    if not isinstance(warnings.showwarning, _WarningKeeper):
        warnings.showwarning = _WarningKeeper(warnings.showwarning)
