"""Keeping a second command away from the folder or file that one is making.

The operating system holds the lock, and drops it when the process ends in any way. A lock file
that a killed command leaves behind therefore stops nobody.
"""

import errno
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from tbmodels.advice import advise
from tbmodels.core.errors import RunError
from tbmodels.files.writing import writing

LOCK = ".tbmodels.lock"
NO_LOCKS_HERE = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
# So that a colleague can take over the file that someone else's killed command left.
ANYONE_MAY_WRITE = 0o666


def folder_locked(folder: Path) -> AbstractContextManager[None]:
    """Raises RunError at once if another command holds it."""
    return _locked(folder / LOCK, folder)


def file_locked(file: Path) -> AbstractContextManager[None]:
    """As `folder_locked`, with the lock beside the file."""
    return _locked(file.with_name(f".{file.name}{LOCK}"), file)


@contextmanager
def _locked(lock_file: Path, guarded: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(lock_file, blocking=False, mode=ANYONE_MAY_WRITE, fallback_to_soft=False)
    with ExitStack() as cleanup:
        absent = list(takewhile(lambda folder: not folder.exists(), lock_file.parents))
        cleanup.callback(_remove_if_empty, absent)
        with writing(guarded):
            lock_file.parent.mkdir(parents=True, exist_ok=True)
            try:
                cleanup.enter_context(lock)
            except Timeout:
                raise RunError(
                    f"{guarded}: another command is using it. Wait, or use another --out."
                ) from None
            except OSError as error:
                if error.errno not in NO_LOCKS_HERE:
                    raise
                advise("no-locks", path=guarded)
        # While the lock is still held: afterwards the file could be the next command's.
        cleanup.callback(_remove, lock_file)
        yield


def _remove(lock_file: Path) -> None:
    with suppress(OSError):
        lock_file.unlink()


def _remove_if_empty(folders: list[Path]) -> None:
    """A command that fails leaves no folder that it made only to lock."""
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
