"""Write the simulated counts that the bundled `fit` and `pups` studies use.

Usage: python analysis/scripts/make_example_counts.py [FOLDER]
"""

import datetime
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logit

from sealstats.abundance import Model, Priors
from sealstats.abundance.simulation import simulate_counts

LABEL = "# SIMULATED by analysis/scripts/make_example_counts.py. These are not counts of real seals.\n"


def template(first: dict[str, float], years: range) -> pd.DataFrame:
    """Which colony is counted when. Only the first row's figures matter: they start the colonies."""
    return pd.DataFrame(first, index=pd.Index(years, name="year"), dtype=float)


def north_sea(rng: np.random.Generator) -> pd.DataFrame:
    counts = template(
        {"Isle of May": 700, "Fast Castle": 1, "Farne Islands": 800, "Donna Nook": 40}, range(1984, 2004)
    )
    counts.loc[:1996, "Fast Castle"] = np.nan
    rates = {"adult_survival": 0.967, "pup_max": 0.7, "fecundity": 0.95, "count_cv": 0.13}
    betas = {
        f"beta[{name}]": beta for name, beta in zip(counts, (0.001, 0.00578, 0.00231, 0.000578), strict=True)
    }
    priors = Priors(rates | betas | {"movement_intercept": float(logit(0.013))})
    return simulate_counts(Model(counts, priors, start_spread=1, opens={"Fast Castle": 1990}), rng)[0]


def covariate(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    counts = template({"East": 900, "North": 1500, "West": 1200}, range(1990, 2016))
    counts.loc[[1997, 2009], "North"] = np.nan
    since = counts.index.to_numpy() - 1990
    levels = {
        "East": 0 * since,
        "North": np.clip(5 * (since - 12), 0, 50),
        "West": np.clip(10 * (since - 6), 0, 100),
    }
    activity = pd.DataFrame(levels, index=counts.index)
    kills = pd.DataFrame(
        {"colony": "East", "pups": [300, 250], "females": [150, 100]}, pd.Index([1998, 1999], name="year")
    )
    rates = {"adult_survival": 0.95, "pup_max": 0.48, "fecundity": 0.9, "density_shape": 6, "count_cv": 0.07}
    priors = Priors(rates | {"delta": 0.0005} | {f"pup_capacity[{name}]": 10_000 for name in counts})
    pups, females = (kills.pivot(columns="colony", values=kind) for kind in ("pups", "females"))
    model = Model(counts, priors, start_spread=1, activity=activity, pups_killed=pups, females_killed=females)
    return {"covariate-counts": simulate_counts(model, rng)[0], "activity": activity, "kills": kills}


def haul_outs(rng: np.random.Generator) -> pd.DataFrame:
    years = range(2000, 2025)
    rates = {"adult_survival": 0.94, "pup_max": 0.55, "fecundity": 0.85, "density_shape": 4, "count_cv": 0.1}
    model = Model(template({"A": 900}, years), Priors(rates | {"pup_capacity[A]": 3000}), may_decline=True)
    seals = 1.7 * simulate_counts(model, rng)[2][:, 0, 1:].sum(axis=1)
    counts = template({"seals": 0}, years).assign(seals=rng.normal(0.7 * seals, 0.08 * 0.7 * seals))
    return counts.drop(index=[2006, 2020])


def seasons(rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for colony, year, born, mean_day, days in (
        ("North Beach", 2022, 1800, 33, (22, 34, 47, 60, 75)),
        ("North Beach", 2023, 1950, 31, (20, 35, 48, 62)),
        ("The Skerry", 2022, 420, 24, (22, 34, 47, 60)),
        ("The Skerry", 2023, 450, 24, (35,)),
        ("West Cave", 2023, 60, 38, (48, 62)),
    ):
        birth = rng.normal(mean_day, 10, born)
        leaving = birth + rng.normal(30.5, 5, born)
        for day in days:
            count = ((birth <= day) & (day < leaving)).sum() * rng.normal(1, 0.025)
            rows.append((colony, datetime.date(year, 10, 1) + datetime.timedelta(day), round(count)))
    return pd.DataFrame(rows, columns=["colony", "date", "pups"]).set_index("colony")


def main(folder: Path) -> None:
    one, two, three, four = np.random.default_rng(1).spawn(4)
    tables = {"north-sea-counts": north_sea(one), **covariate(two), "season-counts": seasons(three)}
    tables["haul-out-counts"] = haul_outs(four)
    for name, table in tables.items():
        text = table.to_csv(float_format="%.0f", lineterminator="\n")
        (folder / f"simulated-{name}.csv").write_text(LABEL + text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "scenarios/data"))
