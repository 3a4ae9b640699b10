"""Keeping each finished task, so that an interrupted job resumes where it stopped.

A job is a fixed sequence of stages, each a list of tasks whose results are arrays. On resuming,
the job runs again from the top, and finished tasks are answered from an SQLite file. The methods
thus save no state of their own, and a resumed job cannot differ from an unbroken one.
"""

import io
import logging
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from tbmodels.core.errors import NoFitError, RunError
from tbmodels.execution.workers import Workers

Task = TypeVar("Task")
Arrays: TypeAlias = Sequence[NDArray[Any]]

SECONDS_BETWEEN_SAVES = 1.0

log = logging.getLogger("tbmodels")


class Checkpoint:
    """Without a path, nothing is kept. The file is removed when the block ends well."""

    def __init__(self, workers: Workers, path: Path | None, fingerprint: str) -> None:
        self._workers, self._path, self._fingerprint = workers, path, fingerprint
        self._stages, self._saved_at = 0, time.monotonic()

    @staticmethod
    def belongs_to(path: Path, fingerprint: str) -> bool:
        """Whether a file is a checkpoint of this job, or was stopped before it held anything."""
        if not path.is_file():
            return False
        with _explained(path), closing(sqlite3.connect(path, timeout=1)) as database:
            try:
                if not database.execute("SELECT name FROM sqlite_master").fetchall():
                    return not any(path.parent.glob("*.json"))
                return database.execute("SELECT * FROM job").fetchall() == [(fingerprint,)]
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorname == "SQLITE_BUSY":
                    raise
                return False

    def __enter__(self) -> Self:
        if self._path is None:
            self._database = None
            return self
        if not self.belongs_to(self._path, self._fingerprint):
            self._path.unlink(missing_ok=True)
        with _explained(self._path):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._database = database = sqlite3.connect(self._path, timeout=1)
            # The lock is held to the end, which keeps a second command out of the folder.
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
            database.execute("CREATE TABLE IF NOT EXISTS job (fingerprint PRIMARY KEY)")
            database.execute(
                "CREATE TABLE IF NOT EXISTS done (stage, task, result, PRIMARY KEY (stage, task))"
            )
            database.execute("INSERT OR IGNORE INTO job VALUES (?)", (self._fingerprint,))
            database.commit()
            if finished := database.execute("SELECT count(*) FROM done").fetchone()[0]:
                log.info("Resuming from %s, which holds %d finished tasks.", self._path, finished)
        return self

    def __exit__(self, error_type: type[BaseException] | None, *error: Any) -> None:
        if self._database and self._path:
            # The error on its way up matters more than a failure to save the last second's work.
            with closing(self._database), suppress(sqlite3.Error):
                self._database.commit()
            if error_type is None or issubclass(error_type, NoFitError):
                self._path.unlink()

    def map(
        self, label: str, function: Callable[[Task], Arrays], tasks: Sequence[Task]
    ) -> Iterator[Arrays]:
        self._stages += 1
        yield from self.map_stage(self._stages, label, function, tasks)

    def map_stage(
        self, stage: int, label: str, function: Callable[[Task], Arrays], tasks: Sequence[Task]
    ) -> Iterator[Arrays]:
        """`map` numbers its stages from 1, as saved checkpoints have them. Stage 0 is free."""
        done = 0
        while done < len(tasks) and (saved := self._load(stage, done)) is not None:
            yield saved
            done += 1
        for result in self._workers.map(function, tasks[done:], label, len(tasks) - done):
            self._save(stage, done, result)
            yield result
            done += 1

    def _load(self, stage: int, task: int) -> Arrays | None:
        if self._database is None:
            return None
        with _explained(self._path):
            query = "SELECT result FROM done WHERE stage = ? AND task = ?"
            row = self._database.execute(query, (stage, task)).fetchone()
        if row is None:
            return None
        with np.load(io.BytesIO(row[0]), allow_pickle=False) as arrays:
            return list(arrays.values())

    def _save(self, stage: int, task: int, result: Arrays) -> None:
        if self._database is None:
            return
        packed = io.BytesIO()
        np.savez(packed, *result)
        with _explained(self._path):
            self._database.execute(
                "INSERT INTO done VALUES (?, ?, ?)", (stage, task, packed.getvalue())
            )
            if time.monotonic() - self._saved_at > SECONDS_BETWEEN_SAVES:
                self._database.commit()
                self._saved_at = time.monotonic()


@contextmanager
def _explained(path: Path | None) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise RunError(
                f"{path}: another command is using it. Wait, or use another --out."
            ) from None
        raise RunError(
            f"{path}: progress could not be saved ({error}). Free some disk space; the same "
            "command then resumes."
        ) from None
