"""Time 50 protocols by 200 replicates of the North Sea design on two cores. Target: under 2 minutes.

The protocols are spread evenly over the study's range of costs, and none is dropped early. The time includes
the check on 200 fresh populations, and the report.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from haulout.runner import Runner
from haulout.studies.design.plan import Plan
from haulout.studies.design.study import run_design
from haulout.studies.design.trials import Trials

if __name__ == "__main__":
    plan = Plan("north-sea-survival", {"finalists": 50}, replicates=200)
    plan.protocols = [plan.protocols[round(at)] for at in np.linspace(0, len(plan.protocols) - 1, 50)]
    Trials(plan.study, plan.scenario, plan.protocols).warm_up()
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        result = run_design(plan, Path(folder), Runner(2), resume=False, overwrite=False, report=True)
        seconds = time.perf_counter() - start
    fits = result.protocols.replicates.sum() + result.confirmation.replicates.sum()
    print(f"design, 50 protocols by 200 replicates ({fits:,} fits): {seconds:.0f} s (target: under 120 s)")
