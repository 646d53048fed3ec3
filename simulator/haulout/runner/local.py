"""Worker processes on this machine.

Where it is safe they are forked, and so start at once with the imports and compiled kernels of the parent.
Otherwise they are fresh interpreters, which load kernels from the cache that the parent has just filled.
Neither kind imports the user's script, so it needs no `__main__` guard. The standard library's pools do
import it, give up on all work when one worker dies, and can outlive a parent that is killed.
"""

import gc
import json
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import cloudpickle

from haulout.runner.work import Chunk, Done, Job, Lost
from haulout.runner.worker import serve

_START = (
    "import json, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = json.loads(sys.argv[1]); from haulout.runner.worker import main; main()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    """The cores that this process may use, within any limit set by a batch system or container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, -(-quota // period))
    return cores


def can_fork() -> bool:
    """Another thread, such as a notebook's, may hold a lock that the child would wait on for ever."""
    return sys.platform == "linux" and threading.active_count() == 1 and os.path.isdir("/proc/self/fd")


class _Worker:
    def __init__(self, inherited: Job | None = None, quiet: bool = False) -> None:
        self.chunks: deque[Chunk] = deque()
        self.job_name = inherited.name if inherited else ""
        self._process = None
        self.inbox: IO[bytes]
        self.outbox: IO[bytes]
        if inherited:
            self._fork(inherited, quiet)
            return
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )
        assert self._process.stdin and self._process.stdout
        self.inbox, self.outbox = self._process.stdin, self._process.stdout

    def _fork(self, job: Job, quiet: bool) -> None:
        (child_in, inbox), (outbox, child_out) = os.pipe(), os.pipe()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about threads, which can_fork has judged
            self._pid = os.fork()
        if self._pid == 0:
            try:
                gc.freeze()
                _release_files(keep={1, 2, child_in, child_out})
                os.dup2(2, 1)
                sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)
                os.environ.update(_ONE_THREAD)
                if quiet:  # the first worker gives notices, such as of compiling, for all
                    logging.disable(logging.INFO)
                serve(os.fdopen(child_in, "rb"), os.fdopen(child_out, "wb"), job)
            finally:
                os._exit(1)
        os.close(child_in)
        os.close(child_out)
        self.inbox, self.outbox = os.fdopen(inbox, "wb"), os.fdopen(outbox, "rb")

    def listen(self, events: "queue.SimpleQueue[Any]") -> None:
        def forward() -> None:
            with self.outbox, suppress(Exception):
                while True:
                    events.put((self, pickle.load(self.outbox)))
            events.put((self, None))

        self._listener = threading.Thread(target=forward, daemon=True)
        self._listener.start()

    def send(self, job: Job, chunk: Chunk) -> None:
        message = (job.packed if job.name != self.job_name else b"", list(chunk), cloudpickle.dumps(chunk))
        self.job_name = job.name
        self.chunks.append(chunk)
        with suppress(OSError):  # the listener reports its death
            pickle.dump(message, self.inbox)
            self.inbox.flush()

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        else:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)
        with suppress(OSError):
            self.inbox.close()
        self._listener.join(timeout=1)


def _release_files(keep: set[int]) -> None:
    """Let go of the parent's locks, results file and pipes, while keeping their numbers taken."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in {int(name) for name in os.listdir("/proc/self/fd")} - keep - {nothing}:
        os.dup2(nothing, descriptor)


class LocalPool:
    """With `inherited`, the workers are forked and already have that job."""

    def __init__(self, size: int, inherited: Job | None) -> None:
        self.size = size
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._lost: deque[Lost] = deque()
        self._workers = [_Worker(inherited, quiet=number > 0) for number in range(size)]
        for worker in self._workers:  # threads start only after the last fork
            worker.listen(self._events)

    def submit(self, job: Job, chunk: Chunk) -> None:
        min(self._workers, key=lambda worker: len(worker.chunks)).send(job, chunk)

    def collect(self) -> Done | Lost:
        while not self._lost:
            try:
                worker, done = self._events.get(timeout=0.5)  # on Windows, Ctrl-C cannot end a longer wait
            except queue.Empty:
                continue
            if done is not None:
                worker.chunks.popleft()
                return done
            self._lost += (Lost(chunk, suspect=place == 0) for place, chunk in enumerate(worker.chunks))
            self._workers.remove(worker)
            worker.stop()
            self._workers.append(_Worker())
            self._workers[-1].listen(self._events)
        return self._lost.popleft()

    def close(self) -> None:
        while self._workers:
            self._workers.pop().stop()
