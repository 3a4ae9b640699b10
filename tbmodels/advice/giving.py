"""Giving advice, and collecting all that is given during a command.

Each call collects its own, by a context variable, so calls in several threads do not mix theirs.
"""

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from tbmodels.advice.catalogue import STATUS, WARNING, Advice, worded

# The library has shown it already.
FROM_A_LIBRARY = "library-warning"
# Dask logs the health of a cluster, and a result must be the same on any cluster or none.
LOGGERS_NOT_KEPT = ("tbmodels.advice", "distributed", "tornado")

log = logging.getLogger("tbmodels.advice")


@dataclass(frozen=True)
class Collection:
    """The advice of one block. The same sentence for several subjects is one piece of advice."""

    is_private: bool
    outer_subjects: int
    subjects: dict[tuple[str, str, str], list[str]] = field(default_factory=dict)
    at_end: list[Callable[[Sequence[Advice]], None]] = field(default_factory=list)

    @property
    def advice(self) -> list[Advice]:
        """In the order in which it was first given."""
        return [
            Advice.of(*key, [] if "" in subjects else list(dict.fromkeys(subjects)))
            for key, subjects in list(self.subjects.items())
        ]

    def add(self, advice: Advice) -> bool:
        """Keep it, and say whether it is new here and holds for every subject."""
        around = _subjects.get()[self.outer_subjects :]
        own = [" / ".join(filter(None, (*around, each))) for each in advice.subjects or [""]]
        kept = self.subjects.setdefault((advice.code, advice.level, advice.sentence), [])
        is_new_for_all = "" in own and "" not in kept
        kept += own
        return is_new_for_all


# Both start with the outermost.
_collections: ContextVar[tuple[Collection, ...]] = ContextVar("collections", default=())
_subjects: ContextVar[tuple[str, ...]] = ContextVar("subjects", default=())


def advise(code: str, /, **values: object) -> None:
    """Give the advice that has this code. `values` fill in its sentence."""
    give(worded(code, **values))


def give(*several: Advice) -> None:
    """Give advice that was worded earlier, as by a model or for a fit."""
    for advice in several:
        is_for_the_log = True
        for collection in reversed(_collections.get() if advice.level != STATUS else ()):
            is_for_the_log = collection.add(advice) and not collection.is_private
            if collection.is_private:
                break
        if is_for_the_log:
            _log(advice)


def give_by_subject(collected: Mapping[str, Sequence[Advice]]) -> None:
    """Give what was collected privately for each subject. What all share needs no names."""
    for subject, several in collected.items():
        for advice in several:
            if all(advice in others for others in collected.values()):
                give(advice)
            else:
                with about(subject):
                    give(advice)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """What is given within this holds for one of several models, variants or scenarios."""
    token = _subjects.set((*_subjects.get(), subject))
    try:
        yield
    finally:
        _subjects.reset(token)


@contextmanager
def collecting(is_private: bool = False) -> Iterator[Collection]:
    """Collect a block's advice. Unless it is private, it is logged and goes to blocks around it."""
    _listen_to_libraries()
    outer, collection = _collections.get(), Collection(is_private, len(_subjects.get()))
    token = _collections.set((*outer, collection))
    try:
        yield collection
        for finish in collection.at_end:
            finish(collection.advice)
    finally:
        _collections.reset(token)
        # Only now are all the subjects of each sentence known.
        for advice in collection.advice:
            if advice.subjects and not outer and not is_private:
                _log(advice)


def given_advice() -> list[Advice]:
    """All that the innermost block has collected so far."""
    collections = _collections.get()
    return collections[-1].advice if collections else []


def when_command_ends(finish: Callable[[Sequence[Advice]], None]) -> None:
    """Have this called with all the advice of the outermost block, if that ends well."""
    if collections := _collections.get():
        collections[0].at_end.append(finish)


def _log(advice: Advice) -> None:
    if advice.code != FROM_A_LIBRARY:
        level = logging.WARNING if advice.level == WARNING else logging.INFO
        log.log(level, "%s", advice, extra={"code": advice.code, "advice": advice})


@dataclass(frozen=True)
class _RecordKeeper:
    """Not a handler, which would stop Python from printing records where logging is not set up."""

    make: Callable[..., logging.LogRecord]

    def __call__(self, *given: Any, **named: Any) -> logging.LogRecord:
        record = self.make(*given, **named)
        if record.levelno == logging.WARNING and not record.name.startswith(LOGGERS_NOT_KEPT):
            # A message that does not suit its arguments is for logging to report.
            with suppress(TypeError, ValueError, KeyError):
                advise("library-warning", text=record.getMessage())
        return record


@dataclass(frozen=True)
class _WarningKeeper:
    show: Callable[..., None]

    def __call__(
        self, message: Warning | str, category: type[Warning], *given: Any, **named: Any
    ) -> None:
        advise("library-warning", text=f"{category.__name__}: {message}")
        self.show(message, category, *given, **named)


def _listen_to_libraries() -> None:
    """Both hooks pass everything on. They stay, since another thread may still need them."""
    if not isinstance(make := logging.getLogRecordFactory(), _RecordKeeper):
        logging.setLogRecordFactory(_RecordKeeper(make))
    if not isinstance(warnings.showwarning, _WarningKeeper):
        warnings.showwarning = _WarningKeeper(warnings.showwarning)
