"""One way to run tasks, on this machine's threads or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from typing import Any, Self, TypeAlias, TypeVar

from tbmodels.core.errors import InputError
from tbmodels.execution.cluster import Cluster
from tbmodels.execution.faults import run_task

Task = TypeVar("Task")
Result = TypeVar("Result")

# Called with what is being done, the tasks finished, and the tasks in all.
Progress: TypeAlias = Callable[[str, int, int], None]

MOST_JOBS = 1024
# Enough tasks in hand to keep workers busy, and few enough that memory stays flat.
TASKS_AHEAD_PER_WORKER = 4


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Runs tasks in parallel, and returns results in order so that parallelism changes none."""

    def __init__(
        self,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        if jobs is not None and not 1 <= jobs <= MOST_JOBS:
            raise InputError(f"--jobs: must be between 1 and {MOST_JOBS}, not {jobs}.")
        self._jobs = jobs or _available_cores()
        self._scheduler = scheduler
        self._progress = progress or (lambda stage, done, total: None)
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler:
            self._cluster: Cluster | None = self._cleanup.enter_context(Cluster(self._scheduler))
        else:
            self._cluster = None
            self._threads = ThreadPoolExecutor(self._jobs, "tbmodels")
            # After Ctrl-C or an error, tasks under way are abandoned, not waited for.
            self._cleanup.callback(self._threads.shutdown, wait=False, cancel_futures=True)
        return self

    def __exit__(self, *error: Any) -> None:
        self._cleanup.close()

    def local_tasks(self, tasks: int = MOST_JOBS) -> int:
        """How many of this many tasks would be under way on this machine at once."""
        return 0 if self._scheduler else min(self._jobs, tasks)

    def here(self, compute: Callable[[], Result], stage: str) -> Result:
        """One task in this thread, which is shown as progress like any other."""
        self._progress(stage, 0, 1)
        result = compute()
        self._progress(stage, 1, 1)
        return result

    def _submit(self, function: Callable[[Task], Result], task: Task) -> Any:
        if self._cluster:
            return self._cluster.submit(function, task)
        # In the caller's context, so that its command keeps any warning.
        return self._threads.submit(copy_context().run, lambda: run_task(function, task))

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], stage: str, total: int
    ) -> Iterator[Result]:
        """Each task's result, in order. `stage` and `total` are for showing progress."""
        pending: deque[Any] = deque()
        remaining, done = iter(tasks), 0
        self._progress(stage, done, total)
        while True:
            width = self._cluster.threads() if self._cluster else self._jobs
            for task in remaining:
                pending.append(self._submit(function, task))
                if len(pending) >= TASKS_AHEAD_PER_WORKER * width:
                    break
            if not pending:
                return
            future = pending.popleft()
            yield self._cluster.result(future) if self._cluster else future.result()
            done += 1
            self._progress(stage, done, total)
