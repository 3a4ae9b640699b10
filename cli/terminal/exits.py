"""Turning what goes wrong in a command into a message and an exit code."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from tbmodels.core.errors import InputError, RunError

from .progress import Messenger
from .stderr import say

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


@contextmanager
def as_command(quiet: bool = False, after_interrupt: str = "") -> Iterator[Messenger]:
    """Run a command's body, showing its notes, warnings and progress."""
    messenger, log = Messenger(quiet), logging.getLogger("tbmodels")
    log.addHandler(messenger)
    log.setLevel(logging.INFO)
    try:
        try:
            yield messenger
            sys.stdout.flush()
        finally:
            messenger.clear()
            log.removeHandler(messenger)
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
        messenger.say(f"Error: {_explained(error)}")
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None


def _explained(error: Exception) -> str:
    if isinstance(error, InputError | RunError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Ask for fewer runs, people or --jobs."
    return f"{type(error).__name__}: {error}. This is a bug; TBMODELS_DEBUG=1 shows where."


def _discard_stdout() -> None:
    """Python flushes stdout as it exits, which would fail a second time, and noisily."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
