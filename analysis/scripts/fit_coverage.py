"""Do the intervals of `haulout fit` cover the truth of the individual-based simulator?

Usage: python analysis/scripts/fit_coverage.py regions|colonies [REPLICATES]

Each replicate draws its rates from the priors, follows individual seals for 20 years, and fits their counts.
`regions` has two large populations. `colonies` has movement, a colony of 30 pups, and one that opens empty.
"""

import logging
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

import haulout
from haulout.studies.fit.study import fit
from haulout.studies.run.simulate import simulate


def prior(family: str, mean: float, sd: float) -> dict[str, Any]:
    return {"distribution": family, "mean": mean, "sd": sd}


RATES = {  # parameter: scenario key, prior
    "adult_survival": ("survival.female", prior("beta", 0.95, 0.012)),
    "pup_max": ("survival.pup_max", prior("beta", 0.6, 0.08)),
    "fecundity": ("breeding.fecundity", prior("beta", 0.9, 0.04)),
    "density_shape": ("density.shape", prior("gamma", 4, 1.5)),
    "count_cv": ("surveys.pup_production.cv", prior("gamma", 0.1, 0.025)),
}
MOVEMENT = {"movement_intercept": ("movement.intercept", prior("normal", -4.3, 0.5))}
DESIGNS = {  # colony: starting pups, expected capacity
    "regions": {"A": (1500, 3000), "B": (3000, 15_000)},
    "colonies": {"A": (400, 1000), "B": (30, 400), "C": (0, 300)},
}


def ranks(design: str, replicate: int, folder: Path) -> dict[str, float]:
    """The share of the posterior that lies below each true value, and whether the fit warned."""
    rates, colonies = RATES | (MOVEMENT if design == "colonies" else {}), DESIGNS[design]
    capacities = {name: prior("gamma", mean, 0.3 * mean) for name, (_, mean) in colonies.items()}
    shared: list[dict[str, Any]] = [
        {"name": name, "pup_capacity": capacities[name]} | ({} if pups else {"opens": 6})
        for name, (pups, _) in colonies.items()
    ]
    settings = {
        "years": 20,
        "colonies": [entry | {"pups": colonies[entry["name"]][0]} for entry in shared],
        "movement": {"mature_males": 1} if design == "colonies" else {},  # a new colony needs a male
    }
    (folder / "truth.toml").write_text(tomli_w.dumps(settings))
    scenario = haulout.load_scenario(folder / "truth.toml", dict(rates.values()))
    results = simulate(scenario, range(replicate, replicate + 1))
    results.table("observed/pup_production").to_csv(folder / "counts.csv", index=False)
    study = {
        "seed": replicate,
        "counts": {"file": "counts.csv"},
        "priors": {name: belief for name, (_, belief) in rates.items()},
        "colonies": shared,
        "models": [{"movement": "constant" if design == "colonies" else "none"}],
        "method": {"effective_draws": 200},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    posterior = fit(folder / "study.toml", workers=1).posterior
    drawn, last = scenario.draws(replicate), results.census().query("year == 20")
    pairs = {name: (posterior.values[name], drawn[key]) for name, (key, _) in rates.items()}
    pairs["pup_capacity[A]"] = posterior.values["pup_capacity[A]"], drawn["colonies.A.pup_capacity"]
    pairs["females, last year"] = posterior.females[:, -1].sum(axis=1), last.females.sum()
    pairs["pups at the last colony"] = posterior.pups[:, -1, -1], last.pups.iloc[-1]
    return {
        name: float(np.mean(draws < true) + np.mean(draws == true) / 2)
        for name, (draws, true) in pairs.items()
    }


def main(design: str, replicates: int) -> None:
    logging.getLogger("haulout").setLevel(logging.ERROR)  # these short fits are below the usual sample size
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame([ranks(design, r, Path(folder)) for r in range(1, replicates + 1)])
    cover = pd.DataFrame(
        {f"{level:.0%}": ((table - 0.5).abs() < level / 2).mean() for level in (0.5, 0.8, 0.95)}
    )
    cover["mean rank"] = table.mean()
    cover.loc["all"] = cover.mean()
    print(f"Coverage in {replicates} replicates of '{design}'\n{cover.round(3)}")


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in DESIGNS:
        sys.exit(__doc__)
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 40)
