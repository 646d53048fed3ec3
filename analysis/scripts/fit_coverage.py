"""Do the intervals of `haulout fit` cover the truth of the individual-based simulator?

Usage: python analysis/scripts/fit_coverage.py KIND|all [REPLICATES]

Each replicate draws its rates from the priors, follows individual seals for 20 years, and fits their counts.
Counts with their own errors, and of seals ashore, are made lognormal, though the fit takes them as gamma.

regions             two large populations
colonies            movement, a colony of 30 pups, and one that opens empty
islands             six unlinked colonies
own-errors          each count has its own CV, from 2% to 120%
haul-outs           seals ashore alone, in a part of the population
haul-outs-and-pups  pups at two colonies, and one total of the seals ashore
falling-pups        a population that cannot replace itself; the fit is given no prior on capacity
falling-haul-outs   the same, from seals ashore
photo-id            pups, and six seasons of photographs, with no movement
"""

import logging
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

import haulout
from haulout.scenario.uncertainty import Distribution
from haulout.studies.fit.study import fit
from haulout.studies.run.simulate import simulate

YEARS = 20
Belief = dict[str, Any]


def prior(family: str, mean: float, sd: float) -> Belief:
    return {"distribution": family, "mean": mean, "sd": sd}


RATES = {  # parameter: scenario key, prior
    "adult_survival": ("survival.female", prior("beta", 0.95, 0.012)),
    "pup_max": ("survival.pup_max", prior("beta", 0.6, 0.08)),
    "fecundity": ("breeding.fecundity", prior("beta", 0.9, 0.04)),
    "density_shape": ("density.shape", prior("gamma", 4, 1.5)),
    "count_cv": ("surveys.pup_production.cv", prior("gamma", 0.1, 0.025)),
}
MOVING = {"movement_intercept": ("movement.intercept", prior("normal", -4.3, 0.5))}
FALLING = {
    "adult_survival": ("survival.female", prior("beta", 0.85, 0.02)),
    "pup_max": ("survival.pup_max", prior("beta", 0.4, 0.08)),
}
ASHORE = {"haul_out_share": prior("beta", 0.65, 0.08), "haul_out_cv": prior("gamma", 0.12, 0.04)}
MONITORED = prior("beta", 0.8, 0.06)


@dataclass
class Design:
    colonies: dict[str, tuple[int, int]]  # starting pups, and expected capacity or 0 for none
    counted: tuple[str, ...] = ("pups",)
    rates: dict[str, tuple[str, Belief]] = field(default_factory=dict)


TWO = {"A": (1500, 3000), "B": (3000, 15_000)}
DESIGNS = {
    "regions": Design(TWO),
    "colonies": Design({"A": (400, 1000), "B": (30, 400), "C": (0, 300)}, rates=MOVING),
    "islands": Design({name: (100 * n, 1200) for n, name in enumerate("ABCDEF", 1)}),
    "own-errors": Design(TWO, ("pups", "errors")),
    "haul-outs": Design({"A": (1500, 6000)}, ("ashore",)),
    "haul-outs-and-pups": Design(TWO, ("pups", "ashore")),
    "falling-pups": Design({"A": (2000, 0)}, rates=FALLING),
    "falling-haul-outs": Design({"A": (2000, 0)}, ("ashore",), FALLING),
    "photo-id": Design({"A": (500, 1200)}, ("pups", "photographs")),
}


def drawn(belief: Belief, rng: np.random.Generator) -> float:
    return Distribution(**belief).quantile(rng.random())


def with_error(true: pd.Series, cv: Any, rng: np.random.Generator) -> pd.Series:
    variance = np.log1p(np.square(cv))
    return (true * rng.lognormal(-variance / 2, np.sqrt(variance), len(true))).round()


