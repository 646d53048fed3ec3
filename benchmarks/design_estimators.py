"""Bias and coverage of the estimators that `haulout design` fits, with and without faults.

At the colonies every female is photographed alike, so the rows without faults meet the model's assumptions.
In summer, seals keep to their areas and males lose their marks, as they would in the field.
Usage: python benchmarks/design_estimators.py [REPLICATES]
"""

import logging
import sys

import pandas as pd

from haulout.cli.printing import print_frame
from haulout.studies.design.scoring import score
from haulout.studies.design.study import design
from haulout.studies.estimators.trial import TRIAL

EVEN = {"good": 1, "medium": 1, "bad": 1}
IDEAL = {
    "without": ["disturbances"],
    "photo_id": {
        "preference": EVEN,
        "visitors": 0,
        "miss_rate": 0,
        "transients": 0,
        "season": {"repeatability": 0},
    },
    "summer_photo_id": {"areas": [{"name": name, "share": n} for n, name in enumerate("ABC", 1)]},
}
DISTANCE = {"movement.rule": "logistic", "movement.intercept": -5.0, "movement.distance_effect": 60.0}
MISSES = {"photo_id.miss_rate": 0.1}
TRANSIENTS = {"photo_id.transients": 0.27}
CASES = [
    ("survival", "plain", {}),
    ("survival", "plain", MISSES),
    ("survival", "joint", MISSES),
    ("survival", "joint", {"photo_id.miss_rate": 0.3, "photo_id.miss_rate_sd": 0.26}),
    ("survival", "transients", TRANSIENTS),
    ("breeding-females", "transients", TRANSIENTS),
    ("trend", "transients", TRANSIENTS),
    ("movement", "plain", {}),
    ("effect", "plain", DISTANCE),
    ("abundance", "plain", {}),
]


def measure(quantity: str, method: str, changes: dict, replicates: int) -> dict:
    study = {
        "scenario": "north-sea",
        "set": IDEAL,
        "keep_existing": False,
        "stresses": [],
        "budget": 0,
        "costs": {"visit": 0, "photograph": 0},
        "target": {"quantity": quantity},
        "choices": {"first_year": 1998, "years": 6, "photographs": 1500},
        "analysis": {"method": method},
    }
    result = design(study, overrides=changes, replicates=replicates // 2, workers=1)  # and as many fresh
    scores = score(result.estimates[list(TRIAL)].to_numpy(), result.plan.study.goals[0])
    shown = ("bias", "bias_se", "rmse", "coverage", "coverage_se", "failed")
    faults = [f"{key.partition('.')[2]} {value}" for key, value in changes.items() if "photo_id" in key]
    labels = {"target": quantity, "method": method, "faults": ", ".join(faults)}
    return labels | {"truth": result.estimates.truth.mean()} | {name: scores[name] for name in shown}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print_frame(pd.DataFrame(measure(*case, count) for case in CASES), f"{count} studies each")
