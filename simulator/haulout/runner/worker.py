"""A local worker process: chunks come in on one pipe, and their outcomes leave on another."""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import IO, Any, NoReturn

from haulout.runner.work import Done, Job, failure_of, perform


def serve(inbox: IO[bytes], outbox: IO[bytes], job: Job | None = None) -> NoReturn:
    """Work until the parent closes the pipe or dies. A forked worker inherits its first `job`."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(inbox, messages), daemon=True).start()
        packed = b""
        while True:
            new_job, numbers, tasks = messages.get()
            if new_job:
                job, packed = None, new_job
            try:
                job = job or Job.unpack(packed)
                done = perform(job, pickle.loads(tasks))
            except Exception as error:
                done = Done(dict.fromkeys(numbers, failure_of(error)))
            pickle.dump(done, outbox)
            outbox.flush()
    except BrokenPipeError:
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _listen(inbox: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    """The pipe closes however the parent ends, SIGKILL included, and then so does this process, mid-task."""
    try:
        while True:
            messages.put(pickle.load(inbox))
    finally:
        os._exit(0)


def main() -> None:
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a task prints must not enter the pipe
    sys.stdout = sys.stderr
    serve(inbox, outbox)