def ranks(design: Design, replicate: int, folder: Path) -> dict[str, float]:
    """The share of the posterior that lies below each true value."""
    rng, rates, moves = np.random.default_rng(replicate), RATES | design.rates, design.rates is MOVING
    colonies: list[dict[str, Any]] = [
        {"name": name}
        | ({"pup_capacity": prior("gamma", capacity, 0.3 * capacity)} if capacity else {})
        | ({} if pups else {"opens": 6})
        for name, (pups, capacity) in design.colonies.items()
    ]
    settings: dict[str, Any] = {
        "years": YEARS,
        "hold": "counts",
        "colonies": [entry | {"pups": design.colonies[entry["name"]][0]} for entry in colonies],
        "movement": {"mature_males": 1} if moves else {},  # a new colony needs a male
    }
    if "photographs" in design.counted:
        effort = [{"years": list(range(YEARS - 5, YEARS + 1)), "photographs": 400}]
        even = dict.fromkeys(("good", "medium", "bad"), 1)
        settings["photo_id"] = {"effort": effort, "sides": "left", "preference": even}
    (folder / "truth.toml").write_text(tomli_w.dumps(settings))
    scenario = haulout.load_scenario(folder / "truth.toml", dict(rates.values()))
    results = simulate(scenario, range(replicate, replicate + 1))
    census = results.census().eval("seals = females + males")
    truth = {name: scenario.draws(replicate)[key] for name, (key, _) in rates.items()}
    if "pup_capacity" in colonies[0]:
        truth["pup_capacity[A]"] = scenario.draws(replicate)["colonies.A.pup_capacity"]

    # Males survive as females do.
    priors: dict[str, Any] = {name: belief for name, (_, belief) in rates.items()} | {"adults_per_female": 2}
    study = {"seed": replicate, "priors": priors, "colonies": colonies, "method": {"effective_draws": 200}}
    study["models"] = [{"movement": "constant" if moves else "none"}]
    if "pups" in design.counted:
        counts = results.table("observed/pup_production")
        if "errors" in design.counted:
            cv = np.exp(rng.uniform(np.log(0.02), np.log(1.2), len(census)))
            priors["extra_cv"] = prior("gamma", 0.05, 0.03)
            truth["extra_cv"], study["count_errors"] = drawn(priors["extra_cv"], rng), "given"
            seen = with_error(census.pups, np.hypot(cv, truth["extra_cv"]), rng)
            counts = census[["year", "colony"]].assign(pups=seen, cv=cv.round(3))
        counts.to_csv(folder / "counts.csv", index=False)
        study["counts"] = {"file": "counts.csv"}
    if "ashore" in design.counted:
        priors |= ASHORE
        truth |= {name: drawn(belief, rng) for name, belief in ASHORE.items()}
        ashore = truth["haul_out_share"] * census.groupby("year").seals.sum()
        ashore = ashore.rename("A" if len(colonies) == 1 else "seals")
        with_error(ashore, truth["haul_out_cv"], rng).to_csv(folder / "ashore.csv")
        study |= {"haul_out_counts": {"file": "ashore.csv"}, "monitored_share": MONITORED}
    if "photographs" in design.counted:
        results.table("observed/sightings")[["animal", "year"]].to_csv(folder / "seen.csv", index=False)
        study["photo_id"] = {"file": "seen.csv", "recapture": "~time"}
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    posterior = fit(folder / "study.toml", workers=1).posterior

    free = set(posterior.model.priors.free) - ({"density_shape"} if design.rates is FALLING else set())
    pairs = {name: (posterior.values[name], true) for name, true in truth.items() if name in free}
    seals, true_seals = posterior.adults.sum(axis=2), census.groupby("year").seals.sum()
    pairs["seals, last year"] = seals[:, -1], true_seals[YEARS]
    pairs["change in ten years"] = seals[:, -1] / seals[:, -11], true_seals[YEARS] / true_seals[YEARS - 10]
    pairs["pups at the last colony"] = posterior.pups[:, -1, -1], census.pups.iloc[-1]
    if (share := posterior.monitored_share) is not None:
        pairs["whole population"] = seals[:, -1] / share, true_seals[YEARS] / drawn(MONITORED, rng)
    return {
        name: float(np.mean(draws < true) + np.mean(draws == true) / 2)
        for name, (draws, true) in pairs.items()
    }


def main(kind: str, replicates: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame([ranks(DESIGNS[kind], r, Path(folder)) for r in range(1, replicates + 1)])
    cover = pd.DataFrame(
        {f"{level:.0%}": ((table - 0.5).abs() < level / 2).mean() for level in (0.5, 0.8, 0.95)}
    )
    cover["mean rank"] = table.mean()
    cover.loc["all"] = cover.mean()
    print(f"Coverage in {replicates} replicates of '{kind}'\n{cover.round(3)}\n", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in (*DESIGNS, "all"):
        sys.exit(__doc__)
    logging.disable(logging.WARNING)  # these short fits are below the usual sample size
    for kind in DESIGNS if sys.argv[1] == "all" else [sys.argv[1]]:
        main(kind, int(sys.argv[2]) if len(sys.argv) > 2 else 40)
