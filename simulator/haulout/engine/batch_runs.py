"""What Mesa's `batch_run` needs of the model."""

import sys

# What `SealModel.datacollector` takes down after each step.
REPORTERS = {"year": "year", "pups": "pups", "population": "population"}


def repetition() -> int:
    """Which of `batch_run`'s iterations is making this model, from 0; 0 if it names a replicate or an `rng`.

    Mesa repeats a model by giving it the same arguments again, and trusts it to seed itself from the clock.
    This model never does, so its iterations would all be one run. Only Mesa's own frame can tell them apart.
    """
    frame = sys._getframe().f_back
    while frame and frame.f_code.co_name in ("__init__", "__call__"):
        frame = frame.f_back
    if not frame or frame.f_globals.get("__name__") != "mesa.batchrunner":
        return 0
    given = frame.f_locals.get("kwargs", {})
    return 0 if given.get("replicate") or given.get("rng") is not None else frame.f_locals.get("iteration", 0)
