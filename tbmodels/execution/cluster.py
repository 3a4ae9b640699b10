"""A connection to a Dask scheduler."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, Self

from tbmodels.core.errors import InputError, RunError

CONNECT_SECONDS = 10
RECOUNT_SECONDS = 5

log = logging.getLogger("tbmodels")


class Cluster:
    """Dask runs a task again by itself when the worker that had it is lost."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._threads, self._counted_at = 1, -float("inf")

    def __enter__(self) -> Self:
        try:
            from distributed import Client
            from distributed.comm import get_address_host
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install tbmodels with its `cluster` extra, here and on "
                "the workers."
            ) from None
        try:
            # A client that is given a malformed address hangs when it is discarded.
            get_address_host(self._address)
            self._client = Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"--scheduler {self._address}: {error}. Write it as tcp://HOST:PORT."
            ) from None
        except OSError:
            raise RunError(
                f"--scheduler {self._address}: no Dask scheduler answered. Check that it is "
                "running, and its address."
            ) from None
        if not self._client.nthreads():
            log.warning("The scheduler has no workers yet. Waiting for them.")
        return self

    def __exit__(self, *error: Any) -> None:
        self._client.close()

    def threads(self) -> int:
        """Counted again now and then, because a queueing system adds workers as it can."""
        if time.monotonic() - self._counted_at > RECOUNT_SECONDS:
            self._threads = max(1, sum(self._ask(self._client.nthreads).values()))
            self._counted_at = time.monotonic()
        return self._threads

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any:
        # Wrapped, so that Dask does not search the task for collections of its own.
        return self._ask(lambda: self._client.submit(_Call(function, task), pure=False))

    def result(self, future: Any) -> Any:
        return self._ask(future.result)

    def _ask(self, request: Callable[[], Any]) -> Any:
        from distributed import KilledWorker

        try:
            return request()
        except Exception as error:
            # A client that has lost its scheduler raises types that differ between versions.
            is_lost = self._client.status != "running"
            if not is_lost and not isinstance(
                error, CancelledError | KilledWorker | OSError | ImportError
            ):
                raise
            raise RunError(
                f"--scheduler {self._address}: the cluster could not finish a task "
                f"({type(error).__name__}: {error}). Check that it is up, and that its workers "
                "have this tbmodels and the model; then run the same command again."
            ) from None


class _Call:
    __name__ = "tbmodels"

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.function, self.task = function, task

    def __call__(self) -> Any:
        return self.function(self.task)
