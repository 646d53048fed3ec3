"""Workers behind a Dask scheduler. Tasks and results travel over its connections, so no files are shared."""

import functools
import logging
import os
import pickle
import queue
import tempfile
import time
import uuid
from pathlib import Path
from typing import Any

import cloudpickle

import haulout
from haulout.runner.work import Chunk, Done, Job, Lost, RunFailed, failure_of, perform
from sealstats.errors import InputError

log = logging.getLogger(__name__)

CONNECT_SECONDS = 15
_LOOK_SECONDS = 5.0


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. Install haulout with its `cluster` extra.") from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}). Give the address that "
                "the scheduler printed when it started, such as tcp://127.0.0.1:8786."
            ) from None
        self._address = address
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._chunks: dict[Any, Chunk] = {}
        self._job: tuple[str, Any] = ("", None)
        self._threads, self._looked = -1, -_LOOK_SECONDS

    @property
    def size(self) -> int:
        """Workers come and go as a batch system starts and ends their jobs."""
        if time.monotonic() - self._looked > _LOOK_SECONDS:
            self._check_connection()
            before, self._threads = self._threads, sum(self._client.nthreads().values())
            self._looked = time.monotonic()
            if before and not self._threads:
                log.warning("The scheduler at %s has no workers. Waiting for some to join.", self._address)
        return max(self._threads, 1)

    def submit(self, job: Job, chunk: Chunk) -> None:
        self._check_connection()
        if self._job[0] != job.name:
            # A task, and not scattered data, so that the scheduler can make it again if its holder dies.
            self._job = job.name, self._client.submit(bytes, job.packed, key=f"study-{job.name}")
        future = self._client.submit(
            _entry(),
            haulout.__version__,
            self._job[1],
            cloudpickle.dumps(chunk),
            key=f"runs-{uuid.uuid4().hex}",
            priority=-min(chunk),
        )
        self._chunks[future] = chunk
        future.add_done_callback(self._events.put)

    def collect(self) -> Done | Lost:
        from distributed import KilledWorker

        while True:
            try:
                future = self._events.get(timeout=_LOOK_SECONDS)
                break
            except queue.Empty:
                _ = self.size
        chunk = self._chunks.pop(future)
        try:
            # The wait is bounded, because a result that died with its worker is computed again.
            return future.result(timeout=60)
        except KilledWorker:
            return Lost(chunk)
        except TimeoutError:
            return Lost(chunk, suspect=False)
        except ImportError as error:
            raise InputError(f"--scheduler {self._address}: {error}") from None
        except Exception as error:
            self._check_connection(lost=future.cancelled())
            return Done(dict.fromkeys(chunk, failure_of(error)))
        finally:
            future.release()

    def _check_connection(self, lost: bool = False) -> None:
        if lost or self._client.status != "running":
            raise RunFailed(
                f"The scheduler at {self._address} has stopped or cannot be reached. Start it again, "
                "and repeat the command with --resume."
            )

    def close(self) -> None:
        self._client.close()


def _entry() -> Any:
    """A function that is sent whole, so that the scheduler itself need not have haulout installed."""

    def run_chunk(version: str, packed: bytes, tasks: bytes) -> Any:
        import importlib

        try:
            theirs = importlib.import_module("haulout").__version__
        except ImportError:
            theirs = "no haulout"
        if theirs != version:
            raise ImportError(
                f"a worker has {theirs}, not haulout {version}. Install the same version on all."
            )
        return importlib.import_module("haulout.runner.cluster").on_worker(packed, tasks)

    return run_chunk


def on_worker(packed: bytes, tasks: bytes) -> Done:
    return perform(_prepared(packed), pickle.loads(tasks), threaded=True)


@functools.lru_cache(maxsize=2)
def _prepared(packed: bytes) -> Job:
    """On a machine with no cached kernels, one worker compiles them while the others wait for the cache."""
    import filelock

    function, warm_up = pickle.loads(packed)
    if warm_up:
        user = os.getuid() if hasattr(os, "getuid") else "user"
        try:
            with filelock.FileLock(Path(tempfile.gettempdir()) / f"haulout-compile-{user}.lock", timeout=120):
                warm_up()
        except OSError:
            warm_up()
    return Job(function)
