"""What every back end does with a chunk of tasks, and the forms in which it reports."""

import functools
import logging
import pickle
import sys
import time
import traceback
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Protocol

import cloudpickle
import threadpoolctl

from haulout.runner.codec import encode
from sealstats.errors import InputError

Chunk = dict[int, Any]  # tasks by their number


class RunFailed(ChildProcessError):
    """A run raised an error, or workers could not do it. The message names its parameters."""


@dataclass(frozen=True)
class Failure:
    """Stands in the place of a result. `parameters` describes the task."""

    cause: str
    bad_input: bool = False
    traceback: str = ""
    parameters: str = ""

    def error(self) -> Exception:
        if self.bad_input:
            return InputError(
                self.cause + (f" This happened with {self.parameters}." * bool(self.parameters))
            )
        which = f"The run with {self.parameters}" if self.parameters else "A run"
        error = RunFailed(f"{which} failed: {self.cause.rstrip('.')}.")
        error.add_note(self.traceback)
        return error


@dataclass
class Done:
    """The outcome of a chunk. `seconds` is the time that its tasks took."""

    results: dict[int, bytes | Failure] = field(default_factory=dict)
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)


@dataclass
class Lost:
    """A chunk whose worker died. `suspect` is false if it was only waiting its turn there."""

    chunk: Chunk
    suspect: bool = True


@dataclass
class Job:
    """The function of one `map`. It travels to each worker once, however many tasks there are."""

    function: Callable[[Any], Any]
    warm_up: Callable[[], Any] | None = None
    name: str = field(default_factory=lambda: uuid.uuid4().hex)

    @functools.cached_property
    def packed(self) -> bytes:
        try:
            return cloudpickle.dumps((self.function, self.warm_up))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"A function cannot be sent to the workers ({error}). Open files and connections inside the "
                "function, or use one worker."
            ) from None

    @staticmethod
    def unpack(packed: bytes) -> "Job":
        job = Job(*pickle.loads(packed))
        if job.warm_up:
            job.warm_up()
        return job


class Pool(Protocol):
    """Workers outside this process."""

    @property
    def size(self) -> int: ...

    def submit(self, job: Job, chunk: Chunk) -> None: ...

    def collect(self) -> Done | Lost:
        """Wait for the next outcome of a submitted chunk."""

    def close(self) -> None: ...


def failure_of(error: BaseException) -> Failure:
    if isinstance(error, InputError):
        return Failure(str(error), bad_input=True)
    cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    cause = ". ".join([cause.rstrip("."), *notes]) if (notes := getattr(error, "__notes__", ())) else cause
    return Failure(cause, traceback="".join(traceback.format_exception(error)))


def perform(job: Job, chunk: Chunk, threaded: bool = False) -> Done:
    """Run the tasks. `threaded` says that other threads of this process may be doing the same."""
    done = Done()
    # Threads in linear algebra would fight the other workers for cores, and reorder its sums.
    with _libraries(len(sys.modules)).limit(limits=1), _collecting(done.warnings, threaded):
        start = time.perf_counter()
        for number, task in chunk.items():
            try:
                done.results[number] = encode(job.function(task))
            except (Exception, SystemExit) as error:
                done.results[number] = failure_of(error)
        done.seconds = time.perf_counter() - start
    return done


@functools.lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> Any:
    """Finding the libraries is slow, so it is repeated only after an import."""
    return threadpoolctl.ThreadpoolController()


class _Collector(logging.Handler):
    def __init__(self, warnings: list[str], others: list[logging.Handler]) -> None:
        super().__init__()
        self.warnings, self.others = warnings, others

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            for handler in self.others:
                handler.handle(record)
        elif (message := record.getMessage()) not in self.warnings:
            self.warnings.append(message)


@contextmanager
def _collecting(warnings: list[str], threaded: bool) -> Iterator[None]:
    """Gather warnings, so that the user hears each once, wherever it was raised."""
    loggers = [logging.getLogger(package) for package in ("haulout", "sealstats")]
    before = [(logger.handlers, logger.propagate) for logger in loggers]
    beside = _Collector(warnings, [])
    for logger in loggers:
        if threaded:
            logger.addHandler(beside)
        else:
            logger.handlers, logger.propagate = [_Collector(warnings, logger.handlers)], False
    try:
        yield
    finally:
        for logger, state in zip(loggers, before, strict=True):
            if threaded:
                logger.removeHandler(beside)
            else:
                logger.handlers, logger.propagate = state
