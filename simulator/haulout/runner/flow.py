"""The bookkeeping of one map.

Tasks are drawn from their iterable only a little ahead of the results that have been handed back, so memory
does not grow with their number. Quick tasks travel in chunks, sized by the time that earlier ones took.
"""

import dataclasses
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from haulout.runner.codec import decode
from haulout.runner.journal import Journal
from haulout.runner.work import Chunk, Done, Failure, Job, Lost

_CHUNK_SECONDS, _CHUNK_TASKS, _CHUNK_BYTES = 0.1, 256, 4e6
_CHUNKS_AHEAD = 8  # for each worker: how far the others may run past a slow one
_DEATHS = 3


class Flow:
    """The state of one map: which tasks wait, which are out, and which results are next."""

    def __init__(
        self,
        job: Job,
        tasks: Iterable[Any],
        total: int | None,
        journal: Journal | None,
        part: str,
        describe: Callable[[Any], str] | None,
        seconds: float | None,
    ) -> None:
        self.job, self.total, self.journal = job, total, journal
        self._part, self._describe = part, describe
        self.saved = journal.count(part) if journal else 0
        self.seconds, self.bytes, self.busy = seconds or 0.0, 0.0, 0.0  # of a task, a result, and in all
        self.in_flight, self.warm = 0, False
        self._source = enumerate(tasks)
        self._drawn = self._next = self._computed = self._chunks = 0
        self._waiting: deque[tuple[int, Any]] = deque()
        self._again: deque[Chunk] = deque()
        self._out: Chunk = {}
        self._arrived: dict[int, bytes | Failure] = {}
        self._deaths: Counter[int] = Counter()
        self._widest = 1

    def left(self) -> int:
        return sys.maxsize if self.total is None else self.total - self.saved - self._computed

    def is_over(self) -> bool:
        return not self.has_waiting() and self._next == self._drawn

    def has_waiting(self) -> bool:
        return bool(self._again or self._waiting) or self._draw()

    def _draw(self) -> bool:
        for number, task in self._source:
            self._drawn = number + 1
            if not (self.journal and self.journal.holds(self._part, number)):
                self._waiting.append((number, task))
                return True
        return False

    def wants_more(self, workers: int) -> bool:
        """Each worker has a second chunk in hand, except near the end, where it could idle another."""
        if self.in_flight >= workers * (2 if self.left() > 2 * workers else 1):
            return False
        held = len(self._arrived) + len(self._out)
        return bool(self._again) or not self.in_flight or held < _CHUNKS_AHEAD * workers * self._widest

    def take(self, workers: int) -> Chunk:
        if self._again:
            return self._again.popleft()
        count = 1
        if self._chunks:
            fits = min(_CHUNK_SECONDS / max(self.seconds, 1e-9), _CHUNK_BYTES / max(self.bytes, 1))
            count = max(1, int(min(fits, _CHUNK_TASKS, 2 * self._widest, self.left() / (4 * workers))))
        self._widest = max(self._widest, count)
        chunk: Chunk = {}
        while len(chunk) < count and (self._waiting or self._draw()):
            number, task = self._waiting.popleft()
            chunk[number] = task
        self._out |= chunk
        return chunk

    def finish(self, done: Done) -> None:
        good = {number: data for number, data in done.results.items() if isinstance(data, bytes)}
        if self.journal:
            self.journal.add(self._part, good)
        for number, result in done.results.items():
            task = self._out.pop(number)
            if isinstance(result, Failure) and self._describe:
                result = dataclasses.replace(result, parameters=self._describe(task))
            self._arrived[number] = result
        # The first chunk may include compiling, so the second replaces its time outright.
        self._chunks += 1
        weight = max(1 / max(self._chunks - 1, 1), 0.1)
        self.seconds += weight * (done.seconds / len(done.results) - self.seconds)
        self.bytes += weight * (sum(map(len, good.values())) / len(done.results) - self.bytes)
        self.busy += done.seconds * (self._chunks > 1)
        self._computed += len(done.results)

    def retry(self, lost: Lost) -> None:
        """Tasks go out again one at a time, which finds any that kills its worker."""
        for number, task in lost.chunk.items():
            self._deaths[number] += lost.suspect
            if self._deaths[number] < _DEATHS:
                self._again.append({number: task})
            else:
                cause = f"its worker died {_DEATHS} times, perhaps for lack of memory. Try fewer workers"
                self.finish(Done({number: Failure(cause)}, self.seconds))

    def ready(self) -> Iterator[Any]:
        while self._next < self._drawn:
            if self._next in self._arrived:
                result = self._arrived.pop(self._next)
            elif self.journal and self.journal.holds(self._part, self._next):
                result = self.journal.read(self._part, self._next)
            else:
                return
            self._next += 1
            yield result if isinstance(result, Failure) else decode(result)
