"""What goes to stderr while a command runs."""

import logging
import sys
import time
from datetime import timedelta
from typing import TYPE_CHECKING

from tbmodels.advice import STATUS
from tbmodels.advice.giving import Collection

from . import stderr
from .advice import line_of, warning_lines

if TYPE_CHECKING:
    from rich.progress import Progress

# In a log file, a line this often stands in for the bar.
SECONDS_BETWEEN_LINES = 30
# Someone with this long to wait is shown the warnings early too, and may want to stop.
LONG_WAIT_SECONDS = 300


class Messenger(logging.Handler):
    """Shows progress and status. Call it as the `progress` of a Python function."""

    def __init__(self, quiet: bool, collection: Collection) -> None:
        super().__init__()
        self._quiet, self._collection = quiet, collection
        self._bar: Progress | None = None
        self._said: set[str] = set()
        self._stage = ""
        self._stage_start = self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        """Show a status at once. Other advice waits for the answer."""
        advice = getattr(record, "advice", None)
        if advice and advice.level == STATUS and not self._quiet:
            self._say_once(line_of(advice))

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.say(message)

    def say(self, message: str) -> None:
        if self._bar:
            self._bar.console.out(stderr.fitted(message), highlight=False)
        else:
            stderr.say(message)

    def __call__(self, stage: str, done: int, total: int) -> None:
        if self._quiet:
            return
        now = time.monotonic()
        if stage != self._stage or done == 0:
            self.clear()
            self._stage, self._stage_start = stage, now
        seconds_left = (now - self._stage_start) * (total - done) / done if done else 0
        if sys.stderr.isatty():
            self._bar = self._bar or _new_bar(stage, total)
            self._bar.update(self._bar.task_ids[0], completed=done)
            # The first tasks may have waited for the compiler, so they are no guide.
            if seconds_left > LONG_WAIT_SECONDS and done > total / 10:
                for line in warning_lines(self._collection.advice):
                    self._say_once(line)
        elif seconds_left and now - self._last_line > SECONDS_BETWEEN_LINES:
            self.say(
                f"{stage}: {done / total:.0%}, about {timedelta(seconds=round(seconds_left))} left"
            )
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
