"""What each fault of the field does to one small protocol, and what false rejects do to a POPAN total.

The protocol adds three seasons of the left side at the Isle of May (2006-08) to the North Sea photographs of
1999-2001. The population has the thesis's rates and none of the faults, so its seals are seen again twice as
often as the real ones, and the protocol seems to give survival to ±0.02.

    python analysis/scripts/field_faults.py [POPULATIONS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from haulout.engine.sampling.photo_id.misfiling import misfiled
from haulout.studies.design.ledger import Cell
from haulout.studies.design.plan import Plan
from haulout.studies.design.scoring import score
from sealstats.recapture import Layout, Model, abundance_of, histories_from_sightings

YEARS = [1999, 2000, 2001]
COLONIES = {  # pups in 1984, capacity, mean birth day, and photographs
    "Isle of May": (517, 6595, 69.2, [540, 570, 570]),
    "Fast Castle": (0, 4809, 85, [130, 180, 260]),
    "Farne Islands": (778, 5616, 80, [500, 400, 200]),
    "Donna Nook": (30, 10887, 100, [140, 240, 230]),
}
FAULTLESS = {
    "start_year": 1984,
    "years": 19,
    "survival": {"pup_max": 0.7, "female": 0.967, "mature_male": 0.8},
    "breeding": {"fecundity": 0.95, "female_maturity": 6, "male_maturity": 8},
    "movement": {"probability": 0.013, "mature_males": 1.0},
    "colonies": [
        {"name": name, "pup_capacity": capacity} | ({"pups": pups} if pups else {"opens": 1990})
        for name, (pups, capacity, *_) in COLONIES.items()
    ],
    "photo_id": {
        "miss_rate": 0.1,
        "visitors": 0.02,
        "quality_spread": 0.5,
        "non_breeders": 0.2,
        "effort": [{"colony": name, "years": YEARS, "photographs": row[3]} for name, row in COLONIES.items()],
        "season": {
            "bad_weather": 0.25,
            "spare_days": 3,
            "colonies": [{"name": name, "birth_mean": row[2]} for name, row in COLONIES.items()],
        },
    },
}
FAULTS: dict[str, dict] = {
    "none": {},
    "miss rate 0.64": {"miss_rate": 0.64},
    "27% transients": {"transients": 0.27},
    "catchability, log-SD 1": {"catchability_sd": 1},
    "ground shifts": {"ground": {"covered": 0.6, "shift": 0.25, "shift_years": [2006]}},
    "misses grow to 0.3 at 7 years": {"miss_growth": 0.041},
    "miss rate 0.3, SD 0.26": {"miss_rate": 0.3, "miss_rate_sd": 0.26},
}
STUDY = {
    "budget": 0,
    "costs": {"visit": 0, "photograph": 0},
    "target": {"quantity": "survival", "precision": 0.02},
    "stresses": [],
    "choices": {
        "colonies": ["Isle of May"],
        "years": [2006, 2007, 2008],
        "visits": 2,
        "days_apart": 14,
        "photographs": 1200,
        "sides": "left",
    },
}


def one_fault(
    changes: dict, populations: int, estimators: tuple[str, ...] = ("plain", "joint")
) -> dict[str, float]:
    settings = {f"photo_id.{key}": value for key, value in changes.items()}
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder, "faultless.toml")).write_text(tomli_w.dumps(FAULTLESS))
        plan = Plan(STUDY | {"scenario": scenario}, settings | {"choices.estimators": estimators})
    trials = plan.trials([Cell(0, method) for method in plan.study.estimators])
    values = np.stack([trials(replicate)[0][:, 0] for replicate in range(1, populations + 1)], axis=1)
    resighting = plan.resighting()
    found = {"resighted": resighting.simulated if resighting else np.nan}
    for method, each in zip(plan.study.estimators, values, strict=True):
        scores = score(each, plan.study.goals[0])
        found |= {f"{method} {name}": scores[name] for name in ("bias", "bias_se", "within", "coverage")}
    return found


def popan_error(false_rejects: float, random: np.random.Generator, animals: int = 1000) -> float:
    """Ten occasions; 35% enter at the first and the rest evenly; survival 0.9 and recapture 0.4."""
    entry = random.choice(10, animals, p=[0.35] + [0.65 / 9] * 9)
    age = np.arange(10)[:, None] - entry
    occasion, seal = np.nonzero(
        (age >= 0) & (age < random.geometric(0.1, animals)) & (random.random(age.shape) < 0.4)
    )
    luck = random.integers(2**64, size=len(seal), dtype=np.uint64)
    sightings: dict[str, np.ndarray] = {"seal": seal, "side": np.zeros(len(seal), np.uint8), "luck": luck}
    rates = np.tile([0, 0, false_rejects / 2, false_rejects / 2], (len(seal), 1))
    filed = misfiled(np.unique(seal, return_inverse=True)[1] + 1, sightings, occasion, rates)
    layout = Layout(np.arange(10))
    fit = Model(layout, abundance=True).fit(
        histories_from_sightings(layout, filed, occasion), starts=1, quiet=True
    )
    return float(abundance_of(fit).total.estimate) / animals - 1


if __name__ == "__main__":
    populations = int(sys.argv[1]) if len(sys.argv) > 1 else 60
    table = pd.DataFrame({name: one_fault(changes, populations) for name, changes in FAULTS.items()}).T
    print(table.round(3).to_string(), flush=True)
    for rate in (0, 0.02, 0.04, 0.08):
        errors = pd.Series([popan_error(rate, np.random.default_rng(seed)) for seed in range(100)])
        print(f"false rejects {rate:.0%}: POPAN total {errors.mean():+.1%} (SE {errors.sem():.1%})")
