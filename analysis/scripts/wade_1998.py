"""Wade's (1998) trials of potential biological removal: seal by seal, and in two plain models.

Usage: python analysis/scripts/wade_1998.py [REPLICATES]

`logistic` has no ages, like Wade's own. `by_age` adds those of the scenario `depleted` and nothing else, so
the gap between those two is what age structure explains. Neither shares code with the simulator.
"""

import sys
from collections.abc import Callable

import numpy as np

import haulout

# The percentile taken as Nmin, the recovery factor, and the kill as a multiple of the quota.
TRIALS = ((20, 1.0, 1), (50, 1.0, 1), (20, 1.0, 2), (20, 0.5, 2))
YEARS, START, GROWTH, SURVEY_CV, KILL_CV, INTERVAL = 100, 0.3, 0.12, 0.2, 0.3, 4
PUP_SURVIVAL, SURVIVAL, FECUNDITY, MATURITY = 0.85, 0.95, 0.91, 6

Kills = Callable[[int, np.ndarray], np.ndarray]


def manager(percentile: int, recovery: float, uptake: float, count: int) -> Kills:
    """Gives each year's kill from the true numbers, both as shares of capacity."""
    random, quota, sd = np.random.default_rng(1), np.zeros(count), np.sqrt(np.log(1 + SURVEY_CV**2))

    def kills(year: int, seals: np.ndarray) -> np.ndarray:
        if year % INTERVAL == 0:
            least = (
                seals
                * random.lognormal(-(sd**2) / 2, sd, count)
                / np.exp({20: 0.842, 50: 0}[percentile] * sd)
            )
            quota[:] = GROWTH / 2 * recovery * least
        return uptake * quota * np.maximum(random.normal(1, KILL_CV, count), 0)

    return kills


def logistic(trial: tuple[int, float, int], count: int) -> np.ndarray:
    seals, kills = np.full(count, START), manager(*trial, count)
    for year in range(YEARS):
        seals = np.maximum(seals + GROWTH * seals * (1 - seals) - kills(year, seals), 0)
    return seals


def by_age(trial: tuple[int, float, int], count: int) -> np.ndarray:
    survival = np.array([PUP_SURVIVAL, *[SURVIVAL] * MATURITY])
    at_capacity = 2 * (1 - SURVIVAL) / survival[:-1].prod()

    def stepped(seals: np.ndarray, share: np.ndarray, killed: np.ndarray | float) -> np.ndarray:
        alive = seals * survival
        alive[:, 1:] *= np.maximum(1 - killed / alive[:, 1:].sum(axis=1), 0)[:, None]
        aged = np.roll(alive, 1, axis=1)
        aged[:, -1] += alive[:, -1]
        aged[:, 0] = aged[:, -1] / 2 * np.maximum(at_capacity + (FECUNDITY - at_capacity) * (1 - share), 0)
        return aged

    seals, kills = np.ones((count, MATURITY + 1)), manager(*trial, count)
    for _ in range(200):  # to the stable structure at the starting density
        seals = stepped(seals, np.array(START), 0)
        seals *= START / seals[0, 1:].sum()
    for year in range(YEARS):
        share = seals[:, 1:].sum(axis=1)
        seals = stepped(seals, share, kills(year, share))
    return seals[:, 1:].sum(axis=1)


def simulated(trial: tuple[int, float, int], count: int) -> np.ndarray:
    changes = dict(zip(("quota.percentile", "quota.recovery_factor", "quota.uptake"), trial, strict=True))
    study = {"scenario": "depleted", "cases": [changes], "outputs": ["capacity-share"]}
    return haulout.sweep(study, replicates=count, workers=1).runs["capacity-share"].to_numpy()


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("Share of capacity in year 100: 5th percentile, median, and the share of runs above a half")
    for trial in TRIALS:
        print("Percentile {}, recovery factor {:g}, kill {} times the quota".format(*trial))
        for model, count in ((logistic, 20_000), (by_age, 20_000), (simulated, replicates)):
            ends = model(trial, count)
            print(
                f"  {model.__name__:10}",
                *(f"{x:.3f}" for x in (*np.quantile(ends, [0.05, 0.5]), np.mean(ends > 0.5))),
            )
