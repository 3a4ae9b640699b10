"""Keeping each finished task, so that an interrupted job resumes where it stopped.

A job is a fixed sequence of stages, each a list of tasks whose results are arrays. On resuming,
the job runs again from the top, and finished tasks are answered from an SQLite file. The methods
thus save no state of their own, and a resumed job cannot differ from an unbroken one.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

from tbmodels.advice import advise
from tbmodels.core.errors import NoFitError
from tbmodels.execution.task_store import Arrays, TaskStore
from tbmodels.execution.workers import Workers

Task = TypeVar("Task")

# Tasks that format 1 did not have are numbered from here, so that its results never answer them.
FIRST_NEW_STAGE = 1_000_000_000
# Releases before 0.3 ran priors and targets as they were written, so their arrays differ in order.
FIRST_REORDERED_STAGE = 2_000_000_000


class Checkpoint:
    """Without a path, nothing is kept. The file is removed when the block ends well."""

    def __init__(
        self, workers: Workers, path: Path | None, fingerprint: str, is_reordered: bool = False
    ) -> None:
        self._workers, self._path, self._fingerprint = workers, path, fingerprint
        self._stages = self.free_stage = FIRST_REORDERED_STAGE if is_reordered else 0

    def __enter__(self) -> Self:
        self._store = TaskStore(self._path, self._fingerprint) if self._path else None
        if self._store and (finished := len(self._store.finished)):
            advise("resuming", path=self._path, tasks=finished)
        return self

    def __exit__(self, error_type: type[BaseException] | None, *error: Any) -> None:
        if self._store and self._path:
            self._store.close()
            if error_type is None or issubclass(error_type, NoFitError):
                self._path.unlink(missing_ok=True)

    def leave_format_1(self) -> None:
        """The stages from here on are not those of a checkpoint in format 1."""
        self._stages = max(self._stages, FIRST_NEW_STAGE)

    def kept(self, label: str, compute: Callable[[], Arrays]) -> Arrays:
        """A stage of one task, which runs in this process even if the workers are elsewhere."""
        self._stages += 1
        if self._store and (self._stages, 0) in self._store.finished:
            return self._store.load(self._stages, 0)

        def computed_and_saved() -> Arrays:
            result = compute()
            if self._store:
                self._store.save(self._stages, 0, result)
            return result

        return self._workers.here(computed_and_saved, label)

    def map(
        self, label: str, function: Callable[[Task], Arrays], tasks: Sequence[Task]
    ) -> Iterator[Arrays]:
        """As `Workers.map`, as the next stage. Only the tasks that were not finished are run."""
        self._stages += 1
        yield from self.map_stage(self._stages, label, function, tasks)

    def map_stage(
        self, stage: int, label: str, function: Callable[[Task], Arrays], tasks: Sequence[Task]
    ) -> Iterator[Arrays]:
        """`map` numbers its stages as saved checkpoints have them, from after `free_stage`."""
        store = self._store
        if store is None:
            yield from self._workers.map(function, tasks, label, len(tasks))
            return
        left = [task for number, task in enumerate(tasks) if (stage, number) not in store.finished]
        results = self._workers.map(function, left, label, len(left))
        for number in range(len(tasks)):
            if (stage, number) in store.finished:
                yield store.load(stage, number)
            else:
                result = next(results)
                store.save(stage, number, result)
                yield result
        yield from results  # has none left, and reports that the stage is done
