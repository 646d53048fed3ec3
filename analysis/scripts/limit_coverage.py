"""Do the intervals of `haulout limit` cover the true limit, on the simulator itself?

Usage: python analysis/scripts/limit_coverage.py [SEARCHES]

The population is small, with good and bad years. The truth is a search with 100 times the replicates.
"""

import logging
import sys

import numpy as np

import haulout

REPLICATES = 200
STUDY = {
    "scenario": "free-growth",
    "set": {
        "years": 12,
        "colonies.1.pups": 40,
        "environment.pup_survival_sd": 0.5,
        "removals": [{"cause": "bycatch", "count": 1}],
    },
    "solve": {"key": "removals.bycatch.count", "range": [0, 30]},
}
GOALS = {
    "a risk": {"output": {"summary": "risk", "decline": 0.3}, "at_most": 0.05},
    "a share of runs": {"output": "population", "at_least": 120, "probability": 0.9},
    "a mean": {"output": "population", "at_least": 150},
}

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    searches = int(sys.argv[1]) if sys.argv[1:] else 200
    for name, goal in GOALS.items():
        study = STUDY | {"goal": goal}
        truth = haulout.limit(study, replicates=100 * REPLICATES, seed=searches + 1, workers=1).limit
        found = [haulout.limit(study, replicates=REPLICATES, seed=s + 1, workers=1) for s in range(searches)]
        limit, lower, upper = np.array([(one.limit, one.lower, one.upper) for one in found], float).T
        print(
            f"Goal about {name}: limit {truth:.2f}; {searches} searches give {limit.mean():.2f} (SD "
            f"{limit.std():.2f}); {np.mean((lower <= truth) & (truth <= upper)):.1%} of intervals cover it "
            f"(nominal 95%); {np.mean([one.trials.confirmed[0] for one in found]):.1%} are confirmed",
            flush=True,
        )
