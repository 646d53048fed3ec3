"""Sharing a kernel's spans among threads.

A kernel that can be shared takes `(spans, ...)`, and its work on a seal depends on no other seal in the span.
So the result is the same for any number of threads.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

SHARE = 100_000  # the fewest seals that repay handing work to a thread
_PARTS = 10  # for each thread


class Team:
    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self._places: dict[str, np.ndarray] = {}

    def _parts(self, spans: np.ndarray) -> list[np.ndarray]:
        """Many, to be taken as threads come free: the pups lie together, so equal parts are unequal work."""
        if self.threads == 1 or (spans["last"] - spans["first"]).max() < 2 * SHARE:
            return []
        parts = []
        for replicate, first, last in spans.tolist():
            count = max(min(_PARTS * self.threads, (last - first) // SHARE), 1)
            ends = [first + (last - first) * part // count for part in range(count + 1)]
            parts += [np.array([(replicate, *ends[i : i + 2])], spans.dtype) for i in range(count)]
        return parts

    def _share(self, parts: list[np.ndarray], work: Callable[[np.ndarray], Any]) -> list[Any]:
        waiting, results = deque(range(len(parts))), [None] * len(parts)

        def take_parts() -> None:
            while True:
                try:
                    part = waiting.popleft()
                except IndexError:
                    return
                results[part] = work(parts[part])

        # The pool is not kept, since the runner forks only a process that has one thread.
        with ThreadPoolExecutor(self.threads - 1) as pool:
            helpers = [pool.submit(take_parts) for _ in range(min(self.threads, len(parts)) - 1)]
            take_parts()
            for helper in helpers:
                helper.result()
        return results

    def run(self, kernel: Any, spans: np.ndarray, *arguments: Any) -> None:
        if parts := self._parts(spans):
            self._share(parts, lambda part: kernel(part, *arguments))
        else:
            kernel(spans, *arguments)

    def count(self, kernel: Any, spans: np.ndarray, totals: np.ndarray, *arguments: Any) -> None:
        """Run a kernel that adds to `totals`."""
        if not (parts := self._parts(spans)):
            kernel(spans, totals, *arguments)
            return

        def work(part: np.ndarray) -> np.ndarray:
            own = np.zeros_like(totals)
            kernel(part, own, *arguments)
            return own

        for own in self._share(parts, work):
            totals += own

    def places(self, name: str, size: int) -> np.ndarray:
        """Scratch space for a list of places, which stays valid until `name` is next asked for."""
        places = self._places.get(name)
        if places is None or places.size < size:
            places = self._places[name] = np.empty(2 * size, np.uint32)
        return places[:size]

    def find(self, name: str, kernel: Any, spans: np.ndarray, *arguments: Any) -> np.ndarray:
        """Run a kernel that lists places, and gives their number."""
        places = self.places(name, spans.item(-1)[2])
        if not (parts := self._parts(spans)):
            return places[: kernel(spans, places, *arguments)]
        counts = self._share(parts, lambda part: kernel(part, places[part["first"][0] :], *arguments))
        found = 0
        for part, count in zip(parts, counts, strict=True):
            places[found : found + count] = places[part["first"][0] :][:count]
            found += count
        return places[:found]
