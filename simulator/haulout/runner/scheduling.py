"""Tasks in, results out in the same order, on whichever back end suits."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, Self

from haulout.runner import local
from haulout.runner.estimate import announce
from haulout.runner.flow import Flow
from haulout.runner.journal import Journal
from haulout.runner.progress import progress
from haulout.runner.work import Done, Failure, Job, Lost, Pool, perform
from sealstats.errors import InputError

log = logging.getLogger(__name__)

MAX_WORKERS = 1024
_REPAYS_FORK, _REPAYS_START = 0.5, 8.0  # seconds of work that repay starting workers
_BRIEF = 1.0  # seconds of work; about as long as warming up takes
_AT_HAND = 8
_MAX_WARNINGS = 20


class Runner:
    """Use in a `with` block. Workers start when first needed, and serve every later `map`.

    By default it uses every local core, unless the work is too little to repay starting processes.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and not 1 <= workers <= MAX_WORKERS:
            raise InputError(f"--workers must be from 1 to {MAX_WORKERS}, not {workers}.")
        if workers and scheduler:
            raise InputError("--workers counts local processes, so it cannot go with --scheduler. Drop one.")
        self._insist = workers is not None
        self._workers = workers or local.usable_cores()
        self._scheduler = scheduler
        self._pool: Pool | None = None
        self._said: set[str] = set()
        self._tried: set[str] = set()
        self._meanwhile: Callable[[], Any] | None = None

    def __enter__(self) -> Self:
        self._connect()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool:
            pool.close()

    @property
    def workers(self) -> int:
        return self._pool.size if self._pool else self._workers

    @property
    def remote(self) -> bool:
        return bool(self._scheduler)

    def nearby(self) -> "Runner":
        """A runner for preparations that need this machine's files. It takes no more cores than this one."""
        runner = Runner(1 if self.remote else self._workers)
        runner._insist = False
        return runner

    def map(
        self,
        function: Callable[[Any], Any],
        tasks: Iterable[Any],
        *,
        total: int | None = None,
        journal: Journal | None = None,
        part: str = "",
        label: str = "Running",
        describe: Callable[[Any], str] | None = None,
        warm_up: Callable[[], Any] | None = None,
        seconds: float | None = None,
        keep_failures: bool = False,
        quiet: bool = False,
        meanwhile: Callable[[], Any] | None = None,
    ) -> Iterator[Any]:
        """Yield `function(task)` for each task, in order. Finish or drop one map before starting the next.

        Put what tasks share in `function`, with functools.partial: it is sent to each worker once. Results
        may hold None, numbers, text, arrays, and plain lists, tuples and dicts.

        total: the number of tasks, if `tasks` has no length.
        journal, part: save results, and reuse those saved. Each map on a journal needs its own `part`.
        describe: a task's parameters in words, for the message if it fails.
        warm_up: compiles the kernels. Without it, the first task is run here to compile them.
        seconds: a guess at one task's time. With `warm_up`, it lets long tasks go straight to workers.
        keep_failures: yield a `Failure` in place of a result, and go on. Otherwise the first one is raised.
        quiet: give no estimate of time and disk, because the caller has.
        meanwhile: something for this process to do while it waits, if it has to wait for workers.
        """
        self._connect()
        total = len(tasks) if isinstance(tasks, Sized) else total
        flow = Flow(Job(function, warm_up), tasks, total, journal, part, describe, seconds)
        if flow.saved:
            log.info("%s: resuming, with %d%s saved.", label, flow.saved, f" of {total}" if total else "")
        if self._pool and not self.remote and self._pool.size < min(self._workers, flow.left()):
            self.close()  # it was started for a shorter map
        self._meanwhile = meanwhile
        forkable = local.can_fork()  # judged before the progress bar starts its thread
        try:
            with progress(label, total or 0) as advance:
                while True:
                    for result in flow.ready():
                        if isinstance(result, Failure) and not keep_failures:
                            raise result.error()
                        advance(1)
                        yield result
                    if flow.is_over():
                        return
                    self._step(flow, forkable)
                    if not quiet and flow.busy > 2 and total:
                        quiet = True
                        self._estimate(flow, label)
        finally:
            if flow.in_flight:  # their results must not reach the next map
                self.close()

    def _connect(self) -> None:
        if self._scheduler and not self._pool:
            from haulout.runner.cluster import ClusterPool

            self._pool = ClusterPool(self._scheduler)

    def _step(self, flow: Flow, forkable: bool) -> None:
        """Get the outcome of one more chunk, if there is one to run."""
        job = flow.job
        if not flow.in_flight and not flow.has_waiting():
            return
        if not flow.warm and job.warm_up and not self._scheduler:
            if forkable and self._is_best_aside(flow):
                self._pool = local.LocalPool(1, job)
            else:
                job.warm_up()
        flow.warm = True
        pool = self._choose_pool(flow, forkable)
        outcome: Done | Lost
        if pool is None:
            outcome = perform(job, flow.take(1))
        else:
            # A lone worker gets enough to last while this process is busy.
            size = _AT_HAND if self._meanwhile and pool.size == 1 and not self.remote else pool.size
            while flow.wants_more(size) and (chunk := flow.take(size)):
                pool.submit(job, chunk)
                flow.in_flight += 1
            if meanwhile := self._meanwhile:
                self._meanwhile = None
                meanwhile()
            outcome = pool.collect()
            flow.in_flight -= 1
        if isinstance(outcome, Lost):
            self._warn("A worker died. Its work is being run again.")
            flow.retry(outcome)
            return
        flow.finish(outcome)
        for warning in outcome.warnings:
            self._warn(warning)

    def _is_best_aside(self, flow: Flow) -> bool:
        """Whether the work is so brief that one worker can warm up and do it while this process is busy."""
        if not self._meanwhile or self._pool or self._insist or self._workers == 1 or not flow.total:
            return False
        return flow.seconds * flow.left() < _BRIEF

    def _choose_pool(self, flow: Flow, forkable: bool) -> Pool | None:
        """None means this process."""
        if self._scheduler or flow.in_flight:
            return self._pool
        function = getattr(flow.job.function, "func", flow.job.function)
        name = getattr(function, "__qualname__", type(function).__qualname__)
        if not flow.job.warm_up and name not in self._tried:
            self._tried.add(name)
            return None
        if self._pool is None and (size := min(self._workers, flow.left())) > 1:
            ahead = flow.seconds * flow.left() if flow.total else flow.busy
            ahead *= 4 if self._meanwhile and forkable else 1  # they then save this process's wait too
            if self._insist or ahead > (_REPAYS_FORK if forkable else _REPAYS_START):
                self._pool = local.LocalPool(size, flow.job if forkable else None)
        return self._pool

    def _estimate(self, flow: Flow, label: str) -> None:
        if (ahead := flow.seconds * flow.left()) > 10 * self.workers:
            folder = flow.journal.path.parent if flow.journal else None
            # The journal, and a compressed result beside it.
            announce(label, ahead, self.workers, 1.5 * flow.bytes * flow.left(), folder)

    def _warn(self, message: str) -> None:
        if message not in self._said and len(self._said) < _MAX_WARNINGS:
            self._said.add(message)
            log.warning("%s", message)
            if len(self._said) == _MAX_WARNINGS:
                log.warning("Further warnings from the runs are not shown.")
