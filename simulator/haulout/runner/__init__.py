"""The one runner behind run, sweep, sensitivity, design and calibrate.

    with resumable(folder, "sweep", settings, resume=resume) as (output, journal), Runner(workers) as runner:
        for result in runner.map(partial(work, scenario), tasks, journal=journal, part="round 1"):
            ...

A result must depend on its task alone. Then it is the same in this process, in local workers, on a Dask
cluster, and read back from the journal of an interrupted run.
"""

from haulout.runner.journal import Journal, resumable
from haulout.runner.scheduling import Runner
from haulout.runner.work import Failure, RunFailed

__all__ = ["Failure", "Journal", "RunFailed", "Runner", "resumable"]
