"""The SQLite file behind a checkpoint. It gives back only results that are as they were saved."""

import hashlib
import io
import sqlite3
import time
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from enum import Enum, auto
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tbmodels.advice import advise
from tbmodels.core.errors import RunError

Arrays: TypeAlias = Sequence[NDArray[Any]]
Row: TypeAlias = tuple[Any, Any, Any]

SECONDS_BETWEEN_SAVES = 1.0
# SQLite keeps these words in the file's first page, where they mark even a broken file as ours.
TASKS_TABLE = "done (stage, task, result, PRIMARY KEY (stage, task))"
FIRST_PAGE_BYTES = 1 << 16
SEAL_START, SEAL_BYTES = b"seal", 36
# What SQLite's own module raises for a broken page, or for text that is no longer UTF-8.
DAMAGE = (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError)


class Holder(Enum):
    """Whose work a file holds."""

    NOBODY = auto()
    THIS_JOB = auto()
    ANOTHER_JOB = auto()
    DAMAGED = auto()
    """Some job's, and in need of repair."""
    ANOTHER_PROGRAM = auto()
    UNKNOWN = auto()
    """Damaged beyond recognition, or never ours."""


def holder_of(path: Path, fingerprint: str) -> Holder:
    """Found without changing the file. `fingerprint` is that of this job."""
    if not path.is_file():
        return Holder.ANOTHER_PROGRAM if path.exists() else Holder.NOBODY
    with _explained(path):
        with _reading(path) as database, _until_damage():
            tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            names = {name for (name,) in tables}
            if database.execute("PRAGMA integrity_check(1)").fetchall() == [("ok",)]:
                if names != {"job", "done"}:
                    return Holder.ANOTHER_PROGRAM if names else Holder.NOBODY
                jobs = database.execute("SELECT fingerprint FROM job").fetchall()
                database.execute("SELECT stage, task, result FROM done LIMIT 0")
                return Holder.THIS_JOB if jobs == [(fingerprint,)] else Holder.ANOTHER_JOB
        with path.open("rb") as stream:
            is_ours = TASKS_TABLE.encode() in stream.read(FIRST_PAGE_BYTES)
            stream.seek(0)
            blocks = iter(lambda: stream.read(FIRST_PAGE_BYTES), b"")
            is_ours = is_ours or not any(block.strip(b"\0") for block in blocks)
    return Holder.DAMAGED if is_ours else Holder.UNKNOWN


class TaskStore:
    """It replaces what `path` holds unless that is this job's, so ask `holder_of` first."""

    def __init__(self, path: Path, fingerprint: str) -> None:
        self._path, self._fingerprint = path, fingerprint
        self._saved_at = time.monotonic()
        holder = holder_of(path, fingerprint)
        with _explained(path):
            rescued = self._rescued() if holder is Holder.DAMAGED else []
            if holder is not Holder.THIS_JOB:
                path.unlink(missing_ok=True)
            self._database = database = sqlite3.connect(path, timeout=1)
            # Held to the end, which keeps out even a release that does not lock the folder.
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
            database.execute("CREATE TABLE IF NOT EXISTS job (fingerprint PRIMARY KEY)")
            database.execute(f"CREATE TABLE IF NOT EXISTS {TASKS_TABLE}")
            database.execute("INSERT OR IGNORE INTO job VALUES (?)", (fingerprint,))
            database.executemany("INSERT OR REPLACE INTO done VALUES (?, ?, ?)", rescued)
            database.commit()
            rows = database.execute("SELECT stage, task, CAST(result AS BLOB) FROM done")
            is_sound = {row[:2]: self._is_sealed(row) or _is_whole_zip(row[2]) for row in rows}
        self.finished = frozenset(key for key, sound in is_sound.items() if sound)
        """The stage and number of each task that was finished when the file was opened."""
        if holder is Holder.DAMAGED or len(self.finished) < len(is_sound):
            advise("damaged-checkpoint", path=path)

    def load(self, stage: int, task: int) -> Arrays:
        with _explained(self._path):
            query = "SELECT CAST(result AS BLOB) FROM done WHERE stage = ? AND task = ?"
            (saved,) = self._database.execute(query, (stage, task)).fetchone()
        packed = saved[SEAL_BYTES:] if saved.startswith(SEAL_START) else saved
        with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
            return list(arrays.values())

    def save(self, stage: int, task: int, result: Arrays) -> None:
        packed = io.BytesIO()
        np.savez(packed, *result)
        row = (stage, task, self._seal(stage, task, packed.getvalue()) + packed.getvalue())
        with _explained(self._path):
            self._database.execute("INSERT OR REPLACE INTO done VALUES (?, ?, ?)", row)
            if time.monotonic() - self._saved_at > SECONDS_BETWEEN_SAVES:
                self._database.commit()
                self._saved_at = time.monotonic()

    def close(self) -> None:
        # An error on its way up matters more than a failure to save the last second's work.
        with closing(self._database), suppress(sqlite3.Error):
            self._database.commit()

    def _seal(self, stage: int, task: int, packed: bytes) -> bytes:
        """It covers whose result this is, so that a row from a broken file can be trusted alone."""
        owner = f"{self._fingerprint} {stage} {task} ".encode()
        return SEAL_START + hashlib.sha256(owner + packed).digest()

    def _is_sealed(self, row: Row) -> bool:
        stage, task, saved = row
        return bool(saved) and saved[:SEAL_BYTES] == self._seal(stage, task, saved[SEAL_BYTES:])

    def _rescued(self) -> list[Row]:
        """The sound rows before the first broken page, and after the last."""
        rows: dict[tuple[int, int], Row] = {}
        for order in ("ASC", "DESC"):
            query = f"SELECT stage, task, CAST(result AS BLOB) FROM done ORDER BY rowid {order}"
            with _reading(self._path) as database, _until_damage():
                # Otherwise SQLite reads nothing of a file that was cut short.
                database.execute("PRAGMA writable_schema = ON")
                for row in filter(self._is_sealed, database.execute(query)):
                    rows[row[:2]] = row
        return list(rows.values())


def _is_whole_zip(saved: bytes | None) -> bool:
    """A format-1 row has no seal, and only the checksums of its zip archive."""
    if not saved or not saved.startswith(b"PK"):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(saved)) as archive:
            return archive.testzip() is None
    except Exception:  # zipfile passes on whatever a broken header leads to
        return False


def _reading(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(path, timeout=1))


@contextmanager
def _until_damage() -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        # These say nothing about the file's content, which must then be left alone.
        cause = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if cause.startswith(("BUSY", "IOERR", "CANTOPEN", "FULL", "READONLY")):
            raise


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        cause = getattr(error, "sqlite_errorname", "")
        if cause == "SQLITE_BUSY":
            problem = "another command is using it. Wait, or use another --out."
        elif cause.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            problem = "it was damaged while in use. Run the same command again, which repairs it."
        else:
            problem = (
                f"progress could not be saved ({error}). Free some disk space, or mend the "
                "file's permissions; the same command then resumes."
            )
        raise RunError(f"{path}: {problem}") from None
