"""Turning what goes wrong in a command into a message and an exit code."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

import typer

from tbmodels.advice import Advice, collecting, give
from tbmodels.core.errors import InputError, RunError

from .advice import closing_lines
from .progress import Messenger
from .stderr import say

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
# Advice from reading the command line, which comes before any command's body.
OF_OPTIONS: ContextVar[Sequence[Advice]] = ContextVar("of_options", default=())


@contextmanager
def as_command(
    quiet: bool = False, verbose: bool = False, after_interrupt: str = ""
) -> Iterator[Messenger]:
    """Run a command's body, with its progress, and then give its advice."""
    try:
        with _advised(quiet, verbose) as messenger:
            yield messenger
            sys.stdout.flush()
    except BrokenPipeError:
        _discard_stdout()
    except KeyboardInterrupt:
        say(f"Interrupted. {after_interrupt}".strip())
        # A thread in a kernel cannot be stopped, and an ordinary exit would wait for it.
        os._exit(INTERRUPTED)
    except Exception as error:
        if os.environ.get("TBMODELS_DEBUG"):
            raise
        if isinstance(error, OSError):
            _discard_stdout()
        say(f"Error: {_explained(error)}")
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None


@contextmanager
def _advised(quiet: bool, verbose: bool) -> Iterator[Messenger]:
    """A command that fails gives its warnings too, since one may be the cause."""
    log = logging.getLogger("tbmodels")
    with ExitStack() as afterwards, collecting() as collection:
        messenger = Messenger(quiet, collection)
        log.addHandler(messenger)
        afterwards.callback(log.removeHandler, messenger)
        log.setLevel(logging.INFO)
        give(*OF_OPTIONS.get())
        has_failed = True
        try:
            yield messenger
            has_failed = False
        finally:
            messenger.clear()
            hides_notes = quiet or (has_failed and not verbose)
            for line in closing_lines(collection.advice, hides_notes, verbose):
                say(line)


def _explained(error: Exception) -> str:
    if isinstance(error, InputError | RunError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Ask for fewer runs, people or --jobs."
    return f"{type(error).__name__}: {error}. This is a bug; TBMODELS_DEBUG=1 shows where."


def _discard_stdout() -> None:
    """Python flushes stdout as it exits, which would fail a second time, and noisily."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
