"""What goes to stderr while a command runs, and the code that it exits with."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

import typer

from tbmodels.core.errors import InputError, RunError

if TYPE_CHECKING:
    from rich.progress import Progress

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
# In a log file, a line this often stands in for the bar.
SECONDS_BETWEEN_LINES = 30


class Reporter(logging.Handler):
    """Shows notes, warnings and progress. Call it as the `progress` of a Python function."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self._quiet = quiet
        self._bar: Progress | None = None
        self._said: set[str] = set()
        self._stage = ""
        self._stage_start = self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        is_note = record.levelno < logging.WARNING or record.name == "tbmodels.caveats"
        message = f"{'Note' if is_note else 'Warning'}: {record.getMessage()}"
        if not (is_note and self._quiet) and message not in self._said:
            self._said.add(message)
            self.say(message)

    def say(self, message: str) -> None:
        if self._bar:
            self._bar.console.print(message, markup=False, highlight=False, soft_wrap=True)
        else:
            print(message, file=sys.stderr)

    def __call__(self, stage: str, done: int, total: int) -> None:
        if self._quiet:
            return
        now = time.monotonic()
        if stage != self._stage or done == 0:
            self.clear()
            self._stage, self._stage_start = stage, now
        if sys.stderr.isatty():
            self._bar = self._bar or _new_bar(stage, total)
            self._bar.update(self._bar.task_ids[0], completed=done)
        elif done and now - self._last_line > SECONDS_BETWEEN_LINES:
            left = timedelta(seconds=round((now - self._stage_start) * (total - done) / done))
            self.say(f"{stage}: {done / total:.0%}, about {left} left")
            self._last_line = now
        if done == total:
            self.clear()

    def clear(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def _new_bar(stage: str, total: int) -> "Progress":
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("spent,"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task(stage, total=total)
    bar.start()
    return bar


@contextmanager
def reporting(quiet: bool = False, after_interrupt: str = "") -> Iterator[Reporter]:
    """Run a command's body, turning what goes wrong into a message and an exit code."""
    reporter, log = Reporter(quiet), logging.getLogger("tbmodels")
    log.addHandler(reporter)
    log.setLevel(logging.INFO)
    try:
        try:
            yield reporter
            sys.stdout.flush()
        finally:
            reporter.clear()
            log.removeHandler(reporter)
    except BrokenPipeError:
        _discard_stdout()
    except KeyboardInterrupt:
        print(f"Interrupted. {after_interrupt}".strip(), file=sys.stderr, flush=True)
        # A thread in a kernel cannot be stopped, and an ordinary exit would wait for it.
        os._exit(INTERRUPTED)
    except Exception as error:
        if os.environ.get("TBMODELS_DEBUG"):
            raise
        if isinstance(error, OSError):
            _discard_stdout()
        reporter.say(f"Error: {_explained(error)}")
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
