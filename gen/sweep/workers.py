"""Who counts the batches on this machine: a pool of processes, or this process itself."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Protocol

from turbogen.gen.sweep.batch import Batch, count_batch, model_fingerprint
from turbogen.sim.measure.error_rate import ErrorCount
from turbogen.spec.errors import JobError

_MOST_DEATHS = 3


class Workers(Protocol):
    def capacity(self) -> int:
        """How many batches should be under way."""

    def submit(self, batch: Batch) -> Future[ErrorCount]: ...

    def collect(self, future: Future[ErrorCount]) -> ErrorCount | None:
        """A finished batch's count, or None if it was lost and should be submitted again."""

    def close(self) -> None:
        """Abandon whatever is under way."""


def processor_cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ThisProcess:
    def capacity(self) -> int:
        return 1

    def submit(self, batch: Batch) -> Future[ErrorCount]:
        future: Future[ErrorCount] = Future()
        future.set_result(count_batch(batch, model_fingerprint()))
        return future

    def collect(self, future: Future[ErrorCount]) -> ErrorCount:
        return future.result()

    def close(self) -> None:
        pass


class Processes:
    """If one dies, the pool starts afresh. They end with this process, even if it is killed."""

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
