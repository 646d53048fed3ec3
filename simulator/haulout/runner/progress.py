"""Progress: a bar on a terminal, or with HAULOUT_PROGRESS=lines, plain lines for a log or another program."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Give a function that advances the bar by a number of steps."""
    if os.environ.get("HAULOUT_PROGRESS") == "lines":
        yield _in_lines(" ".join(label.split()), total)
        return
    if not sys.stderr.isatty():
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=total)
        yield lambda steps: bar.advance(task, steps)


def _in_lines(label: str, total: int) -> Callable[[int], None]:
    done, due = 0, 0.0

    def advance(steps: int) -> None:
        nonlocal done, due
        done += steps
        if time.monotonic() >= due or done == total:
            due = time.monotonic() + 0.2
            print(f"Progress: {done}/{total} {label}", file=sys.stderr, flush=True)

    advance(0)
    return advance
