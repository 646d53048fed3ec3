"""Does calibration recover known values? Target: 95% intervals that hold them 95% of the time.

Each trial draws true values from the priors of north-sea-calibration, simulates the field's summaries from
them, and fits those with a small budget. The first round, from the priors, is shared by all the trials.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from haulout.runner import Runner
from haulout.studies.calibrate.plan import Plan, Trial
from haulout.studies.calibrate.study import fit, simulations

TRIALS, RUNS = 20, 300

if __name__ == "__main__":
    plan = Plan("north-sea-calibration", {"rounds": 2, "runs": RUNS, "keep": 100})
    random, rows, first = np.random.default_rng(1), [], []
    with Runner() as runner:

        def run(label, observations, done, cases):
            if not done and not first:
                first.extend(simulations(plan, runner, None, label, observations, done, cases))
            return simulations(plan, runner, None, label, observations, done, cases) if done else first

        for trial in range(TRIALS):
            for attempt in range(100):  # a field team that had too few pups to sample would have no table
                truth = plan.values(random.standard_normal(len(plan.keys)))
                values, lacking = Trial(plan.scenario, plan.fitted)([(10**6 + 100 * trial + attempt, truth)])[
                    0
                ]
                if not lacking:
                    break
            plan.fitted = [replace(one, value=x) for one, x in zip(plan.fitted, values, strict=True)]
            last = fit(plan, run)[1].query("round == 2")
            rows.append(last.assign(truth=last.key.map(truth)))
    for (key, found), parameter in zip(
        pd.concat(rows).groupby("key", sort=False), plan.study.parameters, strict=True
    ):
        held = ((found.low <= found.truth) & (found.truth <= found.high)).sum()
        width = (found.high - found.low).mean() / (
            parameter.prior.quantile(0.975) - parameter.prior.quantile(0.025)
        )
        print(
            f"{key}: held in {held} of {TRIALS} (target: about {0.95 * TRIALS:.0f}); intervals {width:.0%} "
            "as wide as the prior's; correlation of median and truth "
            f"{found['median'].corr(found.truth):.2f}"
        )
