"""The time to fit the thesis's model R1, a large catalogue and the Canada geese, and to test a fit.

python benchmarks/recapture.py [geese.inp]

The goose data are not ours to ship. Without them, a study of the same size and rates is simulated.
"""

import sys
import time
from pathlib import Path
from statistics import median

import numpy as np

from sealstats.formats.captures import read_captures
from sealstats.published import harrison_recapture as thesis
from sealstats.recapture import Histories, Layout, Model, TwoSided, goodness_of_fit, synthetic

GEESE = Path(__file__).resolve().parents[2] / "shared/data/recapture/geese.inp"


def seconds(work, repeats):
    work()  # loads the kernels
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return median(times)


def report(name, work, repeats, target=None):
    print(
        f"{name}: {1000 * seconds(work, repeats):,.1f} ms"
        + (f" (target: under {target:,} ms)" if target else "")
    )


def goodness_growth():
    """The tests' CPU time for ten times the occasions, or the sites, over that for a small study with as many
    animals at each. About 10 is linear."""

    def cost(occasions, sites):
        random, layout = np.random.default_rng(1), Layout(range(occasions), list(map(str, range(sites))))
        entering = np.array([300] + [45] * (occasions - 1))[:, None]
        where = synthetic.lives(layout, entering, 0.85, 0.2 / sites + 0.8 * np.eye(sites), random)
        data = synthetic.observe(layout, where, 0.4, random)
        return seconds(lambda: goodness_of_fit(data), 3)

    small = cost(10, 3)
    return {"occasions": cost(100, 3) / small, "sites": cost(10, 30) / small}


def catalogue(random):
    """3,000 animals over 30 occasions, with transients and two classes of catchability."""
    layout = Layout(range(30))
    where = synthetic.lives(layout, [[600]] + [[130]] * 29, 0.92, 1, random)
    seen = (where >= 0) & (random.random(where.shape) < random.choice([0.2, 0.6], (len(where), 1)))
    seen &= (seen.cumsum(axis=1) == 1) | (random.random((len(where), 1)) > 0.25)
    return Histories(layout, random.permutation(seen[seen.any(axis=1)])[:3000])


def main():
    random = np.random.default_rng(1)
    model, data = thesis.model("R1"), thesis.m_array("right")
    report("R1, with the default search and covariance", lambda: model.fit(data), 100, 10)
    report("R1, one start and covariance", lambda: model.fit(data, starts=1), 100, 10)
    report("R1, reading its formulas as well", lambda: thesis.fit("R1"), 20)

    seals = catalogue(random)
    report(
        f"{seals.animals:,} animals over 30 occasions, with transients and a mixture",
        lambda: Model(seals.layout, "~transient", "~mixture").fit(seals),
        3,
        2000,
    )
    for name, ratio in goodness_growth().items():
        print(f"Goodness of fit, ten times the {name}: {ratio:.1f} times the time (target: about 10)")

    if (path := Path(sys.argv[1]) if sys.argv[1:] else GEESE).is_file():
        name, geese = "Geese", read_captures(path)
    else:
        layout = Layout(range(6), "ABC")
        where = synthetic.lives(layout, 2000, 0.67, 0.1 + 0.7 * np.eye(3), random)
        name, geese = "Simulated geese", synthetic.observe(layout, where, 0.42, random)
    formulas = "~site", "~1", "~origin:destination"
    report(f"{name}, from histories and formulas", lambda: Model(geese.layout, *formulas).fit(geese), 5, 1000)

    where = synthetic.lives(thesis.LAYOUT, [[1000], [40], [40]], 0.96, 0.02 + 0.92 * np.eye(4), random)
    photographs = synthetic.photograph(thesis.LAYOUT, where, 0.12, 0.18, 0.3, random)
    report(
        "R1 on both sides",
        lambda: model.fit(TwoSided(thesis.LAYOUT, **photographs, miss_rate=0.3), starts=1),
        10,
    )


if __name__ == "__main__":
    main()
