"""A connection to a Dask scheduler."""

import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, Self

from tbmodels.advice import advise
from tbmodels.core.errors import InputError, MachineError, RunError
from tbmodels.execution.identity import PACKAGE, UPGRADED, code_here, library_versions

CONNECT_SECONDS = 10
RECOUNT_SECONDS = 5


class Cluster:
    """Dask runs a task again by itself when the worker that had it is lost."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._threads, self._counted_at = 1, -float("inf")
        self._job = uuid.uuid4().hex
        self._code = code_here(self._job)
        self._other_versions: set[tuple[str, str]] = set()
        if UPGRADED in self._code.values():
            raise MachineError(
                f"--scheduler {address}: the files of {PACKAGE} or of the model have changed since "
                "this program imported them, so workers cannot be checked against it. Restart it."
            )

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
            advise("waiting-for-workers")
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
        from cloudpickle import dumps

        # As bytes, so that neither the scheduler nor an unchecked worker unpacks it.
        sent = (self._job, self._code, dumps((function, task)))
        return self._ask(lambda: self._client.submit(_worker_entry(), *sent, pure=False))

    def result(self, future: Any) -> Any:
        worker, refusal, answer = self._ask(future.result)
        if refusal:
            raise MachineError(
                f"--scheduler {self._address}: the worker {worker} failed. {refusal}"
            )
        result, versions = answer
        for name, ours in library_versions().items():
            if (theirs := versions[name]) != ours and (name, theirs) not in self._other_versions:
                self._other_versions.add((name, theirs))
                advise("worker-library", worker=worker, library=name, theirs=theirs, ours=ours)
        return result

    def _ask(self, request: Callable[[], Any]) -> Any:
        from distributed import KilledWorker

        try:
            return request()
        except Exception as error:
            # A client that has lost its scheduler raises types that differ between versions.
            of_cluster = CancelledError | KilledWorker | OSError | ImportError
            if self._client.status == "running" and not isinstance(error, of_cluster):
                raise
            raise RunError(
                f"--scheduler {self._address}: the cluster could not finish a task "
                f"({type(error).__name__}: {error}). Check that it is up, and that its workers "
                "have this tbmodels and the model; then run the same command again."
            ) from None


def _worker_entry() -> Callable[[str, Any, bytes], Any]:
    """A local function is sent with its code, so it runs even where tbmodels is old or absent."""

    def tbmodels(job: str, code: Any, packed: bytes) -> Any:
        from distributed import get_worker

        worker = get_worker().address
        try:
            from tbmodels.core.errors import CompilerOffError, MachineError
            from tbmodels.execution.identity import run_checked
        except Exception as error:
            refusal = f"It has another tbmodels, or none that works ({error}). "
            return worker, f"{refusal}Install the same one on every worker, and restart them.", None
        try:
            return worker, "", run_checked(job, code, packed)
        except (MachineError, CompilerOffError) as error:
            return worker, str(error), None

    return tbmodels
