"""The workers of a Dask cluster, which itself gives a dead worker's batches to another."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from importlib.util import find_spec

from turbogen.gen.sweep.tally import Batch
from turbogen.gen.sweep.workers import Workers, count_batch, model_fingerprint
from turbogen.sim.measure.error_rate import ErrorCount
from turbogen.spec.errors import JobError, RequestError
from turbogen.tb.simulators.tools import MissingToolError

_SECONDS_BETWEEN_COUNTS = 2  # of the workers, which may come and go


class Cluster(Workers):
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
