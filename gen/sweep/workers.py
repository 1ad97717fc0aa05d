"""The workers that count batches: this process, a pool of processes, or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from multiprocessing.connection import Connection
from pathlib import Path

from turbogen import sim, spec
from turbogen.gen.measure.trial import noise_fingerprint
from turbogen.gen.sweep.tally import Batch
from turbogen.sim.cache import digest
from turbogen.sim.measure.error_rate import ErrorCount
from turbogen.spec.errors import JobError, RequestError
from turbogen.tb.simulators.tools import MissingToolError

_MOST_DEATHS = 3
_SECONDS_BETWEEN_COUNTS = 2  # of the workers, which may come and go


def count_batch(batch: Batch, model: str) -> ErrorCount:
    """`model` is the fingerprint of the one that is wanted: a cluster's worker may have another."""
    if model != model_fingerprint():
        raise JobError("a worker has another version of turbogen or NumPy; install the same on all")
    return batch.trial.count(batch.blocks, batch.number)


@cache
def model_fingerprint() -> str:
    """A digest of the model's source and of NumPy's random numbers. It is never stored."""
    paths = [path for each in (sim, spec) for path in sorted(Path(each.__path__[0]).rglob("*"))]
    texts = [path.read_text(encoding="utf-8") for path in paths if path.suffix in (".py", ".cpp")]
    return digest([*texts, noise_fingerprint()])


def processor_cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Counts each batch at once, in this process. Its subclasses count elsewhere."""

    def capacity(self) -> int:
        """How many batches should be under way."""
        return 1

    def submit(self, batch: Batch) -> Future[ErrorCount]:
        future: Future[ErrorCount] = Future()
        future.set_result(batch.trial.count(batch.blocks, batch.number))
        return future

    def collect(self, future: Future[ErrorCount]) -> ErrorCount | None:
        """A finished batch's count, or None if it was lost and should be submitted again."""
        return future.result()

    def close(self) -> None:
        """Abandon whatever is under way."""


class Processes(Workers):
    """A process pool. It is replaced if a worker dies, and ends even if this process is killed."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._deaths = jobs, 0
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._held_end = self._context.Pipe(duplex=False)
        self._pool = self._start()

    def capacity(self) -> int:
        return self._jobs

    def submit(self, batch: Batch) -> Future[ErrorCount]:
        while True:
            # While it breaks, the pool may still start a process on pipes that it has just closed.
            with suppress(BrokenProcessPool, OSError, ValueError):
                return self._pool.submit(count_batch, batch, model_fingerprint())
            self._deaths += 1
            if self._deaths == _MOST_DEATHS:
                raise JobError("the worker processes keep dying; if memory is short, lower --jobs")
            self._pool.shutdown()
            self._pool = self._start()

    def collect(self, future: Future[ErrorCount]) -> ErrorCount | None:
        if isinstance(future.exception(), BrokenProcessPool):
            return None
        self._deaths = 0
        return future.result()

    def close(self) -> None:
        self._held_end.close()
        self._pool.shutdown()
        self._lifeline.close()

    def _start(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self._jobs, self._context, _follow_parent, (self._lifeline,))


def _follow_parent(lifeline: Connection) -> None:
    def exit_once_cut() -> None:
        with suppress(OSError):
            lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process; one answers it
    threading.Thread(target=exit_once_cut, daemon=True).start()


def local_workers(jobs: int) -> Workers:
    return Processes(jobs) if jobs > 1 else Workers()


class Cluster(Workers):
    """A Dask cluster, which itself gives a dead worker's batches to another."""

    def __init__(self, address: str, announce: Callable[[str], object]) -> None:
        if not find_spec("distributed"):
            raise MissingToolError(
                "--scheduler needs Dask; get it with `pip install 'distributed>=2025.1'`"
            )
        from distributed import Client

        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        self._address, self._announce = address, announce
        self._threads, self._counted_at = -1, -float("inf")
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise RequestError(
                f"--scheduler {address} must be a running Dask scheduler, as tcp://HOST:PORT "
                f"({_first_line(error)})"
            ) from None
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        """Two batches a thread, so that none waits for the network."""
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            with self._explaining():
                threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                self._announce(f"{self._address} has no worker; waiting for one")
            self._threads, self._counted_at = threads, time.monotonic()
        return max(1, 2 * self._threads)

    def submit(self, batch: Batch) -> Future[ErrorCount]:
        with self._explaining():
            return self._executor.submit(count_batch, batch, model_fingerprint())

    def collect(self, future: Future[ErrorCount]) -> ErrorCount:
        with self._explaining():
            return future.result()

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (JobError, RequestError):
            raise
        except Exception as error:  # Dask passes on whatever a scheduler or a worker has raised
            raise JobError(
                f"the cluster at {self._address} failed ({_first_line(error)}); its scheduler and "
                "workers must stay up, and have this version of turbogen"
            ) from None


def _first_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200]
